/* Reservoirs as they are drawn, with the scaling of some data and no readout. */
#include <math.h>

#include "base/memory.h"
#include "data/dataset/sequences.h"
#include "learn/fit/sequences/design.h"
#include "learn/fit/series/cut.h"

enum { USUAL_LOCALITY = 2, ALL_SETTINGS = 3 };

#define USUAL_GAIN 0.2
#define USUAL_SPREAD 0.5

/* A data set without labels is prepared with a label of 0 for each, which is then dropped. */
static quark_status prepare_sequences(qk_fitting *fit, const quark_series *series,
                                      quark_error *error)
{
    qk_sequences set = *series->sequences;
    if (set.names.count)
        return fit->task->split(fit, series, error);
    quark_series labelled = *series;
    labelled.sequences = &set;
    set.names = (qk_strings){0};
    set.targets = qk_alloc(set.count, sizeof *set.targets);
    const quark_status status = set.targets && qk_strings_add(&set.names, "label", SIZE_MAX)
                                    ? fit->task->split(fit, &labelled, error)
                                    : qk_no_memory(error);
    free(fit->model->columns.target);
    fit->model->columns.target = NULL;
    qk_strings_free(&set.names);
    free(set.targets);
    return status;
}

static quark_status prepare_series(qk_fitting *fit, qk_windows *windows, const quark_series *series,
                                   quark_error *error)
{
    qk_columns *columns = &fit->model->columns;
    const qk_column_request request = qk_fit_request_columns(series, fit->options);
    qk_cut cut = {0};
    quark_status status =
        qk_columns_choose(columns, &fit->understood, series, &request, fit->context, error);
    if (status == QUARK_OK)
        status = qk_fit_choose_cut(&cut, series, columns, fit->options, fit->context, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(windows, series, columns, &cut, fit->context, error);
    if (status == QUARK_OK)
        qk_windows_fit_scaling(windows, columns, windows->count);
    fit->model->stride = cut.stride;
    fit->train = *windows;
    return status;
}

static quark_status draw(qk_fitting *fit, quark_error *error)
{
    qk_bank_recipe given;
    quark_status status = qk_fit_recipe(&given, fit->options, &fit->train, error);
    const qk_sequence_design design = {.steps = 1,
                                       .qubits = given.qubits ? given.qubits : QK_USUAL_QUBITS,
                                       .locality = USUAL_LOCALITY,
                                       .settings = ALL_SETTINGS,
                                       .gain = isnan(given.gain) ? USUAL_GAIN : given.gain,
                                       .spread = isnan(given.spread) ? USUAL_SPREAD : given.spread};
    const qk_labelled examples = {.windows = fit->train};
    qk_components components = {0};
    if (status == QUARK_OK)
        status =
            qk_sequence_design_draw(&fit->model->bank, &design, &examples, &components, fit, error);
    qk_patches_free(&components.patches);
    return status;
}

quark_status quark_model_create(quark_model **out, const quark_series *series,
                                const quark_fit_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, series))
        return QUARK_ERROR_INPUT;
    qk_fitting fit = {0};
    qk_windows windows = {0};
    qk_fit_options full;
    qk_reservoir_options *reservoirs = &full.reservoirs;
    quark_status status =
        qk_fit_options_open(&full, options, series->sequences != NULL, context, error);
    if (status == QUARK_OK && full.kept.model)
        status = qk_bad_input(error, "--model has reservoirs already; use that model as it is");
    if (status == QUARK_OK && reservoirs->trained)
        status = qk_bad_input(error, "only a fit trains an encoding; leave out --encoding");
    if (status == QUARK_OK)
        status = qk_fitting_begin(&fit, &qk_sequence_task, &full, context, error);
    if (status == QUARK_OK) {
        fit.quiet.rank = fit.quiet.ranks = 0;
        full.data.test = 0;
        full.data.test_data = NULL;
        reservoirs->mixture |= !reservoirs->ladder && !reservoirs->recurrent &&
                               reservoirs->qubits <= QK_MAX_STATE_QUBITS &&
                               !(reservoirs->choice.step && reservoirs->choice.step->measures);
        if (series->sequences && !full.data.transform)
            full.data.transform = "none";
        status = series->sequences ? prepare_sequences(&fit, series, error)
                                   : prepare_series(&fit, &windows, series, error);
    }
    if (status == QUARK_OK)
        status = draw(&fit, error);
    if (status == QUARK_OK) {
        *out = fit.model;
        fit.model = NULL;
    }
    qk_windows_free(&windows);
    qk_fitting_free(&fit);
    qk_fit_options_free(&full);
    return status;
}
