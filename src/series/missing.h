/* Numbers that stand for no value, and cells that are no number. */
#ifndef QK_SERIES_MISSING_H
#define QK_SERIES_MISSING_H

#include "series/series.h"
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

/* Makes NaN of every value that equals a number among the user's markers, which may be NULL. */
quark_status qk_missing_apply(quark_series *series, const char *markers, quark_error *error);
/* Warns of stray cells, and of values that look like markers. */
void qk_missing_report(quark_series *series);

#endif
