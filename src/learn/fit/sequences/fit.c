#include "learn/fit/sequences/fit.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/utf8.h"
#include "learn/fit/budget.h"
#include "learn/fit/options.h"
#include "learn/fit/sequences/scores.h"
#include "learn/fit/sequences/search.h"
#include "learn/model/describe.h"
#include "learn/model/response.h"
#include "quantum/reservoir/features.h"

/* Past that many qubits, the features of a run are not worth simulating. */
enum { RESPONSE_SAMPLE = 500, MOST_SIMULATED_QUBITS = 16 };

quark_status qk_fit_check_plain(const quark_fit_options *options, quark_error *error)
{
    const char *flag = options->test_data                                          ? "--test-data"
                       : options->transform                                        ? "--transform"
                       : options->task && strcmp(options->task, "regression") != 0 ? "--task"
                                                                                   : NULL;
    if (!flag)
        return QUARK_OK;
    return qk_bad_input(error,
                        "%s is for a data set of labelled sequences, and this is one series; leave "
                        "it out, or give --id or --layout to read the file as sequences",
                        flag);
}

static quark_status check_options(const quark_fit_options *options, quark_error *error)
{
    const char *task = options->task, *transform = options->transform;
    if (task && strcmp(task, "regression") != 0 && strcmp(task, "classification") != 0)
        return qk_bad_input(error, "--task is \"%.40s\"; give regression or classification", task);
    if (transform && qk_transform_find(transform) == QK_TRANSFORMS)
        return qk_bad_input(error,
                            "--transform is \"%.40s\"; give none, differences, spectrum or "
                            "quantiles",
                            transform);
    if (options->horizon > 1)
        return qk_bad_input(error,
                            "a sequence has its own label, so --horizon means nothing; leave "
                            "it out");
    if (options->season || !isnan(options->floor) || !isnan(options->ceiling))
        return qk_bad_input(
            error,
            "--season, --floor and --ceiling are for the forecasts of one series; leave them out");
    if (options->denoising && strcmp(options->denoising, "none") != 0)
        return qk_bad_input(error,
                            "the features of sequences are not denoised; leave out --denoising");
    if (options->test_data && !quark_series_sequences(options->test_data))
        return qk_bad_input(error, "--test-data is one series, not a data set of labelled "
                                   "sequences; give a file like the training one");
    if (qk_wants_mixture(options) && (options->patch > 1 || options->depths || options->settings))
        return qk_bad_input(error,
                            "--patch, --depths and --settings describe a ladder, and --lambda, "
                            "--paper and --measure shadows a mixture; give one kind");
    return QUARK_OK;
}

quark_status qk_supervised_begin(qk_supervised *fit, quark_fit_options *options,
                                 const quark_fit_options *given, const quark_context *context,
                                 quark_error *error)
{
    *fit = (qk_supervised){.model = qk_alloc(1, sizeof(quark_model)),
                           .options = options,
                           .context = context,
                           .quiet = qk_context_silent(context)};
    const quark_status status =
        fit->model ? qk_fit_options_read(options, given, error) : qk_no_memory(error);
    if (status != QUARK_OK)
        return status;
    /* A data set is small, so every rank fits all of it, and none waits for another. */
    fit->quiet.rank = fit->quiet.ranks = 0;
    fit->model->stride = 1;
    return check_options(options, error);
}

quark_status qk_supervised_scheme(qk_scheme *out, const qk_supervised *fit, const qk_bank *bank,
                                  quark_error *error)
{
    const quark_fit_options *options = fit->options;
    *out = (qk_scheme){.measure = options->measure, .seed = options->seed};
    out->circuits = qk_bank_is_ladder(bank) ? 0 : options->circuits;
    const quark_status status =
        qk_bank_is_ladder(bank) ? QUARK_OK : qk_fit_share_circuits(out, bank, options, error);
    return status == QUARK_OK
               ? qk_scheme_choose_shots(out, bank, options->shots, options->window_shots, error)
               : status;
}

