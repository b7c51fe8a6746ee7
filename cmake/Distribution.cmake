# The libraries that others link. Both export quark_* and nothing else.
# Hidden visibility is enough on macOS. Elsewhere the compiler adds names of its own.
set(merged ${PROJECT_BINARY_DIR}/quark_merged.o)
if(APPLE)
  set(export_options "")
  set(merge ${CMAKE_C_COMPILER} -r -nostdlib)
  set(hide_names "")
else()
  set(export_options "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/quark.map")
  set(merge ${CMAKE_LINKER} -r -d)
  set(hide_names COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=quark_* ${merged})
endif()

add_library(quark SHARED $<TARGET_OBJECTS:quark_objects>)
set_target_properties(quark PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_options(quark PRIVATE ${export_options})
target_link_libraries(quark PRIVATE quark_dependencies)

# An archive of many objects would show their shared names, so they are first merged into one.
# Apple's linker makes the hidden ones local as it does so.
add_custom_command(OUTPUT ${merged}
  COMMAND ${merge} -o ${merged} $<TARGET_OBJECTS:quark_objects>
  ${hide_names}
  DEPENDS quark_objects $<TARGET_OBJECTS:quark_objects>
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(quark_static STATIC ${merged})
set_target_properties(quark_static PROPERTIES OUTPUT_NAME quark EXPORT_NAME static LINKER_LANGUAGE C)
target_link_libraries(quark_static INTERFACE ${quark_link_flags})

foreach(library quark quark_static)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
add_library(quark::quark ALIAS quark)
add_library(quark::static ALIAS quark_static)
