# A wheel takes only what has this tag, and needs nothing else of an installation.
wheel_tag = 'python-runtime'
interpreter = import('python').find_installation(pure: false)

interpreter.install_sources(
  files(
    'birkhoff/__init__.py',
    'birkhoff/_grid.py',
    'birkhoff/_input.py',
    'birkhoff/_library.py',
    'birkhoff/_options.py',
    'birkhoff/_plot.py',
    'birkhoff/_progress.py',
    'birkhoff/_ranks.py',
    'birkhoff/_result.py',
    'birkhoff/_solve.py',
    'birkhoff/_study.py',
    'birkhoff/_sweep.py',
    'birkhoff/_table.py',
    'birkhoff/_values.py',
    'birkhoff/py.typed',
  ),
  subdir: 'birkhoff', install_tag: wheel_tag)

# A library outside the system's folders is found where it was built against, with no
# LD_LIBRARY_PATH.
run_path = []
foreach needed : libraries
  if needed.found() and needed.type_name() == 'pkgconfig'
    folder = needed.get_variable(pkgconfig: 'libdir', default_value: '/usr/lib')
    if not folder.startswith('/usr/lib') and folder not in run_path
      run_path += folder
    endif
  endif
endforeach
if is_variable('spice_home') and spice.found()
  run_path += spice_home / 'lib'
endif

# The program's own objects cannot go into a shared library. The linker takes what the bridge calls.
program_parts = static_library('program_parts', program_sources,
  include_directories: public_headers, dependencies: libraries, pic: true)

# The package loads this with ctypes. It holds the whole library.
shared_module('bridge', 'bridge.c', include_directories: public_headers,
  link_with: program_parts, link_whole: archive, dependencies: libraries,
  link_args: ['-Wl,--no-undefined',
    '-Wl,--version-script=' + meson.project_source_root() / 'src/exports.map'],
  install: true, install_dir: interpreter.get_install_dir() / 'birkhoff', install_tag: wheel_tag,
  install_rpath: ':'.join(run_path))

# The program once more, with the library inside, since pip moves the two apart.
executable('birkhoff', objects: program.extract_all_objects(recursive: false), link_with: archive,
  dependencies: libraries, install: true, install_tag: wheel_tag,
  install_rpath: ':'.join(run_path))
