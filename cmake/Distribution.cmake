# The libraries that others link. Both export quark_* and nothing else.
add_library(quark SHARED $<TARGET_OBJECTS:quark_objects>)
set_target_properties(quark PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_options(quark PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/quark.map")
target_link_libraries(quark PRIVATE PkgConfig::QUARK_DEPS OpenMP::OpenMP_C m)

# An archive of many objects would show their shared names, so they are first merged into one.
set(merged ${PROJECT_BINARY_DIR}/quark_merged.o)
add_custom_command(OUTPUT ${merged}
  COMMAND ${CMAKE_LINKER} -r -d -o ${merged} $<TARGET_OBJECTS:quark_objects>
  COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=quark_* ${merged}
  DEPENDS quark_objects $<TARGET_OBJECTS:quark_objects>
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(quark_static STATIC ${merged})
set_target_properties(quark_static PROPERTIES OUTPUT_NAME quark EXPORT_NAME static LINKER_LANGUAGE C)
set(quark_static_needs ${QUARK_DEPS_LDFLAGS} ${OpenMP_C_LIBRARIES} -lm)
target_link_libraries(quark_static INTERFACE ${quark_static_needs})

foreach(library quark quark_static)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
add_library(quark::quark ALIAS quark)
add_library(quark::static ALIAS quark_static)
