library_sources += files(
  'classes.c',
  'generator.c',
  'sparse.c',
  'vectors.c',
)
