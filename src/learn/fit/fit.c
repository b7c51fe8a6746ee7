/* The two ways into a fit: from a series, and from measured features. */
#include "learn/fit/fit.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "data/dataset/outliers.h"
#include "learn/encoders/quantum.h"
#include "learn/fit/budget.h"
#include "learn/fit/options.h"
#include "learn/fit/seasonal.h"
#include "learn/fit/sequences/fit.h"
#include "learn/fit/targets.h"
#include "learn/model/describe.h"

/* Squared errors must neither overflow when they are added up, nor vanish. */
static const double LARGEST_LABEL = 1e100, SMALLEST_LABEL = 1e-100;

static quark_status check_labels(const qk_windows *windows, size_t target, size_t horizon,
                                 quark_error *error)
{
    double largest = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const double label = qk_window_label(windows, i, target);
        largest = fmax(largest, fabs(label));
        if (!(fabs(label) <= LARGEST_LABEL))
            return qk_over_limit(
                error,
                "the target is %g in data row %zu, beyond the limit of %g; rescale "
                "it, or mark that value with --missing",
                label, qk_window_number(windows, i) + horizon, LARGEST_LABEL);
    }
    if (largest > 0 && largest < SMALLEST_LABEL)
        return qk_bad_input(
            error, "the target never exceeds %g, which is under the limit of %g; rescale it",
            largest, SMALLEST_LABEL);
    return QUARK_OK;
}

static quark_status set_up_validation(qk_fitting *fitting, const qk_windows *windows, size_t train,
                                      const quark_context *context, quark_error *error)
{
    const quark_model *model = fitting->model;
    quark_status status = QUARK_OK;
    for (size_t t = 0; t < qk_columns_targets(&model->columns) && status == QUARK_OK; t++)
        status = check_labels(windows, t, model->columns.horizon, error);
    if (status != QUARK_OK)
        return status;
    fitting->cv =
        qk_cross_validation_make(windows, train, &model->columns, fitting->options->seed, context);
    if (fitting->cv.overlapping)
        qk_say(context, QUARK_LEVEL_WARNING,
               "%zu training windows are too few to validate without overlap, so the tuning is "
               "unreliable; give more rows, or a smaller --window",
               train);
    if (train < windows->count &&
        windows->ends[train - 1] + model->columns.horizon > windows->ends[train])
        qk_say(
            context, QUARK_LEVEL_WARNING,
            "the scores are too good: there is no room for the gap that this --horizon needs, so "
            "training labels lie past the first held-out window; give more rows, or a smaller "
            "--horizon or --test");
    const size_t width = qk_bank_features(&model->bank);
    const double compared = (double)qk_min(train, QK_COMPARED) * (double)width;
    status = qk_memory_check(3 * compared * sizeof(double), "tuning on so many features",
                             "use fewer --qubits or --reservoirs, or a lower --locality", error);
    return status == QUARK_OK ? qk_readout_check(train, width, 0, error) : status;
}

/* Completes a fitting that has been trained, hands over its results and releases it. */
static quark_status finish(quark_model **model, quark_summary **summary, qk_fitting *fitting,
                           quark_status status, quark_error *error)
{
    if (status == QUARK_OK)
        status = qk_fitting_complete(fitting, error);
    if (status == QUARK_OK && summary)
        status = qk_fitting_summarise(summary, fitting, error);
    if (status == QUARK_OK && model)
        *model = fitting->model;
    else
        quark_model_free(fitting->model);
    qk_fitting_free(fitting);
    return status;
}

static quark_status begin(quark_model **model, quark_summary **summary, qk_fitting *fitting,
                          quark_fit_options *options, const quark_fit_options *given,
                          quark_error *error)
{
    if (model)
        *model = NULL;
    if (summary)
        *summary = NULL;
    *fitting = (qk_fitting){.model = qk_alloc(1, sizeof(quark_model)), .options = options};
    const quark_status status =
        fitting->model ? qk_fit_options_read(options, given, error) : qk_no_memory(error);
    return status == QUARK_OK ? qk_fit_check_plain(options, error) : status;
}

