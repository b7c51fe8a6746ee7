/* Numbers that stand for no value. */
#ifndef QK_DATASET_MARKERS_H
#define QK_DATASET_MARKERS_H

#include <float.h>
#include <math.h>
#include <stddef.h>

enum { QK_MAX_MARKERS = 16 };
typedef struct {
    size_t count;
    double values[QK_MAX_MARKERS];
} qk_markers;

/* NaN if the value is a marker, or a marker rounded to single precision; else the value. */
static inline double qk_unless_marked(double value, const qk_markers *markers)
{
    for (size_t i = 0; i < markers->count; i++) {
        const double marker = markers->values[i];
        if (value == marker || (fabs(marker) <= FLT_MAX && value == (float)marker))
            return NAN;
    }
    return value;
}

#endif
