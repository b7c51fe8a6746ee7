/* Four lanes. cmake/Kernels.cmake allows AVX2 and FMA in this file alone. */
#include "quantum/engines/ising/job.h"

#ifdef __x86_64__
#define LANE_BITS 2
#include "quantum/engines/ising/kernel.h"

const qk_feature_kernel qk_kernel_avx2 = {"avx2", LANE_BITS, workspace_bytes, run_task};
#endif
