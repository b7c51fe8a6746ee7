#include "learn/forecast/autoregression.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/points.h"

/* Writes the values or their differences, less the mean, which it returns. */
static double centre(double *out, size_t *count, const qk_autoregression *model,
                     const double *values)
{
    *count -= model->differenced;
    for (size_t t = 0; t < *count; t++)
        out[t] = model->differenced ? values[t + 1] - values[t] : values[t];
    const double mean = qk_mean(out, *count);
    for (size_t t = 0; t < *count; t++)
        out[t] -= mean;
    return mean;
}

void qk_autoregression_estimate(qk_autoregression *model, const double *values, size_t count,
                                double *scratch)
{
    double *forward = scratch, *backward = scratch + count;
    centre(forward, &count, model, values);
    memcpy(backward, forward, count * sizeof *forward);
    double current[QK_LONGEST_ORDER], former[QK_LONGEST_ORDER];
    const double n = (double)count;
    double log_variance = 0, best = 0;
    model->order = 0;
    for (size_t order = 1; order <= qk_min(count / 4, QK_LONGEST_ORDER); order++) {
        double products = 0, squares = 0;
        for (size_t t = order; t < count; t++) {
            products += forward[t] * backward[t - order];
            squares += forward[t] * forward[t] + backward[t - order] * backward[t - order];
        }
        const double reflection = 2 * products / squares;
        if (!(fabs(reflection) < 1))
            return;
        for (size_t t = order; t < count; t++) {
            const double error = forward[t];
            forward[t] -= reflection * backward[t - order];
            backward[t - order] -= reflection * error;
        }
        memcpy(former, current, (order - 1) * sizeof *current);
        for (size_t lag = 0; lag + 1 < order; lag++)
            current[lag] -= reflection * former[order - 2 - lag];
        current[order - 1] = reflection;
        log_variance += log1p(-reflection * reflection);
        const double criterion = n * log_variance + 2 * (double)order * n / (n - (double)order - 2);
        if (criterion < best) {
            best = criterion;
            model->order = order;
            memcpy(model->coefficients, current, order * sizeof *current);
        }
    }
}

void qk_autoregression_forecast(double *out, const qk_autoregression *model, const double *values,
                                size_t count, size_t steps, double *scratch)
{
    double level = values[count - 1];
    const double mean = centre(scratch, &count, model, values);
    for (size_t t = count; t < count + steps; t++) {
        scratch[t] = 0;
        for (size_t lag = 1; lag <= model->order; lag++)
            scratch[t] += model->coefficients[lag - 1] * scratch[t - lag];
        out[t - count] = level = mean + scratch[t] + (model->differenced ? level : 0);
    }
}
