/* Vectors of 2^LANE_BITS doubles, over the vector extensions of GCC and Clang. All that depends on
 * the instruction set is `fused` and `root`. The compiler fuses nothing by itself, so a value's
 * bits do not depend on which copy of a loop computed it. */
#ifndef QK_ENGINES_VECTOR_H
#define QK_ENGINES_VECTOR_H

#include <complex.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "base/memory.h"
#include "base/number.h"

#define LANES (1 << LANE_BITS)

#if defined(QK_KERNEL_ROLLED)
#define INLINE static inline
#define UNROLLED
#elif defined(__clang__)
#pragma clang diagnostic ignored "-Wpass-failed" /* instrumentation can prevent the unrolling */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 24")
#endif

typedef double vector __attribute__((vector_size(8 * LANES)));
typedef int64_t lane_bits __attribute__((vector_size(8 * LANES)));

typedef struct {
    vector re, im;
} complex_vector;

#if LANES == 8 && defined(__AVX512F__)
#include <immintrin.h>
#define fused(a, b, c) (vector) _mm512_fmadd_pd(a, b, c)
#define root(v) (vector) _mm512_sqrt_pd(v)
#elif LANES == 4 && defined(__FMA__)
#include <immintrin.h>
#define fused(a, b, c) (vector) _mm256_fmadd_pd(a, b, c)
#define root(v) (vector) _mm256_sqrt_pd(v)
#elif LANES == 2 && defined(__aarch64__)
#include <arm_neon.h>
#define fused(a, b, c) (vector) vfmaq_f64(c, a, b)
#define root(v) (vector) vsqrtq_f64(v)
#else
INLINE vector fused(vector a, vector b, vector c)
{
    return a * b + c;
}

INLINE vector root(vector v)
{
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = sqrt(v[lane]);
    return v;
}
#endif

/* Has a value loaded once. GCC would otherwise read its memory again at each use. */
INLINE vector held(vector v)
{
#if (LANES == 8 && defined(__AVX512F__)) || (LANES == 4 && defined(__AVX__))
    __asm__("" : "+v"(v));
#endif
    return v;
}

INLINE vector splat(double value)
{
    return value - (vector){0};
}

INLINE lane_bits lane_numbers(void)
{
    lane_bits numbers = {0};
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = lane;
    return numbers;
}

INLINE vector choose(lane_bits condition, vector yes, vector no)
{
    return (vector)((condition & (lane_bits)yes) | (~condition & (lane_bits)no));
}

/* `one` in the lanes where the qubit, which lies within the vector, is 1; `zero` in the others. */
INLINE vector by_lane_qubit(size_t qubit, vector zero, vector one)
{
    return choose(-(lane_numbers() >> (int64_t)qubit & 1), one, zero);
}

/* Lane l gets lane l ^ mask. A constant mask makes it one instruction. */
INLINE vector flip_lanes(vector v, size_t mask)
{
#ifdef __clang__
    vector flipped = v;
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++)
        flipped[lane] = v[lane ^ mask];
    return flipped;
#else
    return __builtin_shuffle(v, lane_numbers() ^ (int64_t)mask);
#endif
}

INLINE complex_vector splat_complex(double complex value)
{
    return (complex_vector){splat(creal(value)), splat(cimag(value))};
}

INLINE complex_vector load(const complex_vector *at)
{
    return (complex_vector){held(at->re), held(at->im)};
}

INLINE complex_vector times(complex_vector a, complex_vector b)
{
    return (complex_vector){fused(-a.im, b.im, a.re * b.re), fused(a.im, b.re, a.re * b.im)};
}

INLINE complex_vector scaled(complex_vector a, vector factor)
{
    return (complex_vector){a.re * factor, a.im * factor};
}

/* Entry i, of `stride` vectors, becomes the sum over j of (-1)^(i . j) entry j. */
INLINE void walsh_hadamard(vector *values, size_t size, size_t stride)
{
    for (size_t bit = 1; bit < size; bit *= 2) {
        for (size_t i = 0; i < size; i = (i + bit + 1) & ~bit) {
            UNROLLED
            for (size_t part = 0; part < stride; part++) {
                vector *low = values + i * stride + part, *high = low + bit * stride;
                const vector a = *low, b = *high;
                *low = a + b;
                *high = a - b;
            }
        }
    }
}

/* The sum over k of x^k / (first + k step)!, up to the term with last!. */
INLINE vector taylor(vector x, int first, int step, int last)
{
    double factorial = 1;
    UNROLLED
    for (int k = 2; k <= last; k++)
        factorial *= k;
    vector sum = splat(1 / factorial);
    UNROLLED
    for (int k = last - 1; k >= first; k--) {
        factorial /= k + 1;
        if ((k - first) % step == 0)
            sum = fused(sum, x, splat(1 / factorial));
    }
    return sum;
}

/* tanh x = e / (e + 2), where e = exp(2 x) - 1 = 2^k (exp(r) - 1) + 2^k - 1 and |r| < 0.35. */
INLINE vector hyperbolic_tangent(vector x)
{
    const vector saturated = splat(20), rounder = splat(0x1.8p52 + 1023);
    const double ln2_high = 0x1.62e42fefa3800p-1, ln2_low = 0x1.ef35793c76730p-45;
    x = choose(x > saturated, saturated, choose(x < -saturated, -saturated, x));
    /* The sum's lowest bits are k + 1023, the exponent of 2^k. */
    const vector sum = fused(x, splat(2 / M_LN2), rounder), k = sum - rounder;
    const vector power = (vector)(((lane_bits)sum & 0x7FF) << 52);
    const vector r = fused(k, splat(-ln2_low), fused(k, splat(-ln2_high), x + x));
    const vector e = fused(power * r, taylor(r, 1, 1, 13), power - 1);
    return e / (e + 2);
}

/* cos x + i sin x, for |x| up to pi / 2. */
INLINE complex_vector unit_circle(vector x)
{
    const vector square = -x * x;
    return (complex_vector){taylor(square, 0, 2, 22), x * taylor(square, 1, 2, 21)};
}

#endif
