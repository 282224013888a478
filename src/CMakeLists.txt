# One static library for each folder. A layer links only the layers that it may include.
# Most of a file's compile time goes into library headers, so the files of one subfolder compile as one unit.
function(calor_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  add_library(calor_${name} STATIC ${sources})
  target_include_directories(calor_${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(calor_${name} PRIVATE -fno-math-errno)
  set_target_properties(calor_${name} PROPERTIES UNITY_BUILD ${CALOR_UNITY} UNITY_BUILD_MODE GROUP
                                                 CXX_VISIBILITY_PRESET hidden)  # so that -fPIC costs no inlining
  target_link_libraries(calor_${name} PUBLIC ${ARGN})
endfunction()

calor_layer(petsc PkgConfig::SLEPC PkgConfig::PETSC MPI::MPI_CXX OpenMP::OpenMP_CXX HDF5::HDF5)
target_compile_definitions(calor_petsc PUBLIC CALOR_VERSION="${PROJECT_VERSION}")
calor_layer(formula calor_petsc)
calor_layer(problem calor_formula)
calor_layer(input calor_problem PkgConfig::YAML PkgConfig::TIFF Iconv::Iconv)
calor_layer(grid calor_problem)
calor_layer(geometry calor_grid)
calor_layer(operator calor_geometry)
calor_layer(solvers calor_operator)
calor_layer(figures calor_operator)
calor_layer(analysis calor_solvers calor_figures)
calor_layer(output calor_grid nlohmann_json::nlohmann_json)
calor_layer(app calor_input calor_analysis calor_output)

add_executable(calor main.cpp)
target_link_libraries(calor PRIVATE calor_app)
set_target_properties(calor PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The library shows include/calor and hides the layers.
add_library(calor_library SHARED api/calor.cpp)
target_include_directories(calor_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(calor_library PUBLIC MPI::MPI_CXX PRIVATE calor_app)
target_link_options(calor_library PRIVATE LINKER:--exclude-libs,ALL LINKER:-Bsymbolic-functions)
target_compile_features(calor_library INTERFACE cxx_std_11)
set_target_properties(calor_library PROPERTIES OUTPUT_NAME calor EXPORT_NAME calor VISIBILITY_INLINES_HIDDEN ON
                                               VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
