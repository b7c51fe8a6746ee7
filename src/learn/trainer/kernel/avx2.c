/* cmake/Kernels.cmake allows AVX2 and FMA in this file alone. */
#include "learn/trainer/batch.h"

#ifdef __x86_64__
#include "learn/trainer/kernel/matrices.h"
#include "learn/trainer/kernel/passes.h"

const qk_batch_kernel qk_batch_avx2 = {forward, backward, product, profile, weigh};
#endif
