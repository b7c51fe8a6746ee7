/* Wild values: a few that lie far beyond both their neighbours and all the rest of a column. */
#ifndef QK_DATASET_OUTLIERS_H
#define QK_DATASET_OUTLIERS_H

#include "data/dataset/series.h"
#include "data/dataset/windows.h"

/* A series that shares all but the columns in which values were replaced. */
typedef struct {
    quark_series series;
    const quark_series *original;
} qk_screened;

/* Warns of the outliers in the model's columns and, with `replace`, gives each the value that its
 * neighbours suggest. The last `held_out` rows have no say in what is wild before them. Free `out`
 * after a failure too. */
quark_status qk_series_screen(qk_screened *out, const quark_series *series,
                              const qk_columns *columns, size_t held_out, bool replace,
                              const quark_context *context, quark_error *error);
void qk_screened_free(qk_screened *screened);

#endif
