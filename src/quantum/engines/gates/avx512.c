/* Eight lanes. cmake/Kernels.cmake allows AVX-512 in this file. */
#include "quantum/engines/gates/simulator.h"

#ifdef __x86_64__
#define LANE_BITS 3
#include "quantum/engines/gates/kernel.h"

const qk_gates_kernel qk_gates_avx512 = GATES_KERNEL;
#endif
