# Finds the libraries, as the target quark_dependencies and the flags ${quark_link_flags}. Names the
# packages of all that are missing at once.
# Each entry gives pkg-config's name, then the package of Debian, of Fedora and of Homebrew.
set(dependencies
    libcurl:libcurl4-openssl-dev:libcurl-devel:curl
    libcjson:libcjson-dev:cjson-devel:cjson
    libutf8proc:libutf8proc-dev:utf8proc-devel:utf8proc
    openblas:libopenblas-dev:openblas-devel:openblas
    lapacke:liblapacke-dev:lapack-devel:openblas
    sqlite3:libsqlite3-dev:sqlite-devel:sqlite
    zlib:zlib1g-dev:zlib-devel:zlib)
set(with_conda "With conda, and no root: conda env create -f environment.yml && conda activate quark")

# conda's compiler keeps its linker and the like off the PATH.
foreach(tool AR:ar RANLIB:ranlib LINKER:ld OBJCOPY:objcopy)
  string(REPLACE ":" ";" names ${tool})
  list(POP_FRONT names variable program)
  if(NOT CMAKE_${variable})
    execute_process(COMMAND ${CMAKE_C_COMPILER} -print-prog-name=${program}
                    OUTPUT_VARIABLE CMAKE_${variable} OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
endforeach()

find_package(PkgConfig)
if(NOT PKG_CONFIG_FOUND)
  message(FATAL_ERROR "quark needs pkg-config, from apt, dnf or brew. ${with_conda}")
endif()

# Homebrew keeps OpenBLAS and OpenMP off the search paths.
pkg_check_modules(QUARK_BLAS QUIET openblas)
find_program(QUARK_BREW brew)
if(QUARK_BREW AND NOT QUARK_BLAS_FOUND)
  execute_process(COMMAND ${QUARK_BREW} --prefix OUTPUT_VARIABLE brew OUTPUT_STRIP_TRAILING_WHITESPACE)
  set(QUARK_BREW_PATHS ${brew}/opt/openblas ${brew}/opt/libomp CACHE INTERNAL "")
endif()
list(APPEND CMAKE_PREFIX_PATH ${QUARK_BREW_PATHS})
pkg_check_modules(QUARK_BLAS QUIET openblas)

# OpenBLAS holds LAPACKE, unless the system has made that a package of its own.
if(QUARK_BLAS_FOUND)
  include(CheckLibraryExists)
  check_library_exists("${QUARK_BLAS_LDFLAGS}" LAPACKE_dsyevd "" QUARK_BLAS_HAS_LAPACKE)
  if(QUARK_BLAS_HAS_LAPACKE)
    list(FILTER dependencies EXCLUDE REGEX "^lapacke:")
  endif()
endif()

foreach(list modules missing debian fedora homebrew)
  set(${list} "")
endforeach()
foreach(dependency ${dependencies})
  string(REPLACE ":" ";" names ${dependency})
  list(POP_FRONT names module debian_package fedora_package homebrew_package)
  pkg_check_modules(QUARK_HAS_${module} QUIET ${module})
  if(QUARK_HAS_${module}_FOUND)
    list(APPEND modules ${module})
  else()
    string(APPEND missing " ${module}")
    string(APPEND debian " ${debian_package}")
    string(APPEND fedora " ${fedora_package}")
    string(APPEND homebrew " ${homebrew_package}")
  endif()
endforeach()
if(missing AND NOT missing STREQUAL " libcjson")
  message(FATAL_ERROR "quark needs these libraries, with their headers:${missing}\n"
                      "  Debian or Ubuntu: sudo apt install${debian}\n"
                      "  Fedora: sudo dnf install${fedora}\n"
                      "  macOS: brew install${homebrew}\n"
                      "  ${with_conda}\n")
endif()
pkg_check_modules(QUARK_DEPS REQUIRED IMPORTED_TARGET ${modules})
find_package(Threads REQUIRED)
find_package(Iconv REQUIRED)

add_library(quark_dependencies INTERFACE)
target_link_libraries(quark_dependencies INTERFACE PkgConfig::QUARK_DEPS Threads::Threads Iconv::Iconv m)
set(quark_link_flags ${QUARK_DEPS_LDFLAGS} ${CMAKE_THREAD_LIBS_INIT} -lm)
if(NOT Iconv_IS_BUILT_IN)
  list(APPEND quark_link_flags ${Iconv_LIBRARIES})
endif()

find_package(OpenMP COMPONENTS C)
if(OpenMP_C_FOUND)
  target_link_libraries(quark_dependencies INTERFACE OpenMP::OpenMP_C)
  list(APPEND quark_link_flags ${OpenMP_C_LIBRARIES})
else()
  message(WARNING "Without OpenMP, quark uses one thread. Clang needs the package libomp or libomp-dev.")
  target_compile_options(quark_dependencies INTERFACE -fopenmp-simd -Wno-unknown-pragmas
                         -Wno-unused-parameter -Wno-unused-variable)
endif()

set(cjson_source "")
if(missing)
  include(cmake/Cjson.cmake)
endif()
