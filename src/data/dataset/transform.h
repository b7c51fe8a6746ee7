/* What may be made of a sequence's channel before it is resampled. A linear projection of the raw
 * values cannot ignore a shift in time or in level, and each of these ignores one. */
#ifndef QK_DATASET_TRANSFORM_H
#define QK_DATASET_TRANSFORM_H

#include <stddef.h>

typedef enum {
    QK_TRANSFORM_NONE,
    QK_TRANSFORM_DIFFERENCES, /* x[i + 1] - x[i] */
    QK_TRANSFORM_SPECTRUM, /* sqrt(|Fourier coefficient| / sqrt(rows)) of x - mean, up to Nyquist */
    QK_TRANSFORM_QUANTILES, /* x, sorted */
    QK_TRANSFORMS
} qk_transform;

const char *qk_transform_name(qk_transform transform);
/* QK_TRANSFORMS if there is none of that name. */
qk_transform qk_transform_find(const char *name);

/* The room that qk_transform_apply needs, in multiples of the values' count. */
enum { QK_TRANSFORM_ROOM = 4 };

/* In place, on finite values. Returns how many there then are, at least 1. */
size_t qk_transform_apply(double *values, size_t count, qk_transform transform);

#endif
