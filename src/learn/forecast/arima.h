/* Seasonal ARIMA as a chain of one-term filters, each feeding the next, that ends in white noise.
 * Exponential smoothing, its damped trend and the theta method are such chains too. */
#ifndef QK_FORECAST_ARIMA_H
#define QK_FORECAST_ARIMA_H

#include "base/error.h"

enum { QK_MOST_FILTERS = 10 };

typedef enum {
    QK_FILTER_DIFFERENCE, /* out[t] = in[t] - in[t - lag]; these come first */
    QK_FILTER_MEAN,       /* out[t] = in[t] - coefficient x the mean of `in` */
    QK_FILTER_AR,         /* out[t] = in[t] - coefficient in[t - lag] */
    QK_FILTER_MA          /* out[t] = in[t] + coefficient out[t - lag] */
} qk_filter_kind;

typedef struct {
    qk_filter_kind kind;
    size_t lag;
    double coefficient;
    double least, most; /* the range in which it is estimated; equal if it is fixed */
} qk_filter;

typedef struct {
    size_t count;
    qk_filter filters[QK_MOST_FILTERS];
} qk_arima;

/* Maximises the likelihood, from the coefficients that are there. `scratch` holds
 * (QK_MOST_FILTERS + 1) x count numbers, and for a forecast as many times count + steps. */
void qk_arima_estimate(qk_arima *model, const double *values, size_t count, double *scratch);
void qk_arima_forecast(double *out, const qk_arima *model, const double *values, size_t count,
                       size_t steps, double *scratch);

#endif
