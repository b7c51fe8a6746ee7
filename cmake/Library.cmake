file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} src/*.c backends/*.c)
list(FILTER sources EXCLUDE REGEX "^src/cli/")

# What the library's own code, and the tests of its insides, compile with.
add_library(quark_private INTERFACE)
target_include_directories(quark_private INTERFACE include src backends
                           ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(quark_private INTERFACE quark_dependencies)

add_library(quark_objects OBJECT ${sources} ${cjson_source})
target_link_libraries(quark_objects PUBLIC quark_private)

add_library(quark_internal STATIC $<TARGET_OBJECTS:quark_objects>)
target_link_libraries(quark_internal PUBLIC quark_private)

include(cmake/Templates.cmake)
include(cmake/Kernels.cmake)
