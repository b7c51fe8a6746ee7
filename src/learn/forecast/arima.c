/* Each filter starts as its own exact likelihood does (the innovations algorithm), so a short
 * series does not bias a seasonal term. Their product is near the exact likelihood of the chain. */
#include "learn/forecast/arima.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/forecast/simplex.h"
#include "learn/readout/points.h"

/* Writes `count` innovations of unit relative variance. Returns the sum of the logarithms of the
 * variances that it divided out. */
static double filter_ma(double *out, const double *in, size_t count, size_t lag, double theta)
{
    const double limit = 1 + theta * theta;
    double variance = limit, carry = 0, log_variances = 0;
    size_t t = 0;
    while (t < count && (t == 0 || variance > 1 + 1e-6)) {
        const double scale = 1 / sqrt(variance);
        const size_t end = qk_min(t + lag, count);
        log_variances += (double)(end - t) * log(variance);
        for (; t < end; t++)
            out[t] = (in[t] + (t < lag ? 0 : carry * out[t - lag])) * scale;
        carry = theta * scale;
        variance = limit - carry * carry;
    }
    for (; t < count; t++)
        out[t] = in[t] + theta * out[t - lag];
    return log_variances;
}

static double filter_ar(double *out, const double *in, size_t count, size_t lag, double phi)
{
    const size_t first = qk_min(lag, count);
    for (size_t t = 0; t < first; t++)
        out[t] = in[t] * sqrt(1 - phi * phi);
    for (size_t t = first; t < count; t++)
        out[t] = in[t] - phi * in[t - lag];
    return -(double)first * log(1 - phi * phi);
}

/* Row f of `stages` is the input of filter f, and `starts[f]` its first defined place. Returns
 * -2 log likelihood, up to a constant. */
static double run_filters(double *stages, size_t stride, size_t *starts, const qk_arima *model,
                          size_t count)
{
    double log_variances = 0;
    size_t start = starts[0] = 0;
    for (size_t f = 0; f < model->count; f++) {
        const qk_filter *filter = &model->filters[f];
        const double *in = stages + f * stride + start;
        double *out = stages + (f + 1) * stride + start;
        const size_t length = count - start;
        if (filter->kind == QK_FILTER_DIFFERENCE) {
            for (size_t t = filter->lag; t < length; t++)
                out[t] = in[t] - in[t - filter->lag];
            start += filter->lag;
        } else if (filter->kind == QK_FILTER_MEAN) {
            const double mean = filter->coefficient * qk_mean(in, length);
            for (size_t t = 0; t < length; t++)
                out[t] = in[t] - mean;
        } else {
            log_variances += (filter->kind == QK_FILTER_AR ? filter_ar : filter_ma)(
                out, in, length, filter->lag, filter->coefficient);
        }
        starts[f + 1] = start;
    }
    double squares = 1e-300;
    const double *noise = stages + model->count * stride;
    for (size_t t = start; t < count; t++)
        squares += noise[t] * noise[t];
    return (double)(count - start) * log(squares) + log_variances;
}

typedef struct {
    qk_arima *model;
    size_t open[QK_MOST_FILTERS], open_count; /* the filters that are estimated */
    double *stages;
    size_t count;
} estimation;

/* The search is unbounded: a coefficient is its range's middle + half its width x sin(point). */
static double deviance(const double *point, void *user)
{
    estimation *e = user;
    for (size_t i = 0; i < e->open_count; i++) {
        qk_filter *filter = &e->model->filters[e->open[i]];
        filter->coefficient =
            (filter->least + filter->most + (filter->most - filter->least) * sin(point[i])) / 2;
    }
    size_t starts[QK_MOST_FILTERS + 1];
    return run_filters(e->stages, e->count, starts, e->model, e->count);
}

void qk_arima_estimate(qk_arima *model, const double *values, size_t count, double *scratch)
{
    estimation e = {.model = model, .stages = scratch, .count = count};
    double point[QK_MOST_FILTERS];
    for (size_t f = 0; f < model->count; f++) {
        const qk_filter *filter = &model->filters[f];
        const double width = filter->most - filter->least;
        if (width > 0) {
            const double place = 2 * (filter->coefficient - filter->least) / width - 1;
            point[e.open_count] = asin(fmax(fmin(place, 1), -1));
            e.open[e.open_count++] = f;
        }
    }
    memcpy(scratch, values, count * sizeof *values);
    qk_simplex_minimise(point, e.open_count, deviance, &e, 0.4, 0.02);
    deviance(point, &e);
}

/* Future noise is 0, and each filter is undone in turn. */
void qk_arima_forecast(double *out, const qk_arima *model, const double *values, size_t count,
                       size_t steps, double *scratch)
{
    const size_t stride = count + steps;
    size_t starts[QK_MOST_FILTERS + 1];
    memcpy(scratch, values, count * sizeof *values);
    run_filters(scratch, stride, starts, model, count);
    memset(scratch + model->count * stride + count, 0, steps * sizeof *scratch);
    for (size_t f = model->count; f-- > 0;) {
        const qk_filter *filter = &model->filters[f];
        double *in = scratch + f * stride;
        const double *next = in + stride;
        double weight = filter->kind == QK_FILTER_DIFFERENCE ? 1 : filter->coefficient;
        if (filter->kind == QK_FILTER_MA) {
            double variance = 1 + weight * weight;
            for (size_t t = starts[f] + filter->lag; t < count; t += filter->lag)
                variance = 1 + weight * weight * (1 - 1 / variance);
            weight /= sqrt(variance);
        }
        for (size_t t = count; t < stride; t++) {
            if (filter->kind == QK_FILTER_MEAN)
                in[t] = next[t] + in[count - 1] - next[count - 1];
            else if (t < starts[f] + filter->lag)
                in[t] = next[t];
            else if (filter->kind == QK_FILTER_MA)
                in[t] = next[t] - weight * next[t - filter->lag];
            else
                in[t] = next[t] + weight * in[t - filter->lag];
        }
    }
    memcpy(out, scratch + count, steps * sizeof *out);
}
