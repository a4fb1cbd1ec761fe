# Built by `./dev bench`, and not by default.
peer = {
  'include_directories': private_include,
  'link_with': libraries.get_static_lib(),
  'build_by_default': false,
}
benchmarks = [
  executable('operator', 'operator.c', dependencies: library_dependencies, kwargs: peer),
  executable('direct', 'direct.c', dependencies: library_dependencies, kwargs: peer),
]

# PETSc is faster with 32-bit indices, so the comparison prefers that build.
peer_petsc = dependency(
  'petsc',
  'PETSc',
  'petsc64',
  'PETSc64',
  version: petsc_version,
  include_type: 'system',
  required: false,
)
if peer_petsc.found() and mpi.found()
  benchmarks += executable(
    'petsc_cg',
    'petsc_cg.c',
    dependencies: [library_dependencies, peer_petsc, mpi],
    kwargs: peer,
  )
endif

if has_mpi
  benchmarks += mpi_program
endif

alias_target('benchmarks', benchmarks, program, libraries.get_shared_lib())
