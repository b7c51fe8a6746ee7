/* Numbers that stand for no value, and cells that are no number. */
#ifndef QK_IO_MISSING_H
#define QK_IO_MISSING_H

#include "data/dataset/markers.h"
#include "data/dataset/series.h"

/* Makes NaN of every value that equals a number among the user's markers, which may be NULL. */
quark_status qk_missing_apply(quark_series *series, const char *markers, quark_error *error);
/* Warns of invalid cells, and of values that look like markers. */
void qk_missing_report(quark_series *series);

#endif
