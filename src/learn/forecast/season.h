/* Seasons: finding their lengths, and the pattern that repeats with each. */
#ifndef QK_FORECAST_SEASON_H
#define QK_FORECAST_SEASON_H

#include "learn/model/forecasting.h"

/* Keeps those of the calendar's seasons that the values bear out, then adds any that the values
 * alone show. No value may be NaN. */
quark_status qk_seasons_detect(qk_seasons *out, const double *values, size_t count,
                               const qk_seasons *calendar, quark_error *error);

/* The sum of the seasons' patterns at `count` values and the `steps` rows after them. Seasons that
 * the values do not cover are passed over. */
quark_status qk_seasons_pattern(double *out, const double *values, size_t count, size_t steps,
                                const qk_seasons *seasons, quark_error *error);

#endif
