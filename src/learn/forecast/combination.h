/* One forecast from the members', weighted at each step by their errors in the backtest. */
#ifndef QK_FORECAST_COMBINATION_H
#define QK_FORECAST_COMBINATION_H

#include "learn/forecast/backtest.h"

/* Each member's part in a forecast, averaged over the steps. Both scales of a method count as one.
 */
typedef struct {
    double model, methods[QK_METHODS];
} qk_shares;

/* out: the forecast's steps. `past` gets the same from each origin: origins x origins->steps. */
quark_status qk_combine(double *out, double *past, qk_shares *shares, const qk_backtest *backtest,
                        quark_error *error);

#endif
