/* The moments of a cone's bits, and their slopes in its terms, for four circuits at once.
 * Moment S is the mean of (-1) to the sum of the bits in the set S. */
#ifndef QK_DIAGNOSIS_MOMENTS_H
#define QK_DIAGNOSIS_MOMENTS_H

#include "base/simd.h"
#include "run/diagnosis/cone.h"

enum { QK_CIRCUIT_LANES = 4 };

typedef struct {
    const qk_cone *cone;
    qk_double4 *moments; /* 2^bits */
    qk_double4 *slopes;  /* terms x 2^bits */
    qk_double4 *tape, *back[2];
} qk_moments;

/* False with no memory. Free it either way. */
bool qk_moments_create(qk_moments *out, const qk_cone *cone, bool slopes);
void qk_moments_free(qk_moments *work);
/* `values` are the cone's own terms. The slopes are filled if there is room for them. */
void qk_moments_evaluate(qk_moments *work, const double *const angles[QK_CIRCUIT_LANES],
                         const double *values, bool slopes);
/* Turns the frequencies of 2^bits outcomes into moments, or moments into 2^bits times those. */
void qk_walsh_lanes(qk_double4 *values, size_t rows, size_t bits);

#endif
