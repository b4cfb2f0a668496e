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
foreach layer : ['base', 'grid', 'expr', 'problem', 'kkt', 'verify', 'solver', 'astro', 'study', 'io']
  subdir('src' / layer)
endforeach

# Tests link the archive, which keeps the internal symbols that the shared library hides.
archive = static_library('birkhoff_internal', sources, include_directories: all_headers,
  dependencies: libraries, gnu_symbol_visibility: 'hidden', pic: true)
internal = declare_dependency(link_with: archive, include_directories: all_headers,
  dependencies: libraries)
libbirkhoff = shared_library('birkhoff', link_whole: archive, dependencies: libraries,
  version: meson.project_version(), install: true)

subdir('src/cli')
# Declared here so that it lands at the top of the build folder.
program = executable('birkhoff', program_sources, include_directories: public_headers,
  link_with: libbirkhoff, install: true,
  dependencies: [mpi, cc.find_library('m'), dependency('jansson', include_type: 'system')])

subdir('tests')
subdir('examples')
subdir('bench')
