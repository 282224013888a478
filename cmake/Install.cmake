include(CMakePackageConfigHelpers)
include(cmake/Tools.cmake)

# A cluster's libraries stay in reach without its modules. The system's need no such help.
if(PETSC_DIR OR SLEPC_DIR)
  set_target_properties(calor calor_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()

install(TARGETS calor)
install(DIRECTORY options/ DESTINATION ${CMAKE_INSTALL_DATADIR}/calor/options)
install(FILES runs/slurm.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/calor)
install(DIRECTORY docs TYPE DOC PATTERN man EXCLUDE)
install(FILES README.md TYPE DOC)
# The manual links to the cases.
file(RELATIVE_PATH doc_to_options /${CMAKE_INSTALL_DOCDIR} /${CMAKE_INSTALL_DATADIR}/calor/options)
file(CREATE_LINK ${doc_to_options} ${PROJECT_BINARY_DIR}/installed/options SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/installed/options TYPE DOC)
install(FILES docs/man/calor.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/calor)
install(TARGETS calor_library EXPORT calorTargets)
install(DIRECTORY include/calor TYPE INCLUDE)
install(EXPORT calorTargets NAMESPACE calor:: DESTINATION ${config_folder})
configure_package_config_file(cmake/calorConfig.cmake.in installed/calorConfig.cmake INSTALL_DESTINATION ${config_folder})
write_basic_package_version_file(installed/calorConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/installed/calorConfig.cmake ${PROJECT_BINARY_DIR}/installed/calorConfigVersion.cmake
        DESTINATION ${config_folder})
