# What the wheel holds beside python/quark_qrc: the library, cffi's description of its headers, and
# the program. The library is loaded as it is, so one wheel serves every version of Python.
find_package(Python REQUIRED COMPONENTS Interpreter)

add_library(quark_python MODULE $<TARGET_OBJECTS:quark_objects>)
set_target_properties(quark_python PROPERTIES OUTPUT_NAME quark LIBRARY_OUTPUT_DIRECTORY python)
target_link_options(quark_python PRIVATE ${export_options})
target_link_libraries(quark_python PRIVATE quark_dependencies)

file(GLOB public_headers CONFIGURE_DEPENDS include/quark/*.h)
set(generator ${PROJECT_SOURCE_DIR}/python/generate_ffi.py)
set(ffi ${PROJECT_BINARY_DIR}/_ffi.py)
add_custom_command(OUTPUT ${ffi} DEPENDS ${generator} ${public_headers} VERBATIM
  COMMAND Python::Interpreter ${generator} ${CMAKE_C_COMPILER} ${PROJECT_SOURCE_DIR}/include ${ffi})
add_custom_target(quark_wheel DEPENDS ${ffi})
add_dependencies(quark_wheel quark_python quark_program)

install(TARGETS quark_python DESTINATION quark_qrc)
install(FILES ${ffi} DESTINATION quark_qrc)
install(TARGETS quark_program DESTINATION ${SKBUILD_SCRIPTS_DIR})
