library_sources += files(
  'index.c',
  'parse.c',
  'partition.c',
  'ranking.c',
)
