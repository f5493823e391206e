# The benchmark uses these too.
index_test_support = files('memory_pager.c', 'names.c')

test(
  'index',
  executable(
    'test_index',
    index_test_support,
    files(
      'fixture.c',
      'test_damage.c',
      'test_interface.c',
      'test_model.c',
      'test_positions.c',
      'test_size.c',
      'test_sources.c',
    ),
    dependencies: [index_dep, criterion],
  ),
  suite: 'unit',
  timeout: 300,
)
