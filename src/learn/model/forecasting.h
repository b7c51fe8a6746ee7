/* What a fit was told or found about the target's seasons and bounds, for later forecasts. */
#ifndef QK_MODEL_FORECASTING_H
#define QK_MODEL_FORECASTING_H

#include "base/json.h"

enum { QK_MOST_SEASONS = 4, QK_LONGEST_SEASON = 10000 };

typedef struct {
    size_t count;
    double lengths[QK_MOST_SEASONS]; /* in rows, shortest first; they need not be whole */
} qk_seasons;

typedef struct {
    bool combined; /* classical methods join the model in forecasts; not so in 0.1.0's models */
    bool keep_outliers;
    bool seasons_given; /* else they are the training rows', and a forecast finds its own */
    qk_seasons seasons;
    double floor, ceiling; /* NaN: detected; infinite: none. Read only if `combined` */
} qk_forecasting;

/* Keeps the lengths in order. There must be room. */
void qk_seasons_add(qk_seasons *seasons, double length);
/* The text of --season: lengths separated by commas, or "none". */
quark_status qk_seasons_parse(qk_seasons *out, const char *text, quark_error *error);
/* Such as "24 and 168 rows". */
void qk_seasons_phrase(qk_buffer *words, const qk_seasons *seasons);
quark_status qk_bounds_check(double floor, double ceiling, quark_error *error);

/* Members of a model file's "forecast". */
void qk_forecasting_write(qk_json *json, const qk_forecasting *forecasting);
quark_status qk_forecasting_parse(qk_forecasting *out, const cJSON *forecast, quark_error *error);

#endif