/* Splits the windows, and removes the gap from them and from `features`, which may be NULL. */
static quark_status split(size_t *train, qk_fitting *fitting, qk_windows *windows, double *features,
                          size_t width, quark_error *error)
{
    const quark_status status = qk_fit_split(train, windows->count, fitting->options->test, error);
    if (status != QUARK_OK)
        return status;
    const size_t first = *train, held_out = windows->count - first;
    fitting->gap = qk_fit_gap(windows, first, fitting->model->columns.horizon);
    *train -= fitting->gap;
    windows->count -= fitting->gap;
    memmove(windows->ends + *train, windows->ends + first, held_out * sizeof *windows->ends);
    memmove(windows->labels + *train, windows->labels + first, held_out * sizeof *windows->labels);
    if (features)
        memmove(features + *train * width, features + first * width,
                held_out * width * sizeof *features);
    return QUARK_OK;
}

/* Chooses the cut, and corrects the estimate in `held_out` to the rows after the last training
 * label, which gaps and --last move. Data that will not do is refused later, in its turn. */
static quark_status place_split(qk_cut *cut, size_t *held_out, const qk_fitting *fitting,
                                const quark_series *series, const quark_context *context,
                                quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    const qk_columns *columns = &fitting->model->columns;
    const quark_context quiet = qk_context_silent(context);
    qk_screened screened = {0};
    qk_windows windows = {0};
    size_t train = 0;
    quark_status status = qk_series_screen(&screened, series, columns, *held_out,
                                           !options->keep_outliers, &quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_choose_cut(cut, &screened.series, columns, options, context, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&windows, series, columns, cut, &quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_split(&train, windows.count, options->test, error);
    if (status == QUARK_OK && train < windows.count) {
        train -= qk_fit_gap(&windows, train, columns->horizon);
        *held_out = windows.rows - (windows.ends[train - 1] + columns->horizon + 1);
    }
    qk_windows_free(&windows);
    qk_screened_free(&screened);
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

/* Cuts and scales the windows, and draws the reservoirs. */
static quark_status prepare(qk_fitting *fitting, qk_windows *windows, const quark_series *series,
                            const quark_context *context, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    quark_model *model = fitting->model;
    qk_cut cut = {0};
    size_t train = 0;
    const qk_column_request request = qk_fit_request_columns(series, options);
    quark_status status =
        qk_columns_choose(&model->columns, &fitting->understood, series, &request, context, error);
    if (status == QUARK_OK)
        status = qk_fitting_take_forecasting(fitting, error);
    size_t held_out = request.held_out;
    if (status == QUARK_OK)
        status = place_split(&cut, &held_out, fitting, series, context, error);
    qk_screened screened = {0};
    if (status == QUARK_OK)
        status = qk_series_screen(&screened, series, &model->columns, held_out,
                                  !options->keep_outliers, context, error);
    series = &screened.series;
    if (status == QUARK_OK)
        status = qk_fit_draw(&model->bank, options, cut.window, model->columns.inputs, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(windows, series, &model->columns, &cut, context, error);
    if (status == QUARK_OK)
        status = split(&train, fitting, windows, NULL, 0, error);
    if (status == QUARK_OK)
        status = qk_fitting_find_seasons(fitting, &screened, windows->ends[train - 1] + 1, error);
    qk_screened_free(&screened);
    if (status != QUARK_OK)
        return status;
    model->stride = cut.stride;
    qk_windows_fit_scaling(windows, &model->columns, train);
    return set_up_validation(fitting, windows, train, context, error);
}

/* A window of the default reservoirs takes some 20 microseconds, and even the smallest search
 * simulates about 3,000. */
static void warn_if_slow(const qk_encoder *quantum, const qk_cross_validation *cv)
{
    const double windows = (double)cv->windows.count + (qk_encoder_is_open(quantum) ? 3000 : 0);
    const double hours = 2e-5 * quantum->cost * windows / 3600;
    if (hours > 0.25)
        qk_say(cv->context, QUARK_LEVEL_WARNING,
               "simulating these reservoirs will take of the order of %g processor hours; fewer "
               "--qubits, a shorter --window or --last N would take less",
               qk_round_digits(hours, 1));
}

static quark_status open_mixture(qk_quantum *out, qk_bank *bank, const qk_fitting *fitting,
                                 const qk_simulation *simulation, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    return qk_quantum_open(out, bank, options->gain, options->spread,
                           !options->lambda_count && !options->paper, simulation, &fitting->cv,
                           error);
}

static quark_status train_mixture(qk_fitting *fitting, const qk_simulation *simulation,
                                  quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    quark_model *model = fitting->model;
    qk_quantum quantum = {0}, uncoupled = {0};
    qk_bank copy = {0};
    quark_status status =
        qk_denoising_check(qk_denoising_named(options->denoising), &model->bank, error);
    if (status == QUARK_OK)
        status = open_mixture(&quantum, &model->bank, fitting, simulation, error);
    if (status == QUARK_OK && qk_fit_is_designed(options) && !options->no_baselines &&
        qk_held_out(&fitting->cv) > 0) {
        status = qk_bank_copy(&copy, &model->bank, error);
        if (status == QUARK_OK)
            status = qk_bank_uncouple(&copy, error);
        if (status == QUARK_OK)
            status = open_mixture(&uncoupled, &copy, fitting, simulation, error);
        fitting->uncoupled = &uncoupled.encoder;
    }
    if (status == QUARK_OK) {
        model->scheme = simulation->scheme;
        qk_simulation_name(model->training.source, simulation, &model->bank);
        warn_if_slow(&quantum.encoder, &fitting->cv);
        status = qk_fitting_train_targets(fitting, &quantum.encoder, error);
        model->training.gain = quantum.gain;
        model->training.spread = quantum.spread;
    }
    fitting->uncoupled = NULL;
    qk_quantum_free(&quantum);
    qk_quantum_free(&uncoupled);
    qk_bank_free(&copy);
    return status;
}

static quark_status simulate_and_train(qk_fitting *fitting, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    /* A budget for a window is shared out once the design is known. */
    const quark_feature_options measurement = {
        .shots = options->window_shots ? options->window_shots : options->shots,
        .circuits = options->circuits,
        .device = options->device,
        .seed = options->seed,
        .measure = options->measure};
    qk_simulation simulation;
    quark_status status =
        qk_simulation_open(&simulation, fitting->model, &measurement, fitting->cv.context, error);
    if (status == QUARK_OK && qk_fit_is_designed(options))
        status = qk_fitting_design(fitting, &simulation, error);
    if (status == QUARK_OK && !qk_bank_is_ladder(&fitting->model->bank))
        status = train_mixture(fitting, &simulation, error);
    qk_device_free(simulation.device);
    return status;
}

quark_status quark_fit(quark_model **model, quark_summary **summary, const quark_series *series,
                       const quark_fit_options *options, const quark_context *context,
                       quark_error *error)
{
    qk_output_clear(model);
    qk_output_clear(summary);
    if (!qk_check_call(context, error, series))
        return QUARK_ERROR_INPUT;
    if (quark_series_sequences(series))
        return qk_fit_sequences(model, summary, series, options, context, error);
    qk_fitting fitting;
    quark_fit_options full;
    qk_windows windows = {0};
    quark_status status = begin(model, summary, &fitting, &full, options, error);
    fitting.made_by = QUARK_SOURCE_SIMULATOR;
    if (status == QUARK_OK)
        status = prepare(&fitting, &windows, series, context, error);
    if (status == QUARK_OK)
        status = simulate_and_train(&fitting, error);
    status = finish(model, summary, &fitting, status, error);
    qk_windows_free(&windows);
    return status;
}

/* The windows that have a label, and their features. `windows.values` is borrowed. */
typedef struct {
    qk_windows windows;
    double *features;
} labelled;

static quark_status keep_labelled(labelled *out, const qk_windows *windows, const double *features,
                                  size_t width, quark_error *error)
{
    qk_windows *kept = &out->windows;
    *kept = *windows;
    kept->count = 0;
    kept->ends = qk_alloc(windows->count, sizeof *kept->ends);
    kept->labels = qk_alloc(windows->count, sizeof *kept->labels);
    out->features = qk_alloc(qk_product(windows->count, width), sizeof *features);
    if (!kept->ends || !kept->labels || !out->features)
        return qk_no_memory(error);
    for (size_t i = 0; i < windows->count; i++) {
        if (!qk_window_is_labelled(windows, i))
            continue;
        memcpy(out->features + kept->count * width, features + i * width, width * sizeof *features);
        kept->ends[kept->count] = windows->ends[i];
        kept->labels[kept->count++] = windows->labels[i];
    }
    return QUARK_OK;
}

/* The stride that the windows were cut with: the least distance between two. */
static size_t stride_of(const qk_windows *windows)
{
    size_t stride = SIZE_MAX;
    for (size_t i = 1; i < windows->count; i++)
        stride = qk_min(stride, windows->ends[i] - windows->ends[i - 1]);
    return stride;
}

static quark_status inherit(qk_fitting *fitting, const quark_model *base, const qk_scheme *scheme,
                            const char *source, quark_error *error)
{
    quark_model *model = fitting->model;
    if (!base->columns.target)
        return qk_bad_input(error, "the run's model names no target, so the run holds no labels to "
                                   "train on; run a model that `quark fit` made");
    model->scheme = *scheme;
    model->forecasting = base->forecasting;
    model->training.gain = qk_model_is_fitted(base) ? base->training.gain : NAN;
    model->training.spread = qk_model_is_fitted(base) ? base->training.spread : NAN;
    qk_format(model->training.source, QK_SOURCE_SIZE, "%s", source);
    qk_utf8_sanitize(model->training.source, false);
    qk_put_columns(&fitting->understood, &base->columns);
    fitting->base_helps = base->training.helps;
    const qk_fingerprints *seen = &base->encoding_windows;
    model->encoding_windows =
        (qk_fingerprints){seen->count, qk_copy(seen->hashes, seen->count, sizeof *seen->hashes)};
    const quark_status status = model->encoding_windows.hashes
                                    ? qk_bank_copy(&model->bank, &base->bank, error)
                                    : qk_no_memory(error);
    return status == QUARK_OK ? qk_columns_copy(&model->columns, &base->columns, error) : status;
}

static void warn_if_seen(qk_fitting *fitting)
{
    const qk_cross_validation *cv = &fitting->cv;
    const qk_windows held_out = qk_windows_slice(&cv->windows, cv->train, SIZE_MAX);
    fitting->seen = qk_fingerprints_match(&fitting->model->encoding_windows, &held_out);
    if (fitting->seen)
        qk_say(cv->context, QUARK_LEVEL_WARNING,
               "the scores are too good: at least %zu of the %zu held-out windows are rows that "
               "trained the encoding; hold out only later rows with a smaller --test, or run rows "
               "that the model's fit did not train on",
               fitting->seen, held_out.count);
}

quark_status qk_fit_readout(quark_model **model, quark_summary **summary, const quark_model *base,
                            const qk_windows *windows, const double *features,
                            const qk_shot_source *shots, const qk_scheme *scheme,
                            const char *source, quark_source made_by,
                            const quark_fit_options *options, const quark_context *context,
                            quark_error *error)
{
    if (base->columns.sequences && base->columns.target)
        return qk_fit_sequence_readout(model, summary, base, windows, features, scheme, source,
                                       made_by, options, context, error);
    qk_fitting fitting;
    quark_fit_options full;
    labelled kept = {0};
    qk_denoised denoised = {0};
    size_t train = 0;
    qk_encoder measured = {.width = qk_bank_features(&base->bank), .start_count = 1};
    quark_status status = begin(model, summary, &fitting, &full, options, error);
    fitting.made_by = made_by;
    fitting.given_features = true;
    if (status == QUARK_OK)
        status = inherit(&fitting, base, scheme, source, error);
    if (status == QUARK_OK)
        status = qk_fitting_take_forecasting(&fitting, error);
    if (status == QUARK_OK)
        status = keep_labelled(&kept, windows, features, measured.width, error);
    if (status == QUARK_OK)
        status = split(&train, &fitting, &kept.windows, kept.features, measured.width, error);
    if (status == QUARK_OK)
        status = set_up_validation(&fitting, &kept.windows, train, context, error);
    if (status == QUARK_OK) {
        fitting.model->stride = stride_of(&kept.windows);
        measured.held = kept.features;
        warn_if_seen(&fitting);
        status = qk_denoised_open(&denoised, &measured, &base->bank, shots,
                                  qk_denoising_named(full.denoising), &fitting.cv, error);
    }
    if (status == QUARK_OK)
        status = qk_fitting_train_targets(&fitting, &denoised.encoder, error);
    qk_denoised_free(&denoised);
    status = finish(model, summary, &fitting, status, error);
    free(kept.windows.ends);
    free(kept.windows.labels);
    free(kept.features);
    return status;
}
