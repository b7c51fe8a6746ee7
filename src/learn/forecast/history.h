/* The latest values of one target, and what they say about where it can go. */
#ifndef QK_FORECAST_HISTORY_H
#define QK_FORECAST_HISTORY_H

#include "data/dataset/outliers.h"
#include "learn/forecast/season.h"

typedef struct {
    size_t first, count; /* the series' rows that it holds; none if the target is absent */
    double *values;      /* NaN where missing or an outlier; the first is not */
    double *filled;      /* the same, with gaps interpolated about the seasons' pattern */
    qk_seasons seasons;
    double least, most; /* over all the rows, the earlier ones too */
    size_t at_most;     /* rows that equal `most` */
    double fall, rise;  /* how fast `least` and `most` have lately been moving, for each row */
} qk_history;

/* From the first `rows` of a column, which is SIZE_MAX if the series lacks it. `given` is NULL to
 * detect the seasons. Free it after a failure too. */
quark_status qk_history_read(qk_history *out, const qk_screened *screened, size_t column,
                             size_t rows, const qk_markers *missing, const qk_seasons *given,
                             quark_error *error);
void qk_history_free(qk_history *history);

#endif