quark_status qk_supervised_measure(double **out, const qk_supervised *fit, const qk_bank *bank,
                                   const qk_windows *windows, quark_error *error)
{
    const size_t width = qk_bank_features(bank);
    qk_simulation simulation = fit->simulation;
    quark_status status =
        qk_memory_check((double)windows->count * (double)width * sizeof(double), "the features",
                        "use fewer --qubits, or fewer sequences with --stride", error);
    if (status == QUARK_OK)
        status = qk_supervised_scheme(&simulation.scheme, fit, bank, error);
    *out = status == QUARK_OK ? qk_alloc(windows->count, width * sizeof **out) : NULL;
    if (status != QUARK_OK || !*out)
        return status == QUARK_OK ? qk_no_memory(error) : status;
    return windows->count ? qk_simulation_read(*out, &simulation, bank, windows, &fit->quiet, error)
                          : QUARK_OK;
}

/* So that a prediction without shots can be given what the readout saw on average. */
static quark_status fit_response(qk_supervised *fit, const double *measured, quark_error *error)
{
    quark_model *model = fit->model;
    const qk_labelled *train = &fit->split->train;
    const size_t width = qk_bank_features(&model->bank);
    if ((!model->scheme.shots && !fit->simulation.device) || train->windows.count < 2 ||
        (fit->given_features && model->bank.qubits > MOST_SIMULATED_QUBITS))
        return QUARK_OK;
    qk_labelled sample;
    quark_status status = qk_labelled_pick(&sample, &train->windows, &fit->split->columns,
                                           train->ranks, 0, RESPONSE_SAMPLE, false, 0, error);
    double *rows = qk_labelled_rows(&sample, measured, width);
    double *exact = qk_alloc(sample.windows.count, width * sizeof *exact);
    if (status == QUARK_OK)
        status = rows && exact
                     ? qk_features_exact(exact, &model->bank, &sample.windows, &fit->quiet, error)
                     : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_response_fit(&model->response, exact, rows, sample.windows.count, width, error);
    free(rows);
    free(exact);
    qk_labelled_free(&sample);
    return status;
}

static quark_status train_model(qk_supervised *fit, const double *train, const double *test,
                                quark_error *error)
{
    quark_model *model = fit->model;
    model->predictor.outputs = fit->split->train.outputs;
    const quark_status status =
        qk_supervised_predict(&model->predictor.readout, fit, QK_BY_MODEL, train, test,
                              qk_bank_features(&model->bank), error);
    if (status != QUARK_OK)
        return status;
    fit->predictions[QK_BY_RESERVOIR] =
        qk_copy(fit->predictions[QK_BY_MODEL], fit->split->test.windows.count,
                model->predictor.outputs * sizeof(double));
    return fit->predictions[QK_BY_RESERVOIR] ? fit_response(fit, train, error)
                                             : qk_no_memory(error);
}

static quark_status simulate(qk_supervised *fit, qk_method method, const qk_bank *bank,
                             quark_error *error)
{
    double *train = NULL, *test = NULL;
    quark_status status =
        qk_supervised_measure(&train, fit, bank, &fit->split->train.windows, error);
    if (status == QUARK_OK)
        status = qk_supervised_measure(&test, fit, bank, &fit->split->test.windows, error);
    if (status == QUARK_OK)
        status = method == QK_BY_MODEL ? train_model(fit, train, test, error)
                                       : qk_supervised_predict(NULL, fit, method, train, test,
                                                               qk_bank_features(bank), error);
    free(train);
    free(test);
    return status;
}

