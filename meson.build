project(
  'coagfrag',
  ['c', 'cpp'], # C++ for model/parser.cpp alone
  version: '0.2.0',
  meson_version: '>=0.61',
  default_options: ['c_std=c11', 'buildtype=release', 'debug=true', 'warning_level=2'],
)

cc = meson.get_compiler('c')
cxx = meson.get_compiler('cpp')

warnings = ['-Wpedantic', '-Wconversion', '-Wshadow', '-Wdouble-promotion', '-Wvla', '-Wundef']
add_project_arguments(cxx.get_supported_arguments(warnings), language: 'cpp')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DCOAGFRAG_VERSION="@0@"'.format(meson.project_version()),
  # Double-double arithmetic relies on each operation rounding by itself.
  '-ffp-contract=off',
  '-fno-math-errno',
  cc.get_supported_arguments(
    warnings,
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wformat',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

# SuiteSparse has pkg-config files from 7.2 on.
suitesparse = []
foreach name : ['UMFPACK', 'CHOLMOD']
  found = dependency(name, method: 'pkg-config', required: false)
  if not found.found()
    found = declare_dependency(
      compile_args: ['-isystem', get_option('suitesparse_include')],
      dependencies: cc.find_library(name.to_lower()),
    )
  endif
  suitesparse += found
endforeach

math = cc.find_library('m')
threads = dependency('threads')
openmp = dependency('openmp')
blas = dependency('openblas', include_type: 'system')
jansson = dependency('jansson')
zlib = dependency('zlib')
zip = dependency('libzip', include_type: 'system')
expat = dependency('expat', include_type: 'system')
mpi = dependency('ompi-c', 'mpi-c', include_type: 'system', required: get_option('mpi'))
# GSL takes its BLAS from OpenBLAS, and not from gslcblas.
gsl = declare_dependency(
  dependencies: [
    dependency('gsl', include_type: 'system').partial_dependency(compile_args: true),
    cc.find_library('gsl'),
  ],
)
muparser = dependency('muparser', include_type: 'system')
nlopt = dependency('nlopt', include_type: 'system')
arpack = dependency('arpack', include_type: 'system')
csv = cc.find_library('csv', has_headers: 'csv.h')

# Upstream's name is petsc, and was PETSc; Debian adds 64 for its build with 64-bit indices.
petsc_version = '>=3.17' # for PetscCall
petsc_check = '''
#include <petscconf.h>
#if !defined(PETSC_USE_64BIT_INDICES) || !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error
#endif
'''
petsc = dependency('', required: false)
foreach name : mpi.found() ? ['petsc64', 'PETSc64', 'petsc', 'PETSc'] : []
  found = dependency(
    name,
    version: petsc_version,
    method: 'pkg-config',
    include_type: 'system',
    required: false,
  )
  if found.found() and cc.compiles(petsc_check, dependencies: found, name: 'real 64-bit ' + name)
    petsc = found
    break
  endif
endforeach
if get_option('mpi').enabled() and not petsc.found()
  error('coagfrag-mpi needs PETSc', petsc_version, 'with 64-bit indices and real doubles')
endif

for_wheel = get_option('wheel')
public_include = include_directories('include')
subdir('src')

# A wheel is for the interpreter that builds it. The tests take the system's, which has SciPy.
python = find_program('/usr/bin/python3', 'python3', required: not for_wheel)
wants_package = for_wheel ? true : get_option('python')
interpreter = import('python').find_installation(
  for_wheel ? '' : python.full_path(),
  required: wants_package,
)
has_package = false
if interpreter.found()
  python_headers = interpreter.dependency(include_type: 'system', required: wants_package)
  has_package = python_headers.found()
endif
if has_package
  subdir('src/python')
endif
if for_wheel
  subdir_done()
endif

program = executable(
  'coagfrag',
  'src/cli/main.c',
  include_directories: private_include,
  link_with: [program_library, libraries.get_static_lib()],
  install: true,
)

# The program and the library above never link MPI.
has_mpi = petsc.found()
if has_mpi
  mpi_program = executable(
    'coagfrag-mpi',
    mpi_sources,
    include_directories: private_include,
    link_with: [program_library, libraries.get_static_lib()],
    dependencies: [math, openmp, petsc, mpi],
    install: true,
  )
endif

coagfrag_dep = declare_dependency(include_directories: public_include, link_with: libraries)
meson.override_dependency('coagfrag', coagfrag_dep)
meson.override_find_program('coagfrag', program)

install_headers('include/coagfrag.h')
# Outside the system's own prefix, a program must be told where the shared library is.
import('pkgconfig').generate(
  libraries,
  libraries: get_option('prefix') == '/usr' ? [] : ['-Wl,-rpath,${libdir}'],
  libraries_private: '-lstdc++',
  description: 'The configuration Markov chain of a coagulation-fragmentation process',
)

subdir('docs')

if get_option('tests').allowed() and not meson.is_subproject()
  subdir('tests')
endif
if not meson.is_subproject()
  subdir('bench')
endif
