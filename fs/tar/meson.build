# Outside the core, so that only the programs that read or write archives need libarchive.
tar_lib = static_library('tar', 'acl.c', dependencies: [core_dep, archive])
tar_dep = declare_dependency(link_with: tar_lib, dependencies: archive)
