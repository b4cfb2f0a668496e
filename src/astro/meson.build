sources += files(
  'atmosphere.c',
  'bodies.c',
  'elements.c',
  'ephemeris.c',
  'epoch.c',
  'epoch_parse.c',
  'frames.c',
  'spice.c',
  'units.c',
)

# CSPICE has no pkg-config file. It is sought where scripts/common.sh puts it, and then in the
# compiler's own folders.
spice = dependency('', required: false)
spice_run_path = '' # for the installed library, from which Meson takes the paths of the build
if not get_option('spice').disabled()
  spice_home = run_command('sh', '-c', '. "$0" && spice_home',
    meson.project_source_root() / 'scripts/spice_home.sh', check: true).stdout().strip()
  spice_flags = ['-isystem', spice_home / 'include/cspice']
  spice_library = cc.find_library('cspice', dirs: spice_home / 'lib', required: false)
  if spice_library.found()
    spice_run_path = spice_home / 'lib'
  else
    spice_library = cc.find_library('cspice', required: get_option('spice'))
    spice_flags = ['-idirafter', '/usr/include/cspice', '-idirafter', '/usr/local/include/cspice']
  endif
  if spice_library.found() and cc.has_header_symbol('SpiceUsr.h', 'evsgp4_c', args: spice_flags,
    required: get_option('spice'))
    spice = declare_dependency(compile_args: spice_flags + '-DBK_HAS_SPICE',
      dependencies: [spice_library, dependency('threads')])
  endif
endif
libraries += spice
