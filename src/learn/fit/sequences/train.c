/* Training a model of sequences, and the methods that it is scored beside. Each is tuned by
 * leave-one-out error. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "data/dataset/resample.h"
#include "learn/fit/reservoirs.h"
#include "learn/fit/sequences/dtw.h"
#include "learn/fit/sequences/kernel.h"
#include "learn/fit/sequences/sequences.h"

enum { MOST_BAND_TUNED = 200, SHORTEST_WARPED = 16 };

/* Cells of the warping tables, times channels: a second or two. */
#define MOST_WARPING 3e9

quark_status qk_sequences_measure(double **out, const qk_fitting *fit, const qk_bank *bank,
                                  const qk_windows *windows, quark_error *error)
{
    const size_t width = qk_bank_features(bank);
    qk_simulation simulation;
    quark_status status =
        qk_memory_check((double)windows->count * (double)width * sizeof(double), "the features",
                        "use fewer --qubits, or fewer sequences with --stride", error);
    if (status == QUARK_OK)
        status = qk_fit_simulation(&simulation, fit, bank, error);
    *out = status == QUARK_OK ? qk_alloc(windows->count, width * sizeof **out) : NULL;
    if (status != QUARK_OK || !*out)
        return status == QUARK_OK ? qk_no_memory(error) : status;
    return windows->count ? qk_simulation_read(*out, &simulation, bank, windows, &fit->quiet, error)
                          : QUARK_OK;
}

/* `outputs` has a row for each held-out sequence, `step` apart. */
static quark_status enter(qk_fitting *fit, qk_scored method, const char *meaning,
                          const double *outputs, size_t step, quark_error *error)
{
    const size_t classes = fit->model->columns.classes.count;
    for (size_t t = 0; t < fit->targets; t++) {
        double *out = qk_fit_enter(fit, t, method, "%s", meaning);
        if (!out)
            return qk_no_memory(error);
        for (size_t i = 0; i < fit->test.count; i++)
            out[i] = classes ? (double)qk_best_class(outputs + i * step, classes)
                             : outputs[i * step + t];
    }
    return QUARK_OK;
}

/* Features of the training and the held-out sequences. Either is NULL if memory ran out. */
typedef struct {
    double *train, *test;
    size_t width;
} features;

static quark_status respond(qk_fitting *fit, const features *rows, quark_error *error)
{
    qk_labelled sample;
    quark_status status =
        qk_labelled_pick(&sample, &fit->sequences->split->train, 0, QK_RESPONSE_SAMPLE, error);
    if (status == QUARK_OK)
        status = qk_fit_respond(fit, &(qk_encoder){.width = rows->width, .held = rows->train},
                                sample.places, sample.windows.count, error);
    qk_labelled_free(&sample);
    return status;
}

/* Frees the features. Only readouts of reservoirs obey the options, and only the model's is kept.
 */
static quark_status read_out(qk_fitting *fit, qk_scored method, const char *meaning, features rows,
                             quark_error *error)
{
    const qk_labelled *train = &fit->sequences->split->train;
    const bool linear = method == QK_BY_LINEAR, saved = method == QK_BY_MODEL;
    const qk_readout_recipe open = {NAN, linear ? sqrt((double)rows.width) : NAN, NAN,
                                    .seed = fit->options->seed, .linear = linear};
    qk_readout *readout = NULL;
    double *outputs = qk_alloc(fit->test.count, train->outputs * sizeof *outputs);
    quark_status status =
        outputs && rows.train && rows.test
            ? qk_kernel_train(&readout,
                              method <= QK_BY_UNCOUPLED ? fit->options->readout.given : open,
                              &(qk_rows){train, rows.train, rows.width}, true,
                              saved ? fit->context : &fit->quiet, error)
            : qk_no_memory(error);
    if (status == QUARK_OK && fit->test.count > 0)
        status =
            qk_readout_predict(outputs, readout, rows.test, fit->test.count, &fit->quiet, error);
    if (status == QUARK_OK)
        status = enter(fit, method, meaning, outputs, train->outputs, error);
    if (status == QUARK_OK && saved)
        status =
            enter(fit, QK_BY_RESERVOIR, "the same as the model", outputs, train->outputs, error);
    if (status == QUARK_OK && saved)
        status = respond(fit, &rows, error);
    if (saved)
        fit->model->predictor = (qk_predictor){.readout = readout, .outputs = train->outputs};
    else
        qk_readout_free(readout);
    free(outputs);
    free(rows.train);
    free(rows.test);
    return status;
}

