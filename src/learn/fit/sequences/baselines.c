/* The classical methods that a model of sequences is scored beside. Each is tuned by leave-one-out
 * error, as the model is. */
#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/dataset/resample.h"
#include "learn/fit/sequences/dtw.h"
#include "learn/fit/sequences/fitting.h"
#include "learn/fit/sequences/kernel.h"
#include "learn/readout/leave_one_out.h"
#include "learn/readout/parallel.h"

enum { MOST_RIDGE_TUNED = 700, MOST_BAND_TUNED = 200, SHORTEST_WARPED = 16 };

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
    if (method >= QK_BY_PROJECTED)
        fixed.nu = fixed.xi = fixed.ridge = fixed.max_norm = NAN;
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

/* out = a b', for a of rows x depth and b of columns x depth; or, `across`, b of depth x columns.
 */
typedef struct {
    double *out;
    const double *a, *b;
    size_t rows, columns, depth;
    bool across;
} product;

static void multiply_task(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    const product *p = user;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, p->across ? CblasNoTrans : CblasTrans, (int)p->rows,
                (int)p->columns, (int)p->depth, 1, p->a, (int)p->depth, p->b,
                (int)(p->across ? p->columns : p->depth), 0, p->out, (int)p->columns);
}

static void multiply(product p, const quark_context *context)
{
    qk_parallel(1, 0, multiply_task, &p, context);
}

static quark_status choose_ridge(double *out, const qk_supervised *fit, const double *values,
                                 size_t width, quark_error *error)
{
    const qk_labelled *train = &fit->split->train;
    qk_labelled sample;
    quark_status status = qk_labelled_pick(&sample, &train->windows, &fit->split->columns,
                                           train->ranks, 0, MOST_RIDGE_TUNED, false, 0, error);
    const size_t count = sample.windows.count;
    double *rows = qk_labelled_rows(&sample, values, width);
    double *gram = qk_alloc(count * count, sizeof *gram);
    double *predictions = qk_alloc(sample.outputs + 1, count * sizeof *predictions);
    if (status == QUARK_OK && !(rows && gram && predictions))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        multiply((product){gram, rows, rows, count, count, width, false}, &fit->quiet);
    /* Centred rows sum to 0, so the others would give each one away. A constant term, which is an
     * intercept with next to no penalty, takes that up. */
    for (size_t at = 0; status == QUARK_OK && at < count * count; at++)
        gram[at] += 1e4 * (double)width;
    double least = INFINITY;
    *out = (double)width;
    for (int power = 6; status == QUARK_OK && count > 1 && power >= -10; power--) {
        const double ridge = (double)width * pow(10, power / 2.0);
        double *losses = predictions + sample.outputs * count;
        status =
            qk_leave_one_out(predictions, &(qk_symmetric){count, qk_symmetric_copy, gram, NULL},
                             ridge, sample.labels, sample.outputs, &fit->quiet, error);
        qk_labelled_losses(losses, &sample, predictions, 1, count);
        if (qk_mean(losses, count) < least) {
            least = qk_mean(losses, count);
            *out = ridge;
        }
    }
    free(rows);
    free(gram);
    free(predictions);
    qk_labelled_free(&sample);
    return status;
}

/* Ridge regression on values X that are centred: the weights are (X'X + ridge)^-1 X'y, or
 * X'(X X' + ridge)^-1 y where that matrix is the smaller. X' annuls the labels' mean. */
static quark_status predict_linear(qk_supervised *fit, const double *values, const double *test,
                                   size_t width, quark_error *error)
{
    const qk_labelled *train = &fit->split->train;
    const quark_context *context = &fit->quiet;
    const size_t count = train->windows.count, outputs = train->outputs;
    const size_t side = qk_min(count, width), tested = fit->split->test.windows.count;
    double ridge = 0;
    double *gram = qk_alloc(2 * side, side * sizeof *gram);
    double *labels = qk_copy(train->labels, count, outputs * sizeof *labels);
    double *weights = qk_alloc(width, outputs * sizeof *weights);
    double *out = blank_predictions(fit, QK_BY_LINEAR);
    quark_status status = gram && labels && weights && out
                              ? choose_ridge(&ridge, fit, values, width, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK) {
        if (count < width)
            multiply((product){gram, values, values, count, count, width, false}, context);
        else
            qk_symmetric_add(gram, values, count, width, context);
        status = qk_cholesky(gram + side * side, &ridge,
                             &(qk_symmetric){side, qk_symmetric_copy, gram, NULL}, context, error);
    }
    if (status == QUARK_OK) {
        const double *means = fit->predictions[QK_BY_CONSTANT];
        for (size_t at = 0; at < count * outputs; at++)
            labels[at] -= means[at / count];
        if (count < width)
            qk_cholesky_solve(labels, outputs, side, gram + side * side, side, context);
        multiply((product){weights, labels, values, outputs, width, count, true}, context);
        if (count >= width)
            qk_cholesky_solve(weights, outputs, side, gram + side * side, side, context);
        multiply((product){out, test, weights, tested, outputs, width, false}, context);
        for (size_t at = 0; at < tested * outputs; at++)
            out[at] += means[at];
    }
    free(gram);
    free(labels);
    free(weights);
    return status;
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
    /* A run's windows were centred on other sequences than those that train now. */
    for (size_t j = 0; status == QUARK_OK && j < width; j++) {
        double mean = 0;
        for (size_t i = 0; i < raw->train.windows.count; i++)
            mean += train[i * width + j] / (double)raw->train.windows.count;
        for (size_t i = 0; i < raw->train.windows.count; i++)
            train[i * width + j] -= mean;
        for (size_t i = 0; i < raw->test.windows.count; i++)
            test[i * width + j] -= mean;
    }
    qk_progress(fit->context, "baselines", 0);
    if (status == QUARK_OK)
        status = predict_linear(fit, train, test, width, error);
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
