# Finds the system's libraries, and names the packages of all that are missing at once.
# Each entry gives pkg-config's name, Debian's package and Fedora's.
set(dependencies
    libcurl:libcurl4-openssl-dev:libcurl-devel
    libcjson:libcjson-dev:cjson-devel
    libutf8proc:libutf8proc-dev:utf8proc-devel
    openblas:libopenblas-dev:openblas-devel
    lapacke:liblapacke-dev:lapack-devel
    sqlite3:libsqlite3-dev:sqlite-devel
    zlib:zlib1g-dev:zlib-devel)

find_package(PkgConfig)
if(NOT PKG_CONFIG_FOUND)
  message(FATAL_ERROR "quark needs pkg-config. On Debian or Ubuntu: sudo apt install pkg-config")
endif()
find_package(OpenMP COMPONENTS C)
if(NOT OpenMP_C_FOUND)
  message(FATAL_ERROR "quark needs OpenMP. Use GCC or, for Clang: sudo apt install libomp-dev")
endif()

set(quark_modules "")
set(missing "")
set(debian "")
set(fedora "")
foreach(dependency ${dependencies})
  string(REPLACE ":" ";" names ${dependency})
  list(POP_FRONT names module debian_package fedora_package)
  list(APPEND quark_modules ${module})
  pkg_check_modules(QUARK_HAS_${module} QUIET ${module})
  if(NOT QUARK_HAS_${module}_FOUND)
    string(APPEND missing " ${module}")
    string(APPEND debian " ${debian_package}")
    string(APPEND fedora " ${fedora_package}")
  endif()
endforeach()
if(missing)
  message(FATAL_ERROR "quark needs these libraries, with their headers:${missing}\n"
                      "  Debian or Ubuntu: sudo apt install${debian}\n"
                      "  Fedora: sudo dnf install${fedora}\n")
endif()
pkg_check_modules(QUARK_DEPS REQUIRED IMPORTED_TARGET ${quark_modules})
