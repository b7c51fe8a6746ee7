pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each unit/test_*.c is one program. The other files there are helpers, linked into all of them.
file(GLOB units CONFIGURE_DEPENDS unit/test_*.c)
file(GLOB helpers CONFIGURE_DEPENDS unit/*.c)
list(REMOVE_ITEM helpers ${units})
if(APPLE) # whose linker cannot wrap malloc
  list(FILTER units EXCLUDE REGEX "/test_allocation\\.c$")
endif()
add_library(quark_test_helpers STATIC ${helpers})
target_link_libraries(quark_test_helpers PUBLIC quark_internal PkgConfig::CMOCKA)
target_compile_definitions(quark_test_helpers PUBLIC
  GOLDEN_DIR="${CMAKE_CURRENT_SOURCE_DIR}/golden"
  FIXTURE_DIR="${CMAKE_CURRENT_SOURCE_DIR}/fixtures"
  SHARED_DIR="${PROJECT_SOURCE_DIR}/../shared")
if(CMOCKA_VERSION VERSION_GREATER_EQUAL 2) # which deprecates assertions that 1.1 has no others for
  target_compile_options(quark_test_helpers PUBLIC -Wno-deprecated-declarations)
endif()
# This one compiles the feature kernel again, with eight lanes and no special instructions.
set_source_files_properties(unit/test_kernel.c PROPERTIES COMPILE_OPTIONS "${kernel_options}")
foreach(source ${units})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE quark_test_helpers)
  add_test(NAME ${name} COMMAND ${name})
  set_property(TEST ${name} PROPERTY ENVIRONMENT OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive)
endforeach()
if(TARGET test_allocation)
  foreach(name malloc calloc realloc aligned_alloc strdup strndup qk_alloc qk_copy qk_grow)
    target_link_options(test_allocation PRIVATE "LINKER:--wrap=${name}")
  endforeach()
endif()

# Each fuzz/fuzz_NAME.c is a libFuzzer target. Without libFuzzer it replays fuzz/seeds/NAME.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/fuzz_*.c)
foreach(source ${fuzzers})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE quark_internal)
  if(QUARK_FUZZ)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(${name} PRIVATE fuzz/replay.c)
    string(REPLACE "fuzz_" "" subject ${name})
    file(GLOB seeds CONFIGURE_DEPENDS fuzz/seeds/${subject}/*)
    add_test(NAME ${name} COMMAND ${name} ${seeds})
  endif()
endforeach()

# Each probes/*.c gives the conformance tests a way into the library.
file(GLOB probes CONFIGURE_DEPENDS probes/*.c)
foreach(source ${probes})
  get_filename_component(name ${source} NAME_WE)
  add_executable(probe_${name} ${source})
  target_link_libraries(probe_${name} PRIVATE quark_internal)
endforeach()

# The example is built here so that it is linted; test_install.py builds it as a user would.
add_executable(example_pipeline ../examples/pipeline.c)
target_link_libraries(example_pipeline PRIVATE quark_static)
