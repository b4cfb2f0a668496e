project('birkhoff', 'c', version: '0.1.0', meson_version: '>=1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700', '-D_DEFAULT_SOURCE', '-DBK_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments('-Wconversion', '-Wno-psabi', '-fopenmp-simd', '-fno-math-errno',
    '-fno-trapping-math', '-ffp-contract=fast'),
  language: 'c')

mpi = dependency('mpi', language: 'c', include_type: 'system')
libraries = [mpi, cc.find_library('m'), cc.find_library('mvec', required: false)]
foreach name : ['fftw3', 'PETSc', 'gsl', 'erfa', 'lapacke', 'yaml-0.1', 'jansson']
  libraries += dependency(name, include_type: 'system')
endforeach
libraries += dependency('hdf5-openmpi', 'hdf5', include_type: 'system')

public_headers = include_directories('include')
all_headers = include_directories('include', 'src')

sources = []
foreach layer : ['base', 'grid', 'expr', 'model', 'transcription', 'linear', 'nlp', 'verify',
  'adapt', 'driver', 'astro', 'transfer', 'io', 'study', 'api']
  subdir('src' / layer)
endforeach

# Tests link the archive, which keeps the internal symbols that the shared library hides.
archive = static_library('birkhoff_internal', sources, include_directories: all_headers,
  dependencies: libraries, gnu_symbol_visibility: 'hidden', pic: true)
internal = declare_dependency(link_with: archive, include_directories: all_headers,
  dependencies: libraries)
libbirkhoff = shared_library('birkhoff', link_whole: archive, dependencies: libraries,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'src/exports.map',
  version: meson.project_version(), install: true)

# The installed program finds the library from its own place, wherever the prefix is or moves to.
in_system_folder = get_option('prefix') == '/usr'
library_path = get_option('prefix') / get_option('libdir')
if not get_option('bindir').startswith('/') and not get_option('libdir').startswith('/')
  library_path = '$ORIGIN'
  foreach level : get_option('bindir').split('/')
    library_path = library_path / '..'
  endforeach
  library_path = library_path / get_option('libdir')
endif

subdir('src/cli')
# Declared here so that it lands at the top of the build folder.
program = executable('birkhoff', program_sources, include_directories: public_headers,
  link_with: libbirkhoff, install: true, install_rpath: in_system_folder ? '' : library_path,
  dependencies: [mpi, cc.find_library('m'), dependency('jansson', include_type: 'system')])

subdir('packaging')
if get_option('python')
  subdir('python')
endif
if get_option('tests')
  subdir('tests')
  subdir('examples')
  subdir('bench')
endif
