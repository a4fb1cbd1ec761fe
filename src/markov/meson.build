library_sources += files(
  'classes.c',
  'matrix_free.c',
  'sparse.c',
  'stored.c',
  'vectors.c',
)
