core_sources = files(
  'escape.c',
  'size.c',
)
core_lib = static_library(
  'core',
  core_sources,
  dependencies: [store_dep, threads],
  pic: true,
)
core_dep = declare_dependency(link_with: core_lib, dependencies: [store_dep, threads])
