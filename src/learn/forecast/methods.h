/* The classical forecasting methods that stand beside the model in a forecast. */
#ifndef QK_FORECAST_METHODS_H
#define QK_FORECAST_METHODS_H

#include "learn/forecast/arima.h"
#include "learn/forecast/autoregression.h"
#include "learn/forecast/season.h"

typedef enum {
    QK_METHOD_THETA,
    QK_METHOD_DAMPED_TREND,
    QK_METHOD_DRIFT,
    QK_METHOD_AIRLINE,
    QK_METHOD_SEASONAL_ARIMA,
    QK_METHOD_SEASONAL_SMOOTHING,
    QK_METHOD_AUTOREGRESSION,
    QK_METHOD_AUTOREGRESSION_OF_CHANGES,
    QK_METHOD_SEASONAL_NAIVE,
    QK_METHOD_MEAN,
    QK_METHODS
} qk_classical_method;

const char *qk_classical_name(qk_classical_method method);

/* Every method, with its coefficients as last estimated. */
typedef struct {
    qk_seasons seasons;
    size_t longest;             /* the longest season that is differenced, in rows; or 0 */
    qk_arima arima[QK_METHODS]; /* no filters: the method is of another kind, or does not apply */
    qk_autoregression autoregression[2];
} qk_methods;

/* For series of at least `least_rows`. */
void qk_methods_init(qk_methods *out, const qk_seasons *seasons, size_t least_rows);
/* out: QK_METHODS x steps; NaN for a method that does not apply. With `estimate`, which the first
 * call needs, the coefficients are estimated again from these values. */
quark_status qk_methods_forecast(double *out, qk_methods *methods, const double *values,
                                 size_t count, size_t steps, bool estimate, quark_error *error);

#endif
