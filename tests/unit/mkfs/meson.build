test(
  'tools',
  executable(
    'test_tools',
    'test_builder.c',
    'test_draft.c',
    'test_library.c',
    'test_path.c',
    dependencies: [mkfs_dep, triefs_dep, criterion],
  ),
  suite: 'unit',
  timeout: 120,
)
