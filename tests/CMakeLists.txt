find_package(GTest REQUIRED)
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)  # else the precompiled header and its users differ in -fPIC and -fPIE

# Open MPI must be told to run as root, as in a container, and on more ranks than cores.
set(test_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
  OMP_WAIT_POLICY=passive)
# MPICH waits busily, so on more ranks than cores each message would cost a time slice.
list(APPEND test_environment MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=64)
if(CALOR_SANITIZE)
  # Open MPI leaks, from plugins that are gone by the time of the report and so cannot be suppressed by name.
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1)
endif()

function(calor_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900
                                           SKIP_RETURN_CODE 5)  # pytest's, where a whole file is skipped
endfunction()

function(calor_parallel_test name ranks)
  calor_test(${name}_on_${ranks}_ranks ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
  set_tests_properties(${name}_on_${ranks}_ranks PROPERTIES PROCESSORS ${ranks} LABELS ranks)
endfunction()

add_library(calor_test_main OBJECT main.cpp)
target_link_libraries(calor_test_main PUBLIC calor_petsc GTest::gmock GTest::gtest)
target_include_directories(calor_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(calor_test_main PUBLIC CALOR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# The tests' own code is quicker to run unoptimised than to optimise.
target_compile_options(calor_test_main PUBLIC -O0)
target_precompile_headers(calor_test_main PRIVATE <gmock/gmock.h> <gtest/gtest.h> <filesystem> <random>
                          [["grid/grid.hpp"]] [["input/input.hpp"]] [["petsc/mpi.hpp"]])

# One executable for each folder, linked to the layer that the folder lies in. tests/analysis/eigen gives test_eigen.
file(GLOB_RECURSE all_sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *_test.cpp)
list(TRANSFORM all_sources REPLACE "/[^/]*$" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder ${folders})
  string(REGEX REPLACE "/.*" "" layer ${folder})
  cmake_path(GET folder FILENAME name)
  file(GLOB sources ${folder}/*_test.cpp)
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE calor_test_main calor_input calor_${layer})
  target_precompile_headers(test_${name} REUSE_FROM calor_test_main)
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ${CALOR_UNITY_TESTS} UNITY_BUILD_BATCH_SIZE 0)
  calor_test(${name} test_${name})
  if(NOT layer MATCHES "formula|input")
    calor_parallel_test(${name} 3 $<TARGET_FILE:test_${name}>)
  endif()
endforeach()

if(TARGET test_analysis)
  calor_parallel_test(analysis 4 $<TARGET_FILE:test_analysis> --gtest_filter=Ranks*:*/Ranks*)
endif()

add_executable(failing_ranks e2e/failing_ranks.cpp)
target_link_libraries(failing_ranks PRIVATE calor_app)

# The test of the installed library builds this file in a project of its own; here it gets its warnings and lint.
add_library(host_example OBJECT e2e/host/host.cpp)
target_link_libraries(host_example PRIVATE calor_library PkgConfig::PETSC)

list(JOIN CALOR_RUNTIME_FLAGS " " host_flags)
list(JOIN CMAKE_PREFIX_PATH ":" host_prefixes)
list(APPEND test_environment CALOR=$<TARGET_FILE:calor> MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONDONTWRITEBYTECODE=1
     "CALOR_HOST_FLAGS=${host_flags}" "CALOR_HOST_PREFIXES=${host_prefixes}")
set(pytest ${CALOR_PYTHON} -m pytest -q -rs -p no:cacheprovider)

file(GLOB scripts CONFIGURE_DEPENDS e2e/test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "e2e_\\1" name ${script})
  calor_test(${name} ${pytest} ${script})
  set_tests_properties(${name} PROPERTIES PROCESSORS 2)
endforeach()
file(GLOB scripts CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/postproc/tests/test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "postproc_\\1" name ${script})
  calor_test(${name} ${pytest} ${script})
endforeach()

if(CALOR_COVERAGE)
  add_custom_target(coverage VERBATIM
    COMMAND gcovr --root ${PROJECT_SOURCE_DIR} --filter ${PROJECT_SOURCE_DIR}/src/ --exclude-throw-branches
            --gcov-ignore-parse-errors --txt - --html-details ${PROJECT_BINARY_DIR}/coverage/ --fail-under-line 95
            ${PROJECT_BINARY_DIR})
endif()
