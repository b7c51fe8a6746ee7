/* How far a projection P stretches the differences between rows (Johnson-Lindenstrauss). */
#ifndef QK_READOUT_DISTORTION_H
#define QK_READOUT_DISTORTION_H

#include <stddef.h>

/* The extremes of |P(u - v)|^2 / |u - v|^2. NaN if no two rows differ. */
typedef struct {
    double least, greatest;
} qk_distortion;

/* projection: outputs x inputs. rows: count x inputs. It takes every pair among at most 1,000
 * evenly spaced rows. */
qk_distortion qk_distortion_measure(const double *projection, size_t outputs, size_t inputs,
                                    const double *rows, size_t count);

#endif
