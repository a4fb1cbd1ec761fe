library_sources += files(
  'sizing.c',
  'space_generator.c',
  'state_space.c',
)
