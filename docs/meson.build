install_data(
  'completion.bash',
  rename: 'coagfrag',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)

if meson.can_run_host_binaries()
  custom_target(
    'man page',
    output: 'coagfrag.1',
    command: [python, files('man_page.py'), program],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endif

example = executable(
  'telomeres',
  'examples/telomeres.c',
  dependencies: coagfrag_dep,
  build_by_default: not meson.is_subproject(),
)
