# The program sees the public header alone.
file(GLOB command_sources CONFIGURE_DEPENDS src/cli/*.c)
list(FILTER command_sources EXCLUDE REGEX "/(main|mpi)\\.c$")
add_library(quark_commands OBJECT ${command_sources})
target_link_libraries(quark_commands PUBLIC quark_static)

add_executable(quark_program src/cli/main.c src/cli/mpi.c)
set_target_properties(quark_program PROPERTIES OUTPUT_NAME quark)
target_link_libraries(quark_program PRIVATE quark_commands)
if(QUARK_MPI)
  find_package(MPI REQUIRED COMPONENTS C)
  target_compile_definitions(quark_program PRIVATE QUARK_WITH_MPI)
  target_link_libraries(quark_program PRIVATE MPI::MPI_C)
endif()

# The man page, the completions and docs/reference/commands.md are written from the program's own
# tables, where what is built can be run.
file(GLOB manual_sources CONFIGURE_DEPENDS src/cli/manual/*.c)
add_executable(quark_manual ${manual_sources})
target_link_libraries(quark_manual PRIVATE quark_commands)
set(manuals quark.1 quark.bash quark.fish _quark commands.md)
list(TRANSFORM manuals PREPEND ${PROJECT_BINARY_DIR}/manual/)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/manual)
add_custom_command(OUTPUT ${manuals} COMMAND quark_manual DEPENDS quark_manual
                   WORKING_DIRECTORY ${PROJECT_BINARY_DIR}/manual)
if(NOT CMAKE_CROSSCOMPILING OR CMAKE_CROSSCOMPILING_EMULATOR)
  add_custom_target(quark_manuals ALL DEPENDS ${manuals})
endif()
