binding_sources = files('analyses.c', 'call.c', 'chains.c', 'fields.c', 'module.c')
package_parent = meson.current_build_dir()
subdir('coagfrag')
