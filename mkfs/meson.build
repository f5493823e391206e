mkfs_deps = [core_dep, tar_dep, blkid, sodium, uuid, zlib]
mkfs_lib = static_library(
  'mkfs',
  'builder.c',
  'console.c',
  'draft.c',
  'from_tar.c',
  'from_tree.c',
  'occupant.c',
  'options.c',
  'source.c',
  'target.c',
  'unpack.c',
  dependencies: mkfs_deps,
)
mkfs_dep = declare_dependency(link_with: mkfs_lib, dependencies: mkfs_deps)
# Not in sbin, which is off the PATH of the ordinary users that it is made for.
mkfs_exe = executable('mkfs.triefs', 'main.c', dependencies: mkfs_dep, install: true)
