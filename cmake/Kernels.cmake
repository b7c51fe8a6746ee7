# Each engine's kernel is compiled once for each instruction set, and chosen at run time. It is
# optimised in every build, since its loops only make sense unrolled.
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" QUARK_X86_64)

set(kernel_options -O2 -ffp-contract=off -Wno-psabi)
set(x86_options ${kernel_options} -mfma)
# Sanitizers take minutes over unrolled loops. They check the same source with its loops rolled up,
# in the portable kernel and in the tests' own; the x86 kernels keep the other tests quick.
if(QUARK_SANITIZE)
  list(APPEND kernel_options -O1 -DQK_KERNEL_ROLLED)
  list(APPEND x86_options -fno-sanitize=all)
endif()

foreach(engine src/quantum/engines/ising src/quantum/engines/gates)
  set_property(SOURCE ${engine}/portable.c PROPERTY COMPILE_OPTIONS ${kernel_options})
  if(QUARK_X86_64)
    set_property(SOURCE ${engine}/avx2.c PROPERTY COMPILE_OPTIONS ${x86_options} -mavx2)
    set_property(SOURCE ${engine}/avx512.c PROPERTY COMPILE_OPTIONS ${x86_options} -mavx512f)
  endif()
endforeach()

# The same for training an encoding. Its results may differ by processor, so the compiler may fuse.
set_property(SOURCE src/learn/trainer/kernel/portable.c PROPERTY COMPILE_OPTIONS ${kernel_options})
if(QUARK_X86_64)
  set_property(SOURCE src/learn/trainer/kernel/avx2.c
               PROPERTY COMPILE_OPTIONS ${x86_options} -mavx2 -ffp-contract=fast)
endif()
set_property(SOURCE src/learn/trainer/ridge.c PROPERTY COMPILE_OPTIONS -ftree-vectorize)

set_property(SOURCE src/hardware/simulator/lanes.c PROPERTY COMPILE_OPTIONS ${kernel_options})
