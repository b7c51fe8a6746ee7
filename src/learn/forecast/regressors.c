/* Slopes are fitted on differences, so that a shared trend or season does not pass for a cause. */
#include "learn/forecast/regressors.h"

#include <math.h>

#include "base/memory.h"
#include "learn/readout/linear.h"

static double input_at(const qk_regressors *regressors, size_t index, size_t row)
{
    const qk_windows *past = &regressors->inputs->past;
    return past->values[row * past->inputs + regressors->items[index].input];
}

static void describe_input(qk_regressors *regressors, size_t index, const qk_history *history)
{
    qk_regressor *item = &regressors->items[index];
    const size_t end = history->first + history->count;
    for (size_t row = history->first; row < end; row++)
        item->mean += input_at(regressors, index, row) / (double)history->count;
    double products = 0, squares = 0, previous = 0;
    for (size_t row = history->first; row < end; row++) {
        const double value = input_at(regressors, index, row) - item->mean;
        products += value * previous;
        squares += value * value;
        previous = value;
    }
    item->correlation = squares > 0 ? fmax(products / squares, 0) : 0;
}

/* (1 - B)(1 - B^season) at `at`, whose rows lie `stride` apart. No season if it is 0. */
static double difference(const double *at, size_t stride, size_t season)
{
    const double *earlier = at - season * stride;
    return *at - *(at - stride) - (season ? *earlier - *(earlier - stride) : 0);
}

static quark_status fit_slopes(qk_regressors *out, qk_linear *linear, const qk_history *history,
                               quark_error *error)
{
    const qk_windows *past = &out->inputs->past;
    const size_t shortest = history->seasons.count ? (size_t)history->seasons.lengths[0] : 0;
    const size_t season = 3 * shortest <= history->count ? shortest : 0;
    double row[QK_MOST_REGRESSORS + 1];
    size_t used = 0;
    for (size_t t = season + 1; t < history->count; t++) {
        const double label = difference(history->values + t, 1, season);
        if (isnan(label))
            continue;
        for (size_t i = 0; i < out->count; i++)
            row[i] =
                difference(past->values + (history->first + t) * past->inputs + out->items[i].input,
                           past->inputs, season);
        const quark_status status = qk_linear_add(linear, row, &label, 1, NULL, error);
        if (status != QUARK_OK)
            return status;
        used++;
    }
    if (used < 4 * out->count + 4) {
        out->count = 0;
        return QUARK_OK;
    }
    /* The inputs span [-1, 1], so this ridge silences only one that hardly moves. */
    const quark_status status = qk_linear_solve(row, linear, 1e-4 * (double)used, NULL, error);
    for (size_t i = 0; i < out->count; i++)
        out->items[i].slope = row[i];
    return status;
}

quark_status qk_regressors_fit(qk_regressors *out, const qk_forecast_inputs *inputs,
                               const qk_history *history, quark_error *error)
{
    *out = (qk_regressors){.inputs = inputs};
    for (size_t input = 0; input < inputs->past.inputs && out->count < QK_MOST_REGRESSORS;
         input++) {
        size_t step = 0;
        while (step < inputs->known_steps &&
               isnan(qk_known_input(inputs, inputs->past.rows, step, input)))
            step++;
        if (step < inputs->known_steps) {
            out->items[out->count].input = input;
            describe_input(out, out->count++, history);
        }
    }
    if (out->count == 0)
        return QUARK_OK;
    qk_linear *linear = NULL;
    quark_status status = qk_linear_create(&linear, out->count, error);
    if (status == QUARK_OK)
        status = fit_slopes(out, linear, history, error);
    qk_linear_free(linear);
    return status;
}

double qk_regressors_effect(const qk_regressors *regressors, size_t row)
{
    double effect = 0;
    for (size_t i = 0; i < regressors->count; i++)
        effect +=
            regressors->items[i].slope * (input_at(regressors, i, row) - regressors->items[i].mean);
    return effect;
}

void qk_regressors_add(double *forecast, const qk_regressors *regressors, size_t origin,
                       size_t steps)
{
    for (size_t i = 0; i < regressors->count; i++) {
        const qk_regressor *item = &regressors->items[i];
        double deviation = input_at(regressors, i, origin - 1) - item->mean;
        for (size_t step = 0; step < steps; step++) {
            const double known = qk_known_input(regressors->inputs, origin, step, item->input);
            deviation = isnan(known) ? item->correlation * deviation : known - item->mean;
            forecast[step] += item->slope * deviation;
        }
    }
}
