/* The stages of every fit: split, design, train, judge, and summarise. */
#include "learn/fit/fit.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/utf8.h"
#include "learn/fit/reservoirs.h"
#include "learn/fit/summary.h"
#include "learn/model/describe.h"
#include "quantum/engines/features.h"
#include "quantum/engines/forgetting.h"

/* Keeps the windows that have a label. A class that the model lacks has no output, so is none. */
static quark_status take_run(qk_fitting *fit, quark_error *error)
{
    const qk_measurements *run = fit->run;
    const qk_columns *columns = &run->model->columns;
    if (!columns->target)
        return qk_bad_input(error, "the run's model names no target, so the run holds no labels to "
                                   "train on; run a model that `quark fit` made");
    const size_t width = qk_bank_features(&run->model->bank), classes = columns->classes.count;
    qk_windows *kept = &fit->measured;
    *kept = *run->windows;
    kept->ends = qk_alloc(kept->count, sizeof *kept->ends);
    kept->labels = qk_alloc(kept->count, sizeof *kept->labels);
    kept->count = 0;
    if (!kept->ends || !kept->labels)
        return qk_no_memory(error);
    for (size_t i = 0; i < run->windows->count; i++) {
        if (!qk_window_is_labelled(run->windows, i) ||
            (classes && run->windows->labels[i] >= (double)classes))
            continue;
        memmove(run->features + kept->count * width, run->features + i * width,
                width * sizeof *run->features);
        kept->ends[kept->count] = run->windows->ends[i];
        kept->labels[kept->count++] = run->windows->labels[i];
    }
    fit->model->scheme = *run->scheme;
    fit->model->forecasting = run->model->forecasting;
    qk_format(fit->model->training.source, QK_SOURCE_SIZE, "%s", run->source);
    qk_utf8_sanitize(fit->model->training.source, false);
    qk_put_columns(&fit->understood, columns);
    return qk_columns_copy(&fit->model->columns, columns, error);
}

static quark_status choose_reservoirs(qk_fitting *fit, const quark_series *series,
                                      quark_error *error)
{
    quark_model *model = fit->model;
    quark_status status = fit->run ? take_run(fit, error) : qk_fit_open_simulation(fit, error);
    if (status == QUARK_OK)
        status = fit->task->split(fit, series, error);
    fit->targets = qk_columns_targets(&model->columns);
    if (status == QUARK_OK)
        status = (fit->kept ? qk_fit_keep_reservoirs : fit->task->design)(fit, error);
    if (status == QUARK_OK && !fit->run) {
        qk_simulation simulation;
        status = qk_fit_simulation(&simulation, fit, &model->bank, error);
        model->scheme = simulation.scheme;
        qk_simulation_name(model->training.source, &simulation, &model->bank);
    }
    return status;
}

/* A recurrent reservoir must forget within its window. If that is open, and the series long enough,
 * the choice begins once more with a longer one. */
static quark_status ensure_forgetting(qk_fitting *fit, const quark_series *series,
                                      quark_error *error)
{
    qk_forgetting forgetting;
    quark_status status = qk_forgetting_measure(&forgetting, &fit->model->bank, &fit->train,
                                                fit->model->scheme.shots, error);
    const size_t window = qk_min(forgetting.window + forgetting.window / 4, QK_MAX_WINDOW);
    if (status == QUARK_OK && forgetting.window > fit->train.window && !fit->options->data.window &&
        window <= fit->train.count / 2) {
        const qk_fitting first = *fit;
        qk_say(fit->context, QUARK_LEVEL_INFO,
               "The reservoir forgets slowly, so the window grows to %zu rows; --window sets it.",
               window);
        qk_fit_options options = *fit->options;
        options.data.window = window;
        qk_fitting_free(fit);
        status = qk_fitting_begin(fit, first.task, &fit->lengthened, first.context, error);
        fit->lengthened = options;
        if (status == QUARK_OK)
            status = choose_reservoirs(fit, series, error);
        return status == QUARK_OK ? ensure_forgetting(fit, series, error) : status;
    }
    if (status == QUARK_OK)
        qk_forgetting_warn(&forgetting, &fit->model->bank, fit->context);
    return status;
}

