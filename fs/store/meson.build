store_lib = static_library(
  'store',
  'allocator.c',
  'bits.c',
  'block.c',
  'cache.c',
  'device_file.c',
  'device_memory.c',
  'image_lock.c',
  'journal.c',
  'number_map.c',
  'report.c',
  'store.c',
  'super.c',
  include_directories: top,
  dependencies: xxhash,
  pic: true,
)
store_dep = declare_dependency(link_with: store_lib, include_directories: top)
