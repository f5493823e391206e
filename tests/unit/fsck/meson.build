sample_dep = declare_dependency(
  link_with: static_library('sample', 'sample.c', 'view.c', dependencies: [core_dep, xxhash]),
  dependencies: fsck_dep,
)