static quark_status run_stages(qk_fitting *fit, const quark_series *series, quark_error *error)
{
    quark_status status = choose_reservoirs(fit, series, error);
    if (status == QUARK_OK && !fit->run && !fit->task->independent)
        status = ensure_forgetting(fit, series, error);
    if (status == QUARK_OK && !(fit->outcomes = qk_alloc(fit->targets, sizeof(qk_outcome))))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = fit->task->train(fit, error);
    if (status == QUARK_OK)
        status = qk_fingerprints_sample(&fit->model->training_sample, &fit->train, error);
    if (status == QUARK_OK && fit->tuned)
        status = qk_fingerprints_take(&fit->model->encoding_windows, &fit->train, error);
    return status == QUARK_OK ? qk_fit_judge(fit, error) : status;
}

/* The first seed's fit is at hand, and has given all the warnings that the others would. */
static quark_status repeat(qk_repeats *out, const qk_fitting *first, const quark_series *series,
                           quark_error *error)
{
    qk_fit_options options = *first->options;
    const quark_context quiet = qk_context_silent(first->context);
    quark_status status = qk_repeats_add(out, first, error);
    while (status == QUARK_OK && out->count < options.repeat) {
        qk_progress(first->context, "fitting with other seeds",
                    (double)out->count / (double)options.repeat);
        options.readout.given.seed = ++options.seed;
        qk_fitting fit;
        status = qk_fitting_begin(&fit, first->task, &options, &quiet, error);
        fit.kept = first->kept;
        if (status == QUARK_OK)
            status = run_stages(&fit, series, error);
        if (status == QUARK_OK)
            status = qk_repeats_add(out, &fit, error);
        qk_fitting_free(&fit);
    }
    qk_progress(first->context, "fitting with other seeds", 1);
    return status;
}

/* Exactly one of `series` and `run` is given. */
typedef struct {
    const quark_series *series;
    const qk_measurements *run;
} origin;

static quark_status fit_from(quark_model **model, quark_summary **summary, origin from,
                             const quark_fit_options *given, const quark_context *context,
                             quark_error *error)
{
    const bool sequences =
        from.run ? from.run->model->columns.sequences : quark_series_sequences(from.series) > 0;
    qk_fit_options options;
    qk_fitting fit = {0};
    qk_repeats repeats = {0};
    quark_status status = qk_fit_options_open(&options, given, sequences, context, error);
    if (status == QUARK_OK)
        status = qk_fitting_begin(&fit, sequences ? &qk_sequence_task : &qk_series_task, &options,
                                  context, error);
    fit.run = from.run;
    fit.kept = from.run ? from.run->model : options.kept.model;
    if (status == QUARK_OK)
        status = run_stages(&fit, from.series, error);
    if (status == QUARK_OK && !from.run && qk_bank_is_wide(&fit.model->bank))
        qk_say(context, QUARK_LEVEL_INFO, QK_CONES_REMARK);
    if (status == QUARK_OK && summary && options.repeat > 1)
        status = repeat(&repeats, &fit, from.series, error);
    if (status == QUARK_OK && summary)
        status = qk_fit_summarise(summary, &fit, &repeats, from.series, error);
    if (status == QUARK_OK && model) {
        *model = fit.model;
        fit.model = NULL;
    }
    free(repeats.seeds);
    qk_fitting_free(&fit);
    qk_fit_options_free(&options);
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
    return fit_from(model, summary, (origin){.series = series}, options, context, error);
}

quark_status qk_fit_readout(quark_model **model, quark_summary **summary,
                            const qk_measurements *run, const quark_fit_options *options,
                            const quark_context *context, quark_error *error)
{
    quark_fit_options given;
    quark_fit_options_init(&given, sizeof given);
    const quark_status status = qk_options_read(&given, sizeof given, options, error);
    if (status != QUARK_OK)
        return status;
    /* A model with a linear readout keeps it, unless an option asks for the kernel. */
    const qk_readout *before = run->model->predictor.readout;
    if (before && before->linear && !given.readout && !given.paper && isnan(given.nu) &&
        isnan(given.xi))
        given.readout = "linear";
    return fit_from(model, summary, (origin){.run = run}, &given, context, error);
}
