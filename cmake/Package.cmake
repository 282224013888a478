# `cpack` in the build folder makes a .deb. dpkg-shlibdeps finds the libraries that it depends on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The calor maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"calor solves steady and transient heat conduction on structured grids, in
parallel. calor-post plots its results and runs convergence and parameter
studies and fits. calor-chip solves chips from HotSpot's files. The package
also holds the C++ library and the Python module.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3, python3-h5py, python3-matplotlib, python3-numpy, python3-pil, python3-scipy")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "paraview, python3-mpi4py, libpetsc-real-dev, cmake")
include(CPack)
