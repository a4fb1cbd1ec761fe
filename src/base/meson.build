library_sources += files(
  'arena.c',
  'context.c',
  'costs.c',
  'forecast.c',
  'host.c',
  'memory.c',
  'notes.c',
  'result.c',
  'simd.c',
  'text.c',
)