static void explain(qk_supervised *fit, const qk_sequence_design *design)
{
    const qk_bank *bank = &fit->model->bank;
    if (design->compared > 1)
        qk_format(fit->reason, sizeof fit->reason,
                  "Chose a %s of %zu qubit%s with the transform \"%s\", because among %zu designs "
                  "no other was clearly better in leave-one-out error%s.",
                  qk_bank_is_ladder(bank) ? "ladder" : "mixture", bank->qubits,
                  qk_plural(bank->qubits), qk_transform_name(fit->split->columns.transform),
                  design->compared,
                  bank->trained && !fit->options->encoding
                      ? ", and trained its encoding because that won on stratified folds"
                      : "");
}

static quark_status design_and_train(qk_supervised *fit, quark_error *error)
{
    quark_model *model = fit->model;
    qk_sequence_design design;
    qk_sequence_banks banks = {0};
    quark_status status = qk_sequence_design_search(&design, fit, error);
    fit->split = &fit->splits[design.split];
    if (status == QUARK_OK)
        status = qk_sequence_banks_make(&banks, &design, fit, error);
    model->bank = banks.chosen;
    explain(fit, &design);
    model->training.gain = model->bank.trained ? NAN : design.gain;
    model->training.spread = model->bank.trained ? NAN : design.spread;
    if (status == QUARK_OK && model->bank.trained)
        status = qk_fingerprints_take(&model->encoding_windows, &fit->split->train.windows, error);
    if (status == QUARK_OK)
        status = qk_supervised_scheme(&model->scheme, fit, &model->bank, error);
    if (status == QUARK_OK) {
        fit->simulation.scheme = model->scheme;
        qk_simulation_name(model->training.source, &fit->simulation, &model->bank);
        status = simulate(fit, QK_BY_MODEL, &model->bank, error);
    }
    if (status == QUARK_OK && banks.random.qubits)
        status = simulate(fit, QK_BY_RANDOM, &banks.random, error);
    if (status == QUARK_OK && banks.uncoupled.qubits)
        status = simulate(fit, QK_BY_UNCOUPLED, &banks.uncoupled, error);
    qk_bank_free(&banks.random);
    qk_bank_free(&banks.uncoupled);
    return status;
}

/* Completes a fit that has been trained, hands over its results and releases it. */
static quark_status finish(quark_model **model, quark_summary **summary, qk_supervised *fit,
                           quark_status status, quark_error *error)
{
    if (status == QUARK_OK)
        status = qk_columns_copy(&fit->model->columns, &fit->split->columns, error);
    if (status == QUARK_OK && fit->split->test.windows.count > 0 && !fit->options->no_baselines)
        status = qk_supervised_baselines(fit, error);
    if (status == QUARK_OK)
        status = qk_supervised_judge(fit, error);
    if (status == QUARK_OK && summary)
        status = qk_supervised_summarise(summary, fit, error);
    if (status == QUARK_OK && model)
        *model = fit->model;
    else
        quark_model_free(fit->model);
    for (qk_method method = 0; method < QK_METHODS; method++)
        free(fit->predictions[method]);
    for (size_t s = 0; s < fit->split_count; s++)
        qk_split_free(&fit->splits[s]);
    qk_device_free(fit->simulation.device);
    qk_buffer_free(&fit->understood);
    return status;
}

quark_status qk_fit_sequences(quark_model **model, quark_summary **summary,
                              const quark_series *series, const quark_fit_options *options,
                              const quark_context *context, quark_error *error)
{
    qk_supervised fit;
    quark_fit_options full;
    quark_status status = qk_supervised_begin(&fit, &full, options, context, error);
    fit.made_by = QUARK_SOURCE_SIMULATOR;
    if (status == QUARK_OK && full.device)
        status = qk_device_load(&fit.simulation.device, full.device, error);
    if (status == QUARK_OK)
        status = qk_supervised_prepare(&fit, series, error);
    if (status == QUARK_OK)
        status = design_and_train(&fit, error);
    return finish(model, summary, &fit, status, error);
}

