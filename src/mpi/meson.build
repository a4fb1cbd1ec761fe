mpi_sources = files(
  'assembled.c',
  'distributed_operator.c',
  'main.c',
  'petsc.c',
  'rounds.c',
  'shell.c',
)