static quark_status read_bank(qk_fitting *fit, qk_scored method, const qk_bank *bank,
                              quark_error *error)
{
    const qk_split *split = fit->sequences->split;
    features rows = {.width = qk_bank_features(bank)};
    quark_status status = QUARK_OK;
    if (fit->run && method == QK_BY_MODEL) {
        rows.train = qk_labelled_rows(&split->train, fit->run->features, rows.width);
        rows.test = qk_labelled_rows(&split->test, fit->run->features, rows.width);
    } else if ((status = qk_sequences_measure(&rows.train, fit, bank, &fit->train, error)) ==
               QUARK_OK) {
        status = qk_sequences_measure(&rows.test, fit, bank, &fit->test, error);
    }
    if (status == QUARK_OK)
        return read_out(fit, method,
                        method == QK_BY_MODEL ? "what is saved"
                                              : qk_fit_control_meaning(fit, method),
                        rows, error);
    free(rows.train);
    free(rows.test);
    return status;
}

/* The mean of each target; or each class's share, of which the majority's is the highest. */
static quark_status predict_constant(qk_fitting *fit, quark_error *error)
{
    const qk_labelled *train = &fit->sequences->split->train;
    double sums[QK_MAX_OUTPUTS] = {0}, total = 0;
    for (size_t i = 0; i < train->windows.count; i++) {
        const double weight = train->weights ? train->weights[i] : 1;
        total += weight;
        for (size_t o = 0; o < train->outputs; o++)
            sums[o] += weight * train->labels[o * train->windows.count + i];
    }
    for (size_t o = 0; o < train->outputs; o++)
        sums[o] /= total;
    return train->classes ? enter(fit, QK_BY_MAJORITY, "the commonest class", sums, 0, error)
                          : enter(fit, QK_BY_MEAN, "the mean training target", sums, 0, error);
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
static quark_status choose_band(size_t *out, const qk_fitting *fit, size_t length,
                                quark_error *error)
{
    static const double shares[] = {0, 0.03, 0.1, 0.25, 1};
    const qk_split *raw = fit->sequences->splits;
    qk_labelled sample;
    quark_status status = qk_labelled_pick(&sample, &raw->train, 0, MOST_BAND_TUNED, error);
    const size_t count = sample.windows.count;
    const qk_dtw_set known =
        status == QUARK_OK ? warpable(&sample, &raw->columns, length) : (qk_dtw_set){0};
    double *losses = qk_alloc(sample.outputs + 1, count * sizeof *losses);
    double least = INFINITY;
    for (size_t i = 0; status == QUARK_OK && i < QK_COUNT(shares) && least > 0; i++) {
        const size_t band = (size_t)ceil(shares[i] * (double)length);
        status = losses
                     ? copy_nearest(losses + count, &sample, &known, NULL, band, &fit->quiet, error)
                     : qk_no_memory(error);
        if (status != QUARK_OK)
            break;
        qk_labelled_losses(losses, &sample, losses + count, sample.outputs, 1);
        if (qk_mean(losses, count) < least * (1 - 1e-9)) {
            least = qk_mean(losses, count);
            *out = band;
        }
    }
    free((void *)known.values);
    free(losses);
    qk_labelled_free(&sample);
    return status;
}

static quark_status predict_dtw(qk_fitting *fit, quark_error *error)
{
    const qk_split *raw = fit->sequences->splits;
    const qk_windows *train = &raw->train.windows;
    const double pairs = (double)train->count * (double)raw->test.windows.count +
                         2 * pow((double)qk_min(train->count, MOST_BAND_TUNED), 2);
    const double affordable = sqrt(MOST_WARPING / (pairs * (1 + (double)train->inputs / 3)));
    size_t band = 0;
    const size_t length = qk_min(train->window, qk_max((size_t)affordable, SHORTEST_WARPED));
    double *out = qk_alloc(fit->test.count, raw->train.outputs * sizeof *out);
    quark_status status = out ? choose_band(&band, fit, length, error) : qk_no_memory(error);
    const qk_dtw_set known = warpable(&raw->train, &raw->columns, length);
    const qk_dtw_set queries = warpable(&raw->test, &raw->columns, length);
    if (status == QUARK_OK)
        status = copy_nearest(out, &raw->train, &known, &queries, band, &fit->quiet, error);
    char meaning[64];
    qk_format(meaning, sizeof meaning, "1-NN, band %zu of %zu row%s", band, length,
              qk_plural(length));
    if (status == QUARK_OK)
        status = enter(fit, QK_BY_DTW, meaning, out, raw->train.outputs, error);
    free(out);
    free((void *)known.values);
    free((void *)queries.values);
    return status;
}

/* What enters the circuits: the data inputs of each step. */
static features data_inputs(const qk_fitting *fit)
{
    const qk_bank *bank = &fit->model->bank;
    const size_t steps = qk_bank_is_ladder(bank) ? qk_ladder_deepest(&bank->ladder) : bank->window;
    const size_t patch = qk_bank_step_inputs(bank),
                 each = bank->projected ? bank->projected : patch;
    double *rows[2];
    for (size_t part = 0; part < 2; part++) {
        const qk_windows *windows = part ? &fit->test : &fit->train;
        rows[part] = qk_alloc(windows->count * steps, each * sizeof(double));
        for (size_t at = 0; rows[part] && at < windows->count * steps; at++)
            qk_bank_encode(rows[part] + at * each, bank,
                           qk_window_rows(windows, at / steps) + windows->window * windows->inputs -
                               (at % steps + 1) * patch);
    }
    return (features){rows[0], rows[1], steps * each};
}

static quark_status read_sequences(qk_fitting *fit, qk_scored method, quark_error *error)
{
    const qk_split *raw = fit->sequences->splits;
    const features rows = {qk_labelled_values(&raw->train), qk_labelled_values(&raw->test),
                           fit->train.window * fit->train.inputs};
    char meaning[64];
    qk_format(meaning, sizeof meaning, "%s on %s sequences",
              method == QK_BY_LINEAR ? "ridge" : "kernel",
              raw->columns.transform == QK_TRANSFORM_NONE ? "raw" : "transformed");
    return read_out(fit, method, meaning, rows, error);
}

quark_status qk_sequences_train(qk_fitting *fit, quark_error *error)
{
    quark_status status = read_bank(fit, QK_BY_MODEL, &fit->model->bank, error);
    if (status != QUARK_OK || !qk_fit_has_baselines(fit))
        return status;
    qk_progress(fit->context, "baselines", 0);
    if (fit->random.count)
        status = read_bank(fit, QK_BY_RANDOM, &fit->random, error);
    if (status == QUARK_OK && fit->uncoupled.count)
        status = read_bank(fit, QK_BY_UNCOUPLED, &fit->uncoupled, error);
    if (status == QUARK_OK)
        status = predict_constant(fit, error);
    if (status == QUARK_OK)
        status = read_sequences(fit, QK_BY_LINEAR, error);
    if (status == QUARK_OK)
        status = read_sequences(fit, QK_BY_MATERN, error);
    if (status == QUARK_OK)
        status =
            read_out(fit, QK_BY_PROJECTED, "kernel on the input angles", data_inputs(fit), error);
    qk_progress(fit->context, "baselines", 0.5);
    if (status == QUARK_OK)
        status = predict_dtw(fit, error);
    qk_progress(fit->context, "baselines", 1);
    return status;
}
