cmake_minimum_required(VERSION 3.18)

file(STRINGS include/quark/common.h version_line REGEX "#define QUARK_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(quark VERSION ${version} LANGUAGES C
        DESCRIPTION "Time-series learning with a quantum reservoir")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(QUARK_TESTS "Build the tests" OFF)
option(QUARK_WERROR "Treat warnings as errors" OFF)
option(QUARK_SANITIZE "Build with ASan and UBSan" OFF)
option(QUARK_FUZZ "Build the libFuzzer targets; needs clang and QUARK_SANITIZE" OFF)
option(QUARK_MPI "Build the program with MPI" OFF)
if(top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes -fno-math-errno
                    $<$<BOOL:${QUARK_WERROR}>:-Werror>)
if(QUARK_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                      -fno-omit-frame-pointer $<$<BOOL:${QUARK_FUZZ}>:-fsanitize=fuzzer-no-link>)
  add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/Library.cmake)
include(cmake/Program.cmake)
if(QUARK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
