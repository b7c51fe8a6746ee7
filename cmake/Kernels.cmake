# The feature kernel is compiled once for each instruction set, and chosen at run time. It is
# optimised in every build, since its loops only make sense unrolled.
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" QUARK_X86_64)

set(kernel_options -O2 -ffp-contract=off -Wno-psabi)
set(kernel_options_avx2 -mavx2 -mfma)
set(kernel_options_avx512 -mavx512f -mfma)
foreach(kernel portable avx2 avx512)
  set(options ${kernel_options})
  if(QUARK_X86_64)
    list(APPEND options ${kernel_options_${kernel}})
  endif()
  set_source_files_properties(src/reservoir/kernel/${kernel}.c PROPERTIES COMPILE_OPTIONS
                              "${options}")
endforeach()
