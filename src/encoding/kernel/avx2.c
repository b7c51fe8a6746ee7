/* cmake/Kernels.cmake allows AVX2 and FMA in this file alone. */
#include "encoding/batch.h"

#ifdef __x86_64__
#include "encoding/kernel/matrices.h"
#include "encoding/kernel/passes.h"

const qk_batch_kernel qk_batch_avx2 = {forward, backward, product, profile, weigh};
#endif
