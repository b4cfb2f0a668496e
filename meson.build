project('birkhoff', 'c', version: '0.1.0', meson_version: '>=1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

subdir('python/libraries')

cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700', '-D_DEFAULT_SOURCE', '-DBK_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments('-Wconversion', '-Wno-psabi', '-fopenmp-simd', '-fno-math-errno',
    '-fno-trapping-math', '-ffp-contract=fast'),
  language: 'c')

least_compiler = {'gcc': '11', 'clang': '14'}.get(cc.get_id(), '0')
if cc.version().version_compare('<' + least_compiler)
  error('@0@ @1@ is too old: birkhoff needs version @2@ or later; name another compiler in CC'.format(
    cc.get_id(), cc.version(), least_compiler))
endif

# A compiler such as mpicc brings its own MPI. Meson's search might add the flags of another.
if cc.has_header('mpi.h') and cc.has_function('MPI_Init')
  mpi = declare_dependency()
else
  mpi = dependency('mpi', language: 'c', include_type: 'system')
endif
if cc.get_define('MPI_VERSION', prefix: '#include <mpi.h>', dependencies: mpi).to_int() < 3
  error('birkhoff needs MPI 3.0 or later')
endif

# PetscCall came with PETSc 3.17, and H5Pset_file_locking with HDF5 1.10.7 and 1.12.1.
petsc = dependency('PETSc', version: '>=3.17', include_type: 'system')
if (cc.has_header_symbol('petscconf.h', 'PETSC_USE_COMPLEX', dependencies: petsc) or
  not cc.has_header_symbol('petscconf.h', 'PETSC_USE_REAL_DOUBLE', dependencies: petsc))
  error('this PETSc does not work in real double precision; point PKG_CONFIG_PATH at one that was',
    'configured with --with-scalar-type=real --with-precision=double')
endif
# Debian has an HDF5 for each MPI.
is_open_mpi = cc.has_header_symbol('mpi.h', 'OPEN_MPI', dependencies: mpi)
hdf5 = dependency(is_open_mpi ? 'hdf5-openmpi' : 'hdf5-mpich', 'hdf5',
  version: ['>=1.10.7', '!=1.12.0'], include_type: 'system')
if not cc.has_header_symbol('H5pubconf.h', 'H5_HAVE_PARALLEL', dependencies: hdf5)
  error('this HDF5 has no parallel I/O; point PKG_CONFIG_PATH at one that was built with your MPI')
endif

libraries = [mpi, petsc, hdf5, cc.find_library('m'), cc.find_library('mvec', required: false)]
foreach name, least : {'fftw3': '3.3', 'gsl': '2.5', 'erfa': '2.0', 'yaml-0.1': '0.2',
  'jansson': '2.11'}
  libraries += dependency(name, version: '>=' + least, include_type: 'system')
endforeach
# conda-forge's LAPACKE comes with no file for pkg-config.
lapacke = dependency('lapacke', required: false, include_type: 'system')
libraries += lapacke.found() ? lapacke : cc.find_library('lapacke', has_headers: 'lapacke.h')
# Where GNU libiconv lies among the other libraries, as in conda, its header hides the C library's.
if not cc.links('#include <iconv.h>\nint main(void) { return !iconv_open("", ""); }',
  dependencies: libraries, name: 'iconv')
  libraries += cc.find_library('iconv')
endif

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
  version: meson.project_version(), install: true, install_rpath: spice_run_path)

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
