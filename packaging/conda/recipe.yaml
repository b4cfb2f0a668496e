# From the checkout:
#   rattler-build build -c conda-forge -r packaging/conda --output-dir ../birkhoff-conda
package:
  name: birkhoff-solver
  version: 0.1.0

source:
  path: ../..

build:
  number: 0
  skip: not linux
  script: CSPICE_PREFIX=$PREFIX $PYTHON -m pip install . --no-deps --no-build-isolation -v -Csetup-args=-Dspice=enabled

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - pkg-config
    - ninja
  host:
    - python >=3.10
    - pip
    - meson-python >=0.16
    - openmpi
    - petsc * real*
    - hdf5 * mpi_openmpi_*
    - fftw
    - gsl
    - liberfa
    - liblapacke
    - blas-devel * *openblas
    - libiconv
    - yaml
    - jansson
    - cspice
  run:
    - python
    - numpy >=1.23
    # The linker follows LAPACKE's name to this library.
    - libopenblas

tests:
  - python:
      imports: [birkhoff]
  - files:
      source: [examples/transfers/gto-geo.yaml, python/tests/installed]
    script:
      - bash python/tests/installed examples/transfers/gto-geo.yaml

about:
  summary: Trajectory optimisation on very large grids
  description: The package birkhoff and the command birkhoff. They link to FFTW and GSL, which puts them under the GPL.
