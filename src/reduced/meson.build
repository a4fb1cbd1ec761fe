library_sources += files(
  'basis.c',
  'functions.c',
  'ladder.c',
  'level.c',
  'mass_action.c',
  'moments.c',
  'reduced_chain.c',
  'reference.c',
)
