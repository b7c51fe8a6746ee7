include(CMakePackageConfigHelpers)

install(TARGETS quark quark_static EXPORT quark)
install(TARGETS quark_program)
install(DIRECTORY include/quark TYPE INCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)

set(manual ${PROJECT_BINARY_DIR}/manual)
set(share ${CMAKE_INSTALL_DATADIR})
install(FILES ${manual}/quark.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${manual}/quark.bash DESTINATION ${share}/bash-completion/completions RENAME quark)
install(FILES ${manual}/quark.fish DESTINATION ${share}/fish/vendor_completions.d)
# Debian's zsh looks in the first folder, and every other in the second.
foreach(folder vendor-completions site-functions)
  install(FILES ${manual}/_quark DESTINATION ${share}/zsh/${folder})
endforeach()

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/quark)
install(EXPORT quark NAMESPACE quark:: FILE quark-config.cmake DESTINATION ${package})
write_basic_package_version_file(quark-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/quark-config-version.cmake DESTINATION ${package})

# quark.pc finds the rest from its own place, so it holds under any --prefix.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN quark_link_flags " " pc_private)
configure_file(cmake/quark.pc.in quark.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/quark.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The quark project")
set(CPACK_PACKAGE_DESCRIPTION "Fits forecasting models on quantum reservoir features, and runs their
circuits on a simulator, IBM or IonQ. Holds the program, the C library and its headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
