# The commands that are written in Python: calor-post and calor-chip, in the build folder and installed.
set(CALOR_INSTALL_PYTHONDIR lib/python3/dist-packages CACHE STRING "Where the Python packages go, below the prefix")

function(calor_launcher launcher_module launcher_packages destination)
  configure_file(cmake/calor-launcher.in ${destination} @ONLY FILE_PERMISSIONS
                 OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
endfunction()

function(calor_tool command module)
  file(RELATIVE_PATH bin_to_python /${CMAKE_INSTALL_BINDIR} /${CALOR_INSTALL_PYTHONDIR})
  calor_launcher(${module} ${PROJECT_SOURCE_DIR}/postproc ${command})
  calor_launcher(${module} "$here/${bin_to_python}" installed/${command})
  install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/${command} TYPE BIN)
  install(FILES docs/man/${command}.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endfunction()

calor_tool(calor-post calor_post)
calor_tool(calor-chip calor_post.chip)
install(DIRECTORY postproc/calor_post DESTINATION ${CALOR_INSTALL_PYTHONDIR} PATTERN __pycache__ EXCLUDE)
