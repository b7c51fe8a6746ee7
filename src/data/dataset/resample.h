/* Bringing one channel of a sequence to the length of a model's window. */
#ifndef QK_DATASET_RESAMPLE_H
#define QK_DATASET_RESAMPLE_H

#include <stdbool.h>
#include <stddef.h>

/* Fills each NaN on the line between its neighbours, and holds the first and last values outwards.
 * False if there is no value at all. */
bool qk_interpolate_gaps(double *values, size_t count);
/* out[i * stride] for i < length: the values at evenly spaced places from the first to the last.
 * A triangular filter interpolates linearly when stretching, and averages when shrinking, so that
 * no value is skipped. The same length gives a copy. */
void qk_resample(double *out, size_t length, size_t stride, const double *values, size_t count);

#endif
