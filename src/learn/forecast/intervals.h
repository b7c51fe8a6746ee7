/* Intervals from the combined forecast's own errors in the backtest. */
#ifndef QK_FORECAST_INTERVALS_H
#define QK_FORECAST_INTERVALS_H

#include "learn/forecast/backtest.h"

/* out: a half width for each step. `forecast` and `past` are those of qk_combine. Returns whether
 * the errors were taken to grow with the level. */
bool qk_intervals_estimate(double *out, const double *forecast, const double *past,
                           const qk_backtest *backtest, double level);

#endif
