/* Loops over short vectors, for code that needs no kernel of its own for each instruction set. */
#ifndef QK_BASE_SIMD_H
#define QK_BASE_SIMD_H

#include "base/system.h"

/* Compiles a function for AVX2 too, and has the loader choose. Neither copy fuses a multiplication
 * with an addition, so both give the same bits. */
#define QK_VECTORISED QK_CLONED_FOR("avx2")

/* Two or four numbers, at any address that suits one. */
typedef double qk_double2 __attribute__((vector_size(16), aligned(8), may_alias));
typedef double qk_double4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint64_t qk_bits4 __attribute__((vector_size(32), aligned(8), may_alias));

#define QK_JOIN(low, high) ((qk_double4){(low)[0], (low)[1], (high)[0], (high)[1]})

#endif
