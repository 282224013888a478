# The Python module: the package python/calor with its compiled part, in build/python and installed.
option(CALOR_PYTHON_MODULE "Build the Python module, where pybind11 and Python's headers are found" ON)
if(NOT CALOR_PYTHON_MODULE)
  return()
endif()

if(NOT SKBUILD)  # pip names its own Python
  find_program(Python_EXECUTABLE ${CALOR_PYTHON})
endif()
find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
find_path(CALOR_PYBIND11_INCLUDE pybind11/pybind11.h HINTS ${Python_SITELIB}/pybind11/include)
if(NOT Python_FOUND OR NOT CALOR_PYBIND11_INCLUDE)
  if(SKBUILD)
    message(FATAL_ERROR "The Python module needs pybind11 and Python's headers")
  endif()
  message(WARNING "The Python module is left out: it needs pybind11, and the headers of ${CALOR_PYTHON}")
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/calor)
Python_add_library(calor_python MODULE WITH_SOABI src/api/python/module.cpp src/api/python/session.cpp
                                                  src/api/python/collector.cpp)
target_include_directories(calor_python SYSTEM PRIVATE ${CALOR_PYBIND11_INCLUDE})
target_link_libraries(calor_python PRIVATE calor_app)
target_link_options(calor_python PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(calor_python PRIVATE -O1)  # it only passes values on, and compiles in half the time
set_target_properties(calor_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                                              CXX_VISIBILITY_PRESET hidden)
if(PETSC_DIR OR SLEPC_DIR OR SKBUILD)
  set_target_properties(calor_python PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()

# Links, so that the build folder follows edits.
file(MAKE_DIRECTORY ${package})
file(GLOB scripts CONFIGURE_DEPENDS python/calor/*.py python/calor/*.pyi python/calor/py.typed)
foreach(script ${scripts})
  cmake_path(GET script FILENAME name)
  file(CREATE_LINK ${script} ${package}/${name} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/postproc/calor_post ${PROJECT_BINARY_DIR}/python/calor_post SYMBOLIC)

if(SKBUILD)  # pyproject.toml lists the packages
  install(TARGETS calor_python DESTINATION calor COMPONENT wheel)
  install(TARGETS calor DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
  set_target_properties(calor PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
else()
  install(TARGETS calor_python DESTINATION ${CALOR_INSTALL_PYTHONDIR}/calor)
  install(FILES ${scripts} DESTINATION ${CALOR_INSTALL_PYTHONDIR}/calor)
endif()
