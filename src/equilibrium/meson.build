library_sources += files(
  'cluster_law.c',
  'counts.c',
  'equilibrium.c',
  'largest.c',
  'pair.c',
  'recurrence.c',
)
