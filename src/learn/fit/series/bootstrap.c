/* What a model keeps for forecasts: its latest errors out of sample, and for each input other than
 * the target a regression on that input's own past, with its errors at the same times. */
#include <string.h>

#include "base/memory.h"
#include "learn/fit/series/series.h"

enum { MOST_ERRORS = 1000, FEWEST_ERRORS = 100, MOST_SHOCKS = 20000 };
/* Wider data is held at its last values; and the regressions see only so many windows. */
enum { MOST_REGRESSED = 64, MOST_WINDOWS = 3000 };

/* The held-out errors, preceded by those of the validation if they are few. `windows` gets the
 * index of each one's window. */
static void gather_errors(qk_bootstrap *bootstrap, size_t *windows, const qk_fitting *fit)
{
    const qk_sample *sample = &fit->series->sample;
    const size_t held_out = fit->test.count;
    for (size_t back = 1; back <= bootstrap->count; back++) {
        const size_t at = bootstrap->count - back;
        windows[at] = back <= held_out ? fit->series->cv.windows.count - back
                                       : sample->picks[sample->count - (back - held_out)];
        for (size_t t = 0; t < fit->targets; t++) {
            const qk_series_target *target = &fit->series->targets[t];
            bootstrap->errors[at * fit->targets + t] =
                back <= held_out ? target->cv.windows.labels[windows[at]] -
                                       fit->outcomes[t].predictions[QK_BY_MODEL][held_out - back]
                                 : target->residuals[sample->rolling.checked - (back - held_out)];
        }
    }
}

/* One input as a series of its own, whose windows are the model's less their last row, which is
 * the label. Only rows inside windows are used, because a run keeps no others. */
static void isolate(qk_windows *past, const qk_windows *windows, size_t input)
{
    for (size_t row = 0; row < windows->rows; row++)
        past->values[row] = windows->values[row * windows->inputs + input];
    for (size_t i = 0; i < windows->count; i++) {
        past->ends[i] = qk_max(windows->ends[i], 1) - 1;
        past->labels[i] = past->values[windows->ends[i]];
    }
}

/* `weights` has a place for each row of the model's window, then the intercept. */
static quark_status continue_input(double *weights, const qk_windows *past,
                                   const qk_cross_validation *whole, quark_error *error)
{
    const size_t window = whole->windows.window;
    if (whole->windows.inputs > MOST_REGRESSED) {
        weights[window - 1] = 1;
        return QUARK_OK;
    }
    const size_t train = qk_min(whole->train, MOST_WINDOWS);
    const qk_windows latest = qk_windows_slice(past, whole->train - train, train);
    const qk_columns unscaled = {.offsets = &(double){0}, .scales = &(double){1}, .horizon = 1};
    const qk_cross_validation cv =
        qk_cross_validation_make(&latest, train, &unscaled, whole->seed, &whole->quiet);
    qk_linear_term_fit fit;
    const quark_status status = qk_linear_term_regress(&fit, &cv, true, error);
    if (status == QUARK_OK)
        memcpy(weights + window - past->window, fit.weights, fit.size * sizeof *weights);
    qk_linear_term_fit_free(&fit);
    return status;
}

/* The window that ends on the label's row, or the last one before it. */
static size_t window_at_label(const qk_windows *windows, size_t index, size_t horizon)
{
    const size_t row = windows->ends[index] + horizon;
    while (index + 1 < windows->count && windows->ends[index + 1] <= row)
        index++;
    return index;
}

static quark_status continue_inputs(qk_fitting *fit, const size_t *times, quark_error *error)
{
    const qk_cross_validation *cv = &fit->series->cv;
    const qk_windows *windows = &cv->windows;
    const size_t inputs = windows->inputs, size = windows->window + 1;
    qk_bootstrap *bootstrap = &fit->model->bootstrap;
    bootstrap->weights = qk_alloc(inputs * size, sizeof *bootstrap->weights);
    bootstrap->shocks = qk_alloc(bootstrap->count * inputs, sizeof *bootstrap->shocks);
    qk_windows past = {.values = qk_alloc(windows->rows, sizeof(double)),
                       .rows = windows->rows,
                       .inputs = 1,
                       .window = qk_max(windows->window - 1, 1),
                       .count = windows->count,
                       .ends = qk_alloc(windows->count, sizeof(size_t)),
                       .labels = qk_alloc(windows->count, sizeof(double))};
    const bool whole =
        bootstrap->weights && bootstrap->shocks && past.values && past.ends && past.labels;
    quark_status status = whole ? QUARK_OK : qk_no_memory(error);
    for (size_t input = 0; input < inputs && status == QUARK_OK; input++) {
        if (input == cv->own)
            continue;
        double *weights = bootstrap->weights + input * size;
        isolate(&past, windows, input);
        status = continue_input(weights, &past, cv, error);
        for (size_t i = 0; i < bootstrap->count; i++)
            bootstrap->shocks[i * inputs + input] = qk_linear_term_residual(
                weights + windows->window - past.window, &past,
                window_at_label(windows, times[i], fit->model->columns.horizon));
    }
    qk_windows_free(&past);
    return status;
}

quark_status qk_series_bootstrap(qk_fitting *fit, quark_error *error)
{
    const qk_cross_validation *cv = &fit->series->cv;
    const size_t held_out = fit->test.count, inputs = cv->windows.inputs;
    const size_t most = qk_max(qk_min(MOST_ERRORS, MOST_SHOCKS / inputs), FEWEST_ERRORS);
    const size_t wanted = held_out ? qk_min(qk_max(held_out, FEWEST_ERRORS), most) : most;
    qk_bootstrap *bootstrap = &fit->model->bootstrap;
    bootstrap->count = qk_min(wanted, held_out + fit->series->sample.rolling.checked);
    bootstrap->errors = qk_alloc(bootstrap->count, fit->targets * sizeof *bootstrap->errors);
    size_t *times = qk_alloc(bootstrap->count, sizeof *times);
    quark_status status = bootstrap->errors && times ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK)
        gather_errors(bootstrap, times, fit);
    if (status == QUARK_OK && (inputs > 1 || cv->own == SIZE_MAX))
        status = continue_inputs(fit, times, error);
    free(times);
    return status;
}
