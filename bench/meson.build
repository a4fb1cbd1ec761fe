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

# PETSc is faster with 32-bit indices, so the comparison takes that build.
optional = {'version': petsc_version, 'include_type': 'system', 'required': false}
peer_petsc = dependency('petsc', kwargs: optional)
foreach name, found : {'petsc': peer_petsc, 'slepc': dependency('slepc', kwargs: optional)}
  if found.found() and peer_petsc.found() and mpi.found()
    benchmarks += executable(
      name,
      [name + '.c', 'petsc_matrix.c'],
      dependencies: [library_dependencies, found, peer_petsc, mpi],
      kwargs: peer,
    )
  endif
endforeach

if has_mpi
  benchmarks += mpi_program
endif

alias_target('benchmarks', benchmarks, program, libraries.get_shared_lib())
