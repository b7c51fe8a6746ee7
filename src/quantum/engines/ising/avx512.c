/* Eight lanes. cmake/Kernels.cmake allows AVX-512 in this file alone. */
#include "quantum/engines/ising/job.h"

#ifdef __x86_64__
#define LANE_BITS 3
#include "quantum/engines/ising/kernel.h"

const qk_feature_kernel qk_kernel_avx512 = {"avx512", LANE_BITS, workspace_bytes, run_task};
#endif
