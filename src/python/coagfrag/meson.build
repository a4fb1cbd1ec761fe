# The package is whole in the build folder too, where the tests import it.
package_files = [
  '__init__.py',
  '_core.pyi',
  'chain.py',
  'errors.py',
  'fitting.py',
  'frames.py',
  'kernels.py',
  'model.py',
  'py.typed',
  'ranking.py',
  'result.py',
  'tables.py',
]
package = [
  interpreter.extension_module(
    '_core',
    binding_sources,
    include_directories: private_include,
    link_with: libraries.get_static_lib(),
    dependencies: [python_headers, openmp, threads],
    gnu_symbol_visibility: 'hidden',
    install: for_wheel,
    subdir: 'coagfrag',
  ),
]
foreach name : package_files
  package += configure_file(input: name, output: name, copy: true)
endforeach
if for_wheel
  interpreter.install_sources(package_files, subdir: 'coagfrag', pure: false)
endif
