test_sources = files(
  'property/draw.c',
  'property/test_evolve.c',
  'property/test_passage.c',
  'property/test_reference.c',
  'property/test_solvers.c',
  'property/test_spectrum.c',
  'property/test_stationary.c',
  'property/test_times.c',
  'property/trial.c',
  'failing_new.cpp',
  'support/fixtures.c',
  'support/reference_chains.c',
  'support/reference_flow.c',
  'support/reference_solve.c',
  'support/reference_spectrum.c',
  'test_allocation.c',
  'test_base.c',
  'test_dynamics.c',
  'test_equilibrium.c',
  'test_export.c',
  'test_expression.c',
  'test_fit.c',
  'test_guess.c',
  'test_host.c',
  'test_kernels.c',
  'test_model.c',
  'test_operator.c',
  'test_partition.c',
  'test_passage_space.c',
  'test_simulate.c',
  'test_spectrum.c',
  'test_stationary.c',
  'test_table.c',
  'test_times.c',
)

# Tests run side by side, so idle threads must not spin.
test_environment = {
  'OMP_WAIT_POLICY': 'passive',
  'COAGFRAG': program.full_path(),
  'COAGFRAG_EXAMPLE': example.full_path(),
  'PYTHONDONTWRITEBYTECODE': '1',
}

if has_mpi
  test_environment += {'COAGFRAG_MPI': mpi_program.full_path()}
endif

# test_host.c runs in two awkward locales, which are compiled here and not installed.
localedef = find_program('localedef', required: false)
library_environment = test_environment
if localedef.found() and import('fs').exists('/usr/share/i18n/locales/ps_AF')
  library_environment += {'LOCPATH': meson.current_build_dir()}
  foreach name : ['tr_TR', 'ps_AF']
    custom_target(
      output: name + '.UTF-8',
      command: [localedef, '-i', name, '-f', 'UTF-8', '@OUTPUT@'],
      build_by_default: true,
    )
  endforeach
endif

criterion = dependency('criterion', include_type: 'system', required: get_option('tests'))
# For the reference eigenvalues.
mpc = cc.find_library('mpc', has_headers: 'mpc.h', required: get_option('tests'))
mpfr = dependency('mpfr', include_type: 'system', required: get_option('tests'))
if criterion.found() and mpc.found() and mpfr.found()
  library_tests = executable(
    'library_tests',
    test_sources,
    include_directories: private_include,
    c_args: '-DCOAGFRAG_DATA="@0@"'.format(meson.project_source_root() / 'data'),
    link_with: libraries.get_static_lib(),
    # So that test_allocation.c can make each of the library's allocations fail.
    link_args: '-Wl,--wrap=calloc,--wrap=posix_memalign,--wrap=mmap,--wrap=mmap64',
    dependencies: [criterion, mpc, mpfr, library_dependencies],
  )
  test('library', library_tests, env: library_environment, timeout: 900)
else
  warning('Criterion, MPC or MPFR was not found, so the library tests will not run')
endif

test(
  'program',
  python,
  args: ['-m', 'unittest', 'discover', '-s', meson.current_source_dir() / 'program'],
  env: test_environment,
  depends: [program, example],
  timeout: 900,
)

foreach target : ['table', 'options']
  fuzzing = get_option('fuzz')
  fuzzer = executable(
    'fuzz_' + target,
    ['fuzz' / target + '.c', fuzzing ? [] : 'fuzz/replay.c'],
    include_directories: private_include,
    link_with: [program_library, libraries.get_static_lib()],
    link_args: fuzzing ? '-fsanitize=fuzzer' : [],
  )
  test('corpus of ' + target, fuzzer, args: meson.current_source_dir() / 'fuzz/corpus' / target)
endforeach
