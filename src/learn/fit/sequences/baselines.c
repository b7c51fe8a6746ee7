/* The classical methods that a model of sequences is scored beside. Each is tuned by leave-one-out
 * error, as the model is. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/dataset/resample.h"
#include "learn/fit/sequences/dtw.h"
#include "learn/fit/sequences/fitting.h"
#include "learn/fit/sequences/kernel.h"

enum { MOST_BAND_TUNED = 200, SHORTEST_WARPED = 16 };

/* Cells of the warping tables, times channels: a second or two. */
#define MOST_WARPING 3e9

static double *blank_predictions(qk_supervised *fit, qk_method method)
{
    const qk_labelled *test = &fit->split->test;
    return fit->predictions[method] = qk_alloc(test->windows.count, test->outputs * sizeof(double));
}

quark_status qk_supervised_predict(qk_readout **readout, qk_supervised *fit, qk_method method,
                                   const double *train, const double *test, size_t width,
                                   quark_error *error)
{
    const qk_split *split = fit->split;
    quark_fit_options fixed = *fit->options;
    if (method >= QK_BY_PROJECTED) {
        fixed.nu = fixed.ridge = fixed.max_norm = NAN;
        fixed.xi = method == QK_BY_LINEAR ? sqrt((double)width) : NAN;
        fixed.readout = method == QK_BY_LINEAR ? "linear" : NULL;
    }
    qk_readout *trained = NULL;
    double *out = blank_predictions(fit, method);
    quark_status status =
        out ? qk_kernel_train(&trained, &split->train, &split->columns, train, width, &fixed, true,
                              readout ? fit->context : &fit->quiet, error)
            : qk_no_memory(error);
    if (status == QUARK_OK && split->test.windows.count > 0)
        status =
            qk_readout_predict(out, trained, test, split->test.windows.count, &fit->quiet, error);
    if (readout)
        *readout = trained;
    else
        qk_readout_free(trained);
    return status;
}

/* The mean of each target; or each class's share, of which the majority's is the highest. */
static quark_status predict_constant(qk_supervised *fit, quark_error *error)
{
    const qk_labelled *train = &fit->split->train;
    double *out = blank_predictions(fit, QK_BY_CONSTANT);
    for (size_t o = 0; out && o < train->outputs; o++) {
        double sum = 0;
        for (size_t i = 0; i < train->windows.count; i++)
            sum += train->labels[o * train->windows.count + i];
        for (size_t i = 0; i < fit->split->test.windows.count; i++)
            out[i * train->outputs + o] = sum / (double)train->windows.count;
    }
    return out ? QUARK_OK : qk_no_memory(error);
}

/* The sequences with their mean put back, since warping moves it too, in `length` rows. */
static qk_dtw_set warpable(const qk_labelled *set, const qk_columns *columns, size_t length)
{
    const qk_windows *windows = &set->windows;
    const size_t inputs = windows->inputs;
    float *values = qk_alloc(windows->count, length * inputs * sizeof *values);
    double *channel = qk_alloc(windows->window + length, sizeof *channel);
    for (size_t at = 0; values && channel && at < windows->count * inputs; at++) {
        const size_t i = at / inputs, c = at % inputs;
        const double scale = columns->scales[c];
        for (size_t row = 0; row < windows->window; row++)
            channel[length + row] = qk_window_rows(windows, i)[row * inputs + c] +
                                    columns->means[row * inputs + c] / scale -
                                    columns->offsets[c] / scale;
        qk_resample(channel, length, 1, channel + length, windows->window);
        for (size_t row = 0; row < length; row++)
            values[(i * length + row) * inputs + c] = (float)fmin(fmax(channel[row], -1e12), 1e12);
    }
    if (!channel) {
        free(values);
        values = NULL;
    }
    free(channel);
    return (qk_dtw_set){values, windows->count, length, inputs};
}

static quark_status copy_nearest(double *out, const qk_labelled *train, const qk_dtw_set *known,
                                 const qk_dtw_set *queries, size_t band,
                                 const quark_context *context, quark_error *error)
{
    const size_t count = (queries ? queries : known)->count;
    size_t *nearest = qk_alloc(count, sizeof *nearest);
    const quark_status status = nearest && known->values && (!queries || queries->values)
                                    ? qk_dtw_nearest(nearest, known, queries, band, context, error)
                                    : qk_no_memory(error);
    for (size_t at = 0; status == QUARK_OK && at < count * train->outputs; at++)
        out[at] = train->labels[at % train->outputs * known->count + nearest[at / train->outputs]];
    free(nearest);
    return status;
}

