# All that calor needs to build, run and test, for users without root or Debian:
#   micromamba create -f environment.yml && micromamba activate calor && runs/quickstart
name: calor
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The build
  - c-compiler
  - cxx-compiler
  - cmake >=3.21
  - make
  - ninja
  - pkg-config
  # The solver
  - petsc 3.25.* real*
  - slepc 3.25.* real*
  - mpich
  - hdf5 * mpi_mpich*
  - libiconv
  - libtiff
  - nlohmann_json
  - yaml
  # The tools and the Python module
  - python 3.13.*
  - h5py
  - matplotlib-base
  - numpy
  - pillow
  - scipy
  - mpi4py
  - pybind11
  - pip
  - scikit-build-core
  # The tests
  - gtest
  - petsc4py
  - pytest
