/* Four lanes. cmake/Kernels.cmake allows AVX2 and FMA in this file. */
#include "quantum/engines/gates/simulator.h"

#ifdef __x86_64__
#define LANE_BITS 2
#include "quantum/engines/gates/kernel.h"

const qk_gates_kernel qk_gates_avx2 = GATES_KERNEL;
#endif
