/* Vectors of eight floats, one for each of eight windows, and their elementary functions. */
#ifndef QK_TRAINER_KERNEL_LANES_H
#define QK_TRAINER_KERNEL_LANES_H

#include <math.h>

#include "learn/trainer/batch.h"

#define INLINE static inline __attribute__((always_inline))

enum { LANES = QK_BATCH_LANES };

typedef float lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t lane_bits __attribute__((vector_size(4 * LANES)));

INLINE lanes broadcast(float value)
{
    return (lanes){value, value, value, value, value, value, value, value};
}

#ifdef __AVX2__
#include <immintrin.h>
#define root(v) ((lanes)_mm256_sqrt_ps(v))
#define larger(a, b) ((lanes)_mm256_max_ps(a, b))
#else
INLINE lanes root(lanes v)
{
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = sqrtf(v[lane]);
    return v;
}

INLINE lanes larger(lanes a, lanes b)
{
    const lane_bits first = a > b;
    return (lanes)(((lane_bits)a & first) | ((lane_bits)b & ~first));
}
#endif

INLINE double total(lanes v)
{
    float sum = 0;
    for (int lane = 0; lane < LANES; lane++)
        sum += v[lane];
    return sum;
}

/* exp(x) for x <= 0, as 2^n exp(x - n ln 2). It stops at exp(-30), so that no product of its
 * values is subnormal, which is slow. */
INLINE lanes exp_negative(lanes x)
{
    x = larger(x, broadcast(-30));
    const lanes shifted = x * 1.44269504F + 0x1.8p23F; /* its low bits hold n */
    const lanes n = shifted - 0x1.8p23F;
    const lanes r = x - n * 0.693359375F + n * 2.12194440e-4F;
    lanes sum = r * (1.0F / 720) + 1.0F / 120;
    sum = ((((sum * r + 1.0F / 24) * r + 1.0F / 6) * r + 0.5F) * r + 1) * r + 1;
    return sum * (lanes)((((lane_bits)shifted + 127) & 0xff) << 23);
}

INLINE lanes tanh_lanes(lanes x)
{
    const lane_bits sign = (lane_bits)x & INT32_MIN;
    const lanes fall = exp_negative(-2 * (lanes)((lane_bits)x ^ sign));
    return (lanes)((lane_bits)((1 - fall) / (1 + fall)) ^ sign);
}

/* Taylor series, for |x| <= pi / 2. */
INLINE lanes sin_lanes(lanes x)
{
    const lanes s = x * x;
    const lanes tail = (1 - s * (1.0F / 72) * (1 - s * (1.0F / 110))) * s * (1.0F / 42);
    return x * (1 - s * (1.0F / 6) * (1 - s * (1.0F / 20) * (1 - tail)));
}

INLINE lanes cos_lanes(lanes x)
{
    const lanes s = x * x;
    const lanes tail = 1 - s * (1.0F / 56) * (1 - s * (1.0F / 90) * (1 - s * (1.0F / 132)));
    return 1 - s * 0.5F * (1 - s * (1.0F / 12) * (1 - s * (1.0F / 30) * tail));
}

#endif
