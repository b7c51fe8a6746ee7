/* The effect on a target of inputs in the same row whose future is known. The classical methods
 * forecast what it leaves. */
#ifndef QK_FORECAST_REGRESSORS_H
#define QK_FORECAST_REGRESSORS_H

#include "learn/forecast/history.h"
#include "learn/forecast/inputs.h"

enum { QK_MOST_REGRESSORS = 64 };

typedef struct {
    size_t input;
    double slope, mean;
    double correlation; /* of one row with the next */
} qk_regressor;

typedef struct {
    const qk_forecast_inputs *inputs;
    size_t count;
    qk_regressor items[QK_MOST_REGRESSORS];
} qk_regressors;

quark_status qk_regressors_fit(qk_regressors *out, const qk_forecast_inputs *inputs,
                               const qk_history *history, quark_error *error);
/* In a row of the past. */
double qk_regressors_effect(const qk_regressors *regressors, size_t row);
/* Adds the effect to a forecast from `origin`. An input that is no longer known returns to its
 * mean. */
void qk_regressors_add(double *forecast, const qk_regressors *regressors, size_t origin,
                       size_t steps);

#endif
