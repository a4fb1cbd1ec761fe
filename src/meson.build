private_include = [public_include, include_directories('.')]
library_dependencies = [
  math,
  threads,
  openmp,
  blas,
  suitesparse,
  arpack,
  gsl,
  nlopt,
  muparser,
  csv,
  jansson,
  zlib,
  zip,
  expat,
]

# Each folder lists its own files.
library_sources = []
subdir('base')
subdir('numeric')
subdir('markov')
subdir('partition')
subdir('model')
subdir('equilibrium')
subdir('chain')
subdir('kronecker')
subdir('solve')
subdir('ritz')
subdir('reduced')
subdir('space')
subdir('io')
subdir('analysis')
subdir('cli')
subdir('mpi')

# Each *_kernel.c is compiled once for each level of vector instructions; see base/simd.h.
levels = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma', '-mbmi', '-mbmi2']
  levels += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mprefer-vector-width=512'],
  }
endif

# The kernels that hold exact sums may not fuse a multiply with an add.
fused = ['-ffp-contract=fast']
kernels = {
  'exact': [
    ['kronecker/compensated_kernel.c', 'numeric/series_kernel.c', 'solve/pcg/pcg_kernel.c'],
    [],
  ],
  'double': [
    [
      'reduced/moments_kernel.c',
      'ritz/contour/mecke_kernel.c',
      'ritz/start/trial_fit_kernel.c',
      'kronecker/inspect_kernel.c',
      'ritz/start/trial_function_kernel.c',
      'kronecker/step_kernel.c',
      'solve/eigen/filter_kernel.c',
    ],
    fused,
  ],
  'float': [['kronecker/step_kernel.c'], fused + ['-DKERNEL_FLOAT']],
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
  gnu_symbol_visibility: 'inlineshidden',
  override_options: ['cpp_std=c++17'],
  version: meson.project_version(),
  soversion: 0,
  install: not for_wheel,
)

# The program sees the public header alone; `./dev lint` holds it to that.
program_dependencies = [math, threads, blas, jansson, csv]
program_library = static_library(
  'program',
  program_sources,
  include_directories: private_include,
  dependencies: program_dependencies,
  build_by_default: not for_wheel,
)
