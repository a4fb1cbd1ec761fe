private_include = [public_include, include_directories('.')]
library_dependencies = [math, openmp, blas, suitesparse, arpack, gsl, muparser, csv, jansson, zlib]

library_sources = files(
  'analysis/analysis.c',
  'analysis/asymptotic.c',
  'analysis/chain_form.c',
  'analysis/configuration_law.c',
  'analysis/curve.c',
  'analysis/evolve.c',
  'analysis/export.c',
  'analysis/growth.c',
  'analysis/mean_field.c',
  'analysis/passage.c',
  'analysis/passage_space.c',
  'analysis/simulate.c',
  'analysis/sizing.c',
  'analysis/spectrum.c',
  'analysis/spell_average.c',
  'analysis/spell_bounds.c',
  'analysis/spell_entries.c',
  'analysis/spell_plan.c',
  'analysis/spell_source.c',
  'analysis/state_law.c',
  'analysis/stationary.c',
  'analysis/stationary_formula.c',
  'analysis/stationary_matrix.c',
  'analysis/times.c',
  'base/arena.c',
  'base/context.c',
  'base/memory.c',
  'base/result.c',
  'base/root.c',
  'base/series.c',
  'base/simd.c',
  'base/sparse.c',
  'base/text.c',
  'base/wide.c',
  'chain/assemble.c',
  'chain/blocks/blocks.c',
  'chain/blocks/edges.c',
  'chain/blocks/factor.c',
  'chain/blocks/forms.c',
  'chain/blocks/operator.c',
  'chain/blocks/plan.c',
  'chain/blocks/tails.c',
  'chain/blocks/terms.c',
  'chain/chain.c',
  'chain/condition.c',
  'chain/count.c',
  'chain/events.c',
  'chain/gillespie.c',
  'chain/matrix.c',
  'chain/rates.c',
  'chain/region.c',
  'chain/rows.c',
  'chain/weights.c',
  'equilibrium/cluster_law.c',
  'equilibrium/counts.c',
  'equilibrium/equilibrium.c',
  'equilibrium/largest.c',
  'equilibrium/pair.c',
  'io/cell.c',
  'io/decimal.c',
  'io/dialect.c',
  'io/encoding.c',
  'io/export.c',
  'io/export_stream.c',
  'io/export_text.c',
  'io/folder.c',
  'io/manifest.c',
  'io/rates_file.c',
  'io/records.c',
  'io/table.c',
  'model/balance.c',
  'model/expression.c',
  'model/kernels.c',
  'model/model.c',
  'model/own_formulas.c',
  'model/own_rates.c',
  'model/rate_list.c',
  'partition/index.c',
  'partition/parse.c',
  'partition/partition.c',
  'partition/ranking.c',
  'solve/bicgstab.c',
  'solve/blas.c',
  'solve/cholmod.c',
  'solve/classes.c',
  'solve/dual.c',
  'solve/eigen.c',
  'solve/energy.c',
  'solve/gth.c',
  'solve/leap.c',
  'solve/linear.c',
  'solve/reduction.c',
  'solve/refine.c',
  'solve/resolvent.c',
  'solve/schur.c',
  'solve/steady.c',
  'solve/sweeps.c',
  'solve/transient.c',
  'solve/umfpack.c',
  'solve/uniformise.c',
  'solve/wells.c',
)

program_sources = files(
  'cli/command.c',
  'cli/commands/evolve.c',
  'cli/commands/export.c',
  'cli/commands/growth.c',
  'cli/commands/passage.c',
  'cli/commands/simulate.c',
  'cli/commands/spectrum.c',
  'cli/commands/states.c',
  'cli/commands/stationary.c',
  'cli/commands/times.c',
  'cli/option_table.c',
  'cli/options.c',
  'cli/output.c',
  'cli/report.c',
  'cli/report_csv.c',
  'cli/report_json.c',
  'cli/report_text.c',
  'cli/run.c',
  'cli/terminal.c',
  'cli/values.c',
  'cli/wrap.c',
)

# Each *_kernel.c is compiled once for each level of vector instructions; see base/simd.h.
levels = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma', '-mbmi', '-mbmi2']
  levels += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mprefer-vector-width=512'],
  }
endif

# The block kernels may fuse a multiply with an add; the others hold exact sums, and may not.
fused = ['-ffp-contract=fast']
kernels = {
  'exact': [['base/series_kernel.c', 'solve/energy_kernel.c'], []],
  'double': [['chain/blocks/step_kernel.c', 'chain/blocks/inspect_kernel.c'], fused],
  'float': [['chain/blocks/step_kernel.c'], fused + ['-DKERNEL_FLOAT']],
}
kernel_libraries = []
foreach level, level_flags : levels
  foreach name, kernel : kernels
    kernel_libraries += static_library(
      '@0@_@1@'.format(name, level),
      kernel[0],
      c_args: level_flags + kernel[1] + ['-fno-trapping-math', '-DSIMD_VARIANT=' + level],
      include_directories: private_include,
      dependencies: openmp,
      gnu_symbol_visibility: 'hidden',
    )
  endforeach
endforeach

libraries = both_libraries(
  'coagfrag',
  library_sources,
  link_whole: kernel_libraries,
  include_directories: private_include,
  dependencies: library_dependencies,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  soversion: 0,
  install: true,
)

# The program sees the public header alone; `./dev lint` holds it to that.
program_dependencies = [math, jansson, csv]
program_library = static_library(
  'program',
  program_sources,
  include_directories: private_include,
  dependencies: program_dependencies,
)
