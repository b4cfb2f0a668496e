# pip shows little of a build that fails, so this names all that is missing and how to install it.
if not get_option('python')
  subdir_done()
endif

lacking = []
from_debian = ['pkg-config']
from_conda = ['pkg-config']
# The name, the names for pkg-config, Debian's package, conda-forge's package.
foreach wanted : [
  ['MPI', ['mpi'], 'libopenmpi-dev', 'openmpi'],
  ['PETSc', ['PETSc'], 'libpetsc-real-dev', '"petsc=*=real*"'],
  ['HDF5', ['hdf5-openmpi', 'hdf5-mpich', 'hdf5'], 'libhdf5-openmpi-dev', '"hdf5=*=mpi_openmpi*"'],
  ['FFTW', ['fftw3'], 'libfftw3-dev', 'fftw'],
  ['GSL', ['gsl'], 'libgsl-dev', 'gsl'],
  ['ERFA', ['erfa'], 'liberfa-dev', 'liberfa'],
  ['LAPACKE', ['lapacke'], 'liblapacke-dev', 'blas-devel'],
  ['LibYAML', ['yaml-0.1'], 'libyaml-dev', 'yaml'],
  ['Jansson', ['jansson'], 'libjansson-dev', 'jansson'],
]
  # conda-forge's LAPACKE comes with no file for pkg-config.
  is_there = wanted[0] == 'LAPACKE' and meson.get_compiler('c').find_library('lapacke',
    required: false).found()
  foreach name : wanted[1]
    is_there = is_there or dependency(name, required: false, include_type: 'system').found()
  endforeach
  if not is_there
    lacking += wanted[0]
    from_debian += wanted[2]
    from_conda += wanted[3]
  endif
endforeach

if lacking.length() > 0
  error('\n'.join([
    'birkhoff needs @0@, which the build did not find.'.format(', '.join(lacking)),
    '  On Debian or Ubuntu:  sudo apt-get install ' + ' '.join(from_debian),
    '  With conda:           conda install -c conda-forge ' + ' '.join(from_conda),
    '  On a cluster, load their modules, or add their folders to PKG_CONFIG_PATH.']))
endif
