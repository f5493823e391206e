mkfs_deps = [core_dep, archive, blkid, sodium, uuid]
mkfs_lib = static_library(
  'mkfs',
  'draft.c',
  'occupant.c',
  'options.c',
  'target.c',
  dependencies: mkfs_deps,
)
mkfs_dep = declare_dependency(link_with: mkfs_lib, dependencies: mkfs_deps)
mkfs_exe = executable(
  'mkfs.triefs',
  'main.c',
  dependencies: mkfs_dep,
  install: true,
  install_dir: get_option('sbindir'),
)
