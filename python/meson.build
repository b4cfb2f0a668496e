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

top = meson.project_source_root()
bridge_sources = files('bridge.c')
foreach name : ['command', 'ranks', 'solving', 'study_condition', 'study_solves', 'study_table']
  bridge_sources += files(top / 'src' / 'cli' / name + '.c')
endforeach

# The package loads this with ctypes. It holds the whole library.
shared_module('bridge', bridge_sources, include_directories: public_headers, link_whole: archive,
  dependencies: libraries, gnu_symbol_visibility: 'hidden',
  link_args: ['-Wl,--no-undefined', '-Wl,--version-script=' + top / 'src/exports.map'],
  install: true, install_dir: interpreter.get_install_dir() / 'birkhoff', install_tag: wheel_tag)

# The program once more, with the library inside, since pip moves the two apart.
executable('birkhoff', objects: program.extract_all_objects(recursive: false), link_with: archive,
  dependencies: libraries, install: true, install_tag: wheel_tag)
