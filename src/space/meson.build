library_sources += files(
  'groups.c',
  'matrix_free_space.c',
  'sizing.c',
  'state_space.c',
  'stored_space.c',
)
