/* Numbers that stand for no value. */
#ifndef QK_DATASET_MARKERS_H
#define QK_DATASET_MARKERS_H

#include "data/dataset/windows.h"
#include <float.h>
#include <math.h>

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
