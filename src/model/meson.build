library_sources += files(
  'balance.c',
  'expression.c',
  'family.c',
  'kernels.c',
  'model.c',
  'own_formulas.c',
  'own_rates.c',
  'parser.cpp',
  'power_sum.c',
  'rate_list.c',
  'rate_noise.c',
)
