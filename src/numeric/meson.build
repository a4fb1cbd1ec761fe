library_sources += files(
  'blas.c',
  'dense.c',
  'derivative.c',
  'least_squares.c',
  'root.c',
  'series.c',
  'symmetric.c',
  'tilt.c',
  'tilted_powers.c',
  'twister.c',
  'wide.c',
)
