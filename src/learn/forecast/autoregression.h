/* Autoregression of a long order, by Burg's method, which always gives a stable one. */
#ifndef QK_FORECAST_AUTOREGRESSION_H
#define QK_FORECAST_AUTOREGRESSION_H

#include <stdbool.h>
#include <stddef.h>

enum { QK_LONGEST_ORDER = 64 };

typedef struct {
    bool differenced;
    size_t order;
    double coefficients[QK_LONGEST_ORDER]; /* of lags 1 to `order`, about the mean */
} qk_autoregression;

/* Chooses the order by AICc. `scratch` holds 2 x count numbers, and count + steps for a forecast.
 */
void qk_autoregression_estimate(qk_autoregression *model, const double *values, size_t count,
                                double *scratch);
void qk_autoregression_forecast(double *out, const qk_autoregression *model, const double *values,
                                size_t count, size_t steps, double *scratch);

#endif
