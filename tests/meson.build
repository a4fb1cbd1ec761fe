test_sources = files(
  'analysis/fit/test_fit.c',
  'analysis/fit/test_movies.c',
  'analysis/fit/test_ranking.c',
  'analysis/fit/test_spells.c',
  'analysis/passage/test_passage.c',
  'analysis/passage/test_space.c',
  'analysis/simulate/test_experiment.c',
  'analysis/simulate/test_simulate.c',
  'analysis/stationary/test_reducible.c',
  'analysis/stationary/test_stationary.c',
  'analysis/test_evolve.c',
  'analysis/test_exact_laws.c',
  'analysis/test_matrix_free.c',
  'analysis/test_spectrum.c',
  'analysis/test_survival.c',
  'analysis/times/test_chooser.c',
  'analysis/times/test_times.c',
  'base/test_allocation.c',
  'base/test_host.c',
  'base/test_memory.c',
  'chain/test_region.c',
  'equilibrium/test_equilibrium.c',
  'equilibrium/test_recurrence.c',
  'io/counts/test_movies.c',
  'io/counts/test_spells.c',
  'io/counts/test_stills.c',
  'io/export/test_decimal.c',
  'io/export/test_export.c',
  'io/table/test_table.c',
  'kronecker/test_operator.c',
  'kronecker/test_states.c',
  'model/test_expression.c',
  'model/test_model.c',
  'model/test_own_kernels.c',
  'numeric/test_derivative.c',
  'numeric/test_least_squares.c',
  'numeric/test_objective.c',
  'numeric/test_series.c',
  'numeric/test_tilted_powers.c',
  'numeric/test_twister.c',
  'numeric/test_wide.c',
  'partition/test_partition.c',
  'property/draw.c',
  'property/fit/test_fit.c',
  'property/fit/test_movies.c',
  'property/fit/test_spells.c',
  'property/passage/test_passage.c',
  'property/passage/test_truncated.c',
  'property/test_bounds_curve.c',
  'property/test_correlation.c',
  'property/test_evolve.c',
  'property/test_large_formulas.c',
  'property/test_mass_action.c',
  'property/test_reduced.c',
  'property/test_reference.c',
  'property/test_sensitivity.c',
  'property/test_simulate.c',
  'property/test_solvers.c',
  'property/test_spectrum.c',
  'property/test_stationary.c',
  'property/test_times.c',
  'property/trial.c',
  'ritz/test_bracket.c',
  'ritz/test_contour.c',
  'ritz/test_trial_function.c',
  'solve/eigen/test_iterations.c',
  'solve/expm/test_expm.c',
  'solve/expm/test_quadrature.c',
  'solve/linear/test_banded.c',
  'solve/pcg/test_start.c',
  'solve/pcg/test_trial_base.c',
  'solve/test_generator.c',
  'support/failing_new.cpp',
  'support/fixtures.c',
  'support/reference_chains.c',
  'support/reference_fit.c',
  'support/reference_flow.c',
  'support/reference_movies.c',
  'support/reference_solve.c',
  'support/reference_spectrum.c',
  'support/spells.c',
)

# Tests run side by side, so idle threads must not spin.
test_environment = {
  'OMP_WAIT_POLICY': 'passive',
  'COAGFRAG': program.full_path(),
  'COAGFRAG_EXAMPLE': example.full_path(),
  'PYTHONDONTWRITEBYTECODE': '1',
}

if has_package
  test_environment += {'PYTHONPATH': package_parent}
endif

if has_mpi
  test_environment += {'COAGFRAG_MPI': mpi_program.full_path()}
endif

# base/test_host.c runs in two awkward locales, which are compiled here and not installed.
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
    # So that base/test_allocation.c can make each of the library's allocations fail.
    link_args: '-Wl,--wrap=calloc,--wrap=posix_memalign,--wrap=mmap,--wrap=mmap64',
    dependencies: [criterion, mpc, mpfr, library_dependencies],
  )
  test('library', library_tests, env: library_environment, timeout: 900)
else
  warning('Criterion, MPC or MPFR was not found, so the library tests will not run')
endif

# unittest looks only in the folders that have an __init__.py.
test(
  'program',
  python,
  args: ['-m', 'unittest', 'discover', '-s', meson.current_source_dir()],
  env: test_environment,
  depends: [program, example],
  timeout: 900,
)

test(
  'released library',
  executable(
    'released_library',
    'released/test_library.c',
    include_directories: public_include,
    link_with: libraries.get_shared_lib(),
  ),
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
