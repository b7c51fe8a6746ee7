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
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for libraries from conda, Homebrew or a cluster's modules
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes -fno-math-errno
                    $<$<BOOL:${QUARK_WERROR}>:-Werror>)
if(CMAKE_C_COMPILER_ID MATCHES Clang)
  # As GCC does: fuse no multiplication with an addition, and take an enum's constant as a number.
  add_compile_options(-ffp-contract=off -Wno-enum-float-conversion)
endif()
if(QUARK_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                      -fno-omit-frame-pointer $<$<BOOL:${QUARK_FUZZ}>:-fsanitize=fuzzer-no-link>)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Library.cmake)
include(cmake/Distribution.cmake)
include(cmake/Program.cmake)
if(top_level AND SKBUILD)
  include(cmake/Python.cmake)
elseif(top_level)
  include(cmake/Install.cmake)
endif()
if(QUARK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
