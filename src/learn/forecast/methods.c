#include "learn/forecast/methods.h"

#include <math.h>

#include "base/memory.h"
#include "learn/readout/points.h"

const char *qk_classical_name(qk_classical_method method)
{
    static const char *const names[QK_METHODS] = {"theta",
                                                  "damped trend",
                                                  "ARIMA with drift",
                                                  "airline ARIMA",
                                                  "seasonal ARIMA",
                                                  "seasonal smoothing",
                                                  "autoregression",
                                                  "autoregression of changes",
                                                  "seasonal naive",
                                                  "mean"};
    return names[method];
}

static void add(qk_arima *model, qk_filter_kind kind, size_t lag, double start, double least,
                double most)
{
    model->filters[model->count++] = (qk_filter){kind, lag, start, least, most};
}

static void add_difference(qk_arima *model, size_t lag)
{
    add(model, QK_FILTER_DIFFERENCE, lag, 1, 1, 1);
}

static void add_mean(qk_arima *model, double share)
{
    add(model, QK_FILTER_MEAN, 0, share, share, share);
}

static void add_arma(qk_arima *model, double phi, double theta)
{
    add(model, QK_FILTER_AR, 1, phi, -0.9, 0.995);
    add(model, QK_FILTER_MA, 1, theta, -0.9, 0.98);
}

/* The moving average at the differenced season, and an autoregression at the shortest. */
static void add_seasonal_terms(qk_arima *model, const qk_methods *methods)
{
    const size_t shortest = (size_t)lround(methods->seasons.lengths[0]);
    if (shortest < methods->longest) {
        add(model, QK_FILTER_AR, shortest, 0.3, -0.5, 0.98);
        add(model, QK_FILTER_MA, shortest, 0.1, -0.5, 0.98);
    }
    add(model, QK_FILTER_MA, methods->longest, 0.6, 0, 0.97);
}

void qk_methods_init(qk_methods *out, const qk_seasons *seasons, size_t least_rows)
{
    *out = (qk_methods){.seasons = *seasons, .autoregression[1].differenced = true};
    for (size_t s = 0; s < seasons->count; s++) {
        /* A season of 365.25 rows would slip against its differences, and is mostly noise there. */
        const double length = seasons->lengths[s];
        if (length + 6 <= (double)least_rows && (length == round(length) || length < 100))
            out->longest = (size_t)lround(length);
    }
    qk_arima *model = &out->arima[QK_METHOD_THETA];
    add_difference(model, 1);
    add_mean(model, 0.5);
    add(model, QK_FILTER_MA, 1, 0.5, 0, 0.98);

    model = &out->arima[QK_METHOD_DAMPED_TREND];
    add_difference(model, 1);
    add(model, QK_FILTER_AR, 1, 0.9, 0.8, 0.98);
    add(model, QK_FILTER_MA, 1, 0.8, 0.2, 0.98);
    add(model, QK_FILTER_MA, 1, 0.3, -0.5, 0.98);

    model = &out->arima[QK_METHOD_DRIFT];
    add_difference(model, 1);
    add_mean(model, 1);
    add_arma(model, 0.2, 0.4);
    if (!out->longest)
        return;

    model = &out->arima[QK_METHOD_AIRLINE];
    add_difference(model, out->longest);
    add_difference(model, 1);
    add_arma(model, 0.1, 0.5);
    add_seasonal_terms(model, out);

    model = &out->arima[QK_METHOD_SEASONAL_ARIMA];
    add_difference(model, out->longest);
    add_mean(model, 1);
    add_arma(model, 0.8, 0.3);
    add_seasonal_terms(model, out);

    model = &out->arima[QK_METHOD_SEASONAL_SMOOTHING];
    add_difference(model, out->longest);
    add_arma(model, 0.8, 0.3);
    add_seasonal_terms(model, out);
}

static bool is_seasonal(const qk_arima *model)
{
    return model->filters[0].lag > 1;
}

/* A trend fades over as many rows as showed it. The slope is the change over `lag` rows. */
static void damp_trend(double *forecast, const double *values, size_t count, size_t steps,
                       size_t lag, double *scratch)
{
    double removed = 0;
    for (size_t step = 0; step < steps; step++) {
        const double before = step < lag ? values[count - lag + step] : scratch[step - lag];
        scratch[step] = forecast[step];
        removed -= (forecast[step] - before) / (double)lag * expm1(-(double)step / (double)count);
        forecast[step] -= removed;
    }
}

static void forecast_one(double *out, qk_methods *methods, qk_classical_method method,
                         const double *values, size_t count, size_t steps, bool estimate,
                         double *scratch)
{
    qk_arima *arima = &methods->arima[method];
    if (arima->count) {
        if (estimate)
            qk_arima_estimate(arima, values, count, scratch);
        qk_arima_forecast(out, arima, values, count, steps, scratch);
        if (method != QK_METHOD_SEASONAL_SMOOTHING)
            damp_trend(out, values, count, steps, arima->filters[0].lag, scratch);
    } else if (method == QK_METHOD_AUTOREGRESSION ||
               method == QK_METHOD_AUTOREGRESSION_OF_CHANGES) {
        qk_autoregression *model = &methods->autoregression[method != QK_METHOD_AUTOREGRESSION];
        if (estimate)
            qk_autoregression_estimate(model, values, count, scratch);
        qk_autoregression_forecast(out, model, values, count, steps, scratch);
        if (model->differenced)
            damp_trend(out, values, count, steps, 1, scratch);
    } else {
        const size_t season = qk_max(methods->longest, 1);
        const double mean = method == QK_METHOD_MEAN ? qk_mean(values, count) : NAN;
        for (size_t step = 0; step < steps; step++)
            out[step] =
                method == QK_METHOD_SEASONAL_NAIVE ? values[count - season + step % season] : mean;
    }
}

/* Methods with no season of their own forecast what the seasons' pattern leaves. */
quark_status qk_methods_forecast(double *out, qk_methods *methods, const double *values,
                                 size_t count, size_t steps, bool estimate, quark_error *error)
{
    const size_t length = count + steps;
    double *pattern = qk_alloc(length, (QK_MOST_FILTERS + 3) * sizeof *pattern);
    if (!pattern)
        return qk_no_memory(error);
    double *adjusted = pattern + length, *scratch = adjusted + length;
    const quark_status status =
        qk_seasons_pattern(pattern, values, count, steps, &methods->seasons, error);
    for (size_t t = 0; t < count; t++)
        adjusted[t] = values[t] - pattern[t];
    for (qk_classical_method method = 0; method < QK_METHODS && status == QUARK_OK;
         method++, out += steps) {
        const bool raw = method == QK_METHOD_SEASONAL_NAIVE || is_seasonal(&methods->arima[method]);
        forecast_one(out, methods, method, raw ? values : adjusted, count, steps, estimate,
                     scratch);
        for (size_t step = 0; !raw && step < steps; step++)
            out[step] += pattern[count + step];
    }
    free(pattern);
    return status;
}