/* The narrowest band of those with the least error. */
static quark_status choose_band(qk_supervised *fit, quark_error *error)
{
    static const double shares[] = {0, 0.03, 0.1, 0.25, 1};
    const qk_split *raw = qk_raw_split(fit);
    qk_labelled sample;
    quark_status status = qk_labelled_pick(&sample, &raw->train.windows, &raw->columns,
                                           raw->train.ranks, 0, MOST_BAND_TUNED, false, 0, error);
    const size_t count = sample.windows.count;
    const qk_dtw_set known =
        status == QUARK_OK ? warpable(&sample, &raw->columns, fit->dtw_length) : (qk_dtw_set){0};
    double *losses = qk_alloc(sample.outputs + 1, count * sizeof *losses);
    double least = INFINITY;
    for (size_t i = 0; status == QUARK_OK && i < QK_COUNT(shares) && least > 0; i++) {
        const size_t band = (size_t)ceil(shares[i] * (double)fit->dtw_length);
        status = losses
                     ? copy_nearest(losses + count, &sample, &known, NULL, band, &fit->quiet, error)
                     : qk_no_memory(error);
        if (status != QUARK_OK)
            break;
        qk_labelled_losses(losses, &sample, losses + count, sample.outputs, 1);
        if (qk_mean(losses, count) < least * (1 - 1e-9)) {
            least = qk_mean(losses, count);
            fit->dtw_band = band;
        }
    }
    free((void *)known.values);
    free(losses);
    qk_labelled_free(&sample);
    return status;
}

static quark_status predict_dtw(qk_supervised *fit, quark_error *error)
{
    const qk_split *raw = qk_raw_split(fit);
    const qk_windows *train = &raw->train.windows;
    const double pairs = (double)train->count * (double)raw->test.windows.count +
                         2 * pow((double)qk_min(train->count, MOST_BAND_TUNED), 2);
    const double affordable = sqrt(MOST_WARPING / (pairs * (1 + (double)train->inputs / 3)));
    fit->dtw_length = qk_min(train->window, qk_max((size_t)affordable, SHORTEST_WARPED));
    double *out = blank_predictions(fit, QK_BY_DTW);
    quark_status status = out ? choose_band(fit, error) : qk_no_memory(error);
    const qk_dtw_set known = warpable(&raw->train, &raw->columns, fit->dtw_length);
    const qk_dtw_set queries = warpable(&raw->test, &raw->columns, fit->dtw_length);
    if (status == QUARK_OK)
        status =
            copy_nearest(out, &raw->train, &known, &queries, fit->dtw_band, &fit->quiet, error);
    free((void *)known.values);
    free((void *)queries.values);
    return status;
}

/* What enters the circuits, as the angles of each step. NULL if memory runs out. */
static double *angles_of(const qk_windows *windows, const qk_bank *bank, size_t steps)
{
    const size_t patch = qk_bank_step_inputs(bank);
    double *out = qk_alloc(windows->count * steps, bank->qubits * sizeof *out);
    for (size_t at = 0; out && at < windows->count * steps; at++)
        qk_bank_encode(out + at * bank->qubits, bank,
                       qk_window_rows(windows, at / steps) + windows->window * windows->inputs -
                           (at % steps + 1) * patch);
    return out;
}

static quark_status predict_projected(qk_supervised *fit, quark_error *error)
{
    const qk_bank *bank = &fit->model->bank;
    const size_t steps = qk_bank_is_ladder(bank) ? qk_ladder_deepest(&bank->ladder) : bank->window;
    double *train = angles_of(&fit->split->train.windows, bank, steps);
    double *test = angles_of(&fit->split->test.windows, bank, steps);
    const quark_status status = train && test
                                    ? qk_supervised_predict(NULL, fit, QK_BY_PROJECTED, train, test,
                                                            steps * bank->qubits, error)
                                    : qk_no_memory(error);
    free(train);
    free(test);
    return status;
}

quark_status qk_supervised_baselines(qk_supervised *fit, quark_error *error)
{
    const qk_split *raw = qk_raw_split(fit);
    const size_t width = raw->train.windows.window * raw->train.windows.inputs;
    double *train = qk_labelled_values(&raw->train), *test = qk_labelled_values(&raw->test);
    quark_status status = train && test ? predict_constant(fit, error) : qk_no_memory(error);
    qk_progress(fit->context, "baselines", 0);
    if (status == QUARK_OK)
        status = qk_supervised_predict(NULL, fit, QK_BY_LINEAR, train, test, width, error);
    if (status == QUARK_OK)
        status = qk_supervised_predict(NULL, fit, QK_BY_MATERN, train, test, width, error);
    if (status == QUARK_OK)
        status = predict_projected(fit, error);
    qk_progress(fit->context, "baselines", 0.5);
    if (status == QUARK_OK)
        status = predict_dtw(fit, error);
    qk_progress(fit->context, "baselines", 1);
    free(train);
    free(test);
    return status;
}