/* A class that the model lacks has no output, so its sequences are left out too. */
static bool has_label(const qk_windows *windows, size_t index, const qk_columns *columns)
{
    bool known = !columns->classes.count || windows->labels[index] < (double)columns->classes.count;
    for (size_t t = 0; t < qk_columns_targets(columns); t++)
        known = known && !isnan(qk_window_label(windows, index, t));
    return known;
}

static quark_status train_on_run(qk_supervised *fit, const qk_windows *windows,
                                 const double *features, quark_error *error)
{
    qk_split *split = &fit->splits[0];
    const size_t width = qk_bank_features(&fit->model->bank);
    size_t *unknown = qk_alloc(windows->count, sizeof *unknown);
    if (!unknown)
        return qk_no_memory(error);
    for (size_t i = 0; i < windows->count; i++)
        unknown[i] = !has_label(windows, i, &split->columns);
    qk_labelled all;
    quark_status status =
        qk_labelled_pick(&all, windows, &split->columns, unknown, 0, 1, false, 0, error);
    if (status == QUARK_OK)
        status = qk_split_divide(split, &all.windows, fit->options, error);
    double *rows = status == QUARK_OK ? qk_labelled_rows(&all, features, width) : NULL;
    double *train = rows ? qk_labelled_rows(&split->train, rows, width) : NULL;
    double *test = rows ? qk_labelled_rows(&split->test, rows, width) : NULL;
    if (status == QUARK_OK)
        status = train && test ? train_model(fit, train, test, error) : qk_no_memory(error);
    free(unknown);
    free(rows);
    free(train);
    free(test);
    qk_labelled_free(&all);
    return status;
}

quark_status qk_fit_sequence_readout(quark_model **model, quark_summary **summary,
                                     const quark_model *base, const qk_windows *windows,
                                     const double *features, const qk_scheme *scheme,
                                     const char *source, quark_source made_by,
                                     const quark_fit_options *options, const quark_context *context,
                                     quark_error *error)
{
    qk_supervised fit;
    quark_fit_options full;
    quark_status status = qk_supervised_begin(&fit, &full, options, context, error);
    fit.made_by = made_by;
    fit.given_features = true;
    fit.base_helps = base->training.helps;
    if (status == QUARK_OK && (full.test_data || full.task || full.transform))
        status = qk_bad_input(error, "a run keeps its model's task and sequences; leave out "
                                     "--test-data, --task and --transform");
    fit.split = &fit.splits[fit.split_count++];
    if (status == QUARK_OK) {
        qk_training *training = &fit.model->training;
        fit.model->scheme = *scheme;
        training->gain = qk_model_is_fitted(base) ? base->training.gain : NAN;
        training->spread = qk_model_is_fitted(base) ? base->training.spread : NAN;
        qk_format(training->source, sizeof training->source, "%s", source);
        qk_utf8_sanitize(training->source, false);
        qk_put_columns(&fit.understood, &base->columns);
        const qk_fingerprints *seen = &base->encoding_windows;
        qk_fingerprints *copy = &fit.model->encoding_windows;
        *copy = (qk_fingerprints){seen->count,
                                  qk_copy(seen->hashes, seen->count, sizeof *seen->hashes)};
        status =
            copy->hashes ? qk_bank_copy(&fit.model->bank, &base->bank, error) : qk_no_memory(error);
    }
    if (status == QUARK_OK)
        status = qk_columns_copy(&fit.splits[0].columns, &base->columns, error);
    if (status == QUARK_OK)
        status = train_on_run(&fit, windows, features, error);
    const qk_windows *held_out = &fit.split->test.windows;
    if (status == QUARK_OK && (fit.seen = qk_fingerprints_match(&base->encoding_windows, held_out)))
        qk_say(context, QUARK_LEVEL_WARNING,
               "the scores are too good: at least %zu of the %zu held-out sequences trained the "
               "encoding; score on a run of other sequences with `quark predict MODEL RUN`",
               fit.seen, held_out->count);
    return finish(model, summary, &fit, status, error);
}
