/* Reservoirs as they are drawn, with the scaling of some data and no readout. */
#include <math.h>

#include "base/memory.h"
#include "data/dataset/sequences.h"
#include "learn/fit/options.h"
#include "learn/fit/sequences/design.h"
#include "learn/fit/sequences/fit.h"
#include "quantum/reservoir/bank.h"

enum { USUAL_QUBITS = 5, USUAL_LOCALITY = 2, ALL_SETTINGS = 3 };

#define USUAL_GAIN 0.2
#define USUAL_SPREAD 0.5

/* A data set without labels is prepared with a label of 0 for each, which is then dropped. */
static quark_status prepare_sequences(qk_supervised *fit, const quark_series *series,
                                      quark_error *error)
{
    qk_sequences set = *series->sequences;
    if (set.names.count)
        return qk_supervised_prepare(fit, series, error);
    quark_series labelled = *series;
    labelled.sequences = &set;
    set.names = (qk_strings){0};
    set.targets = qk_alloc(set.count, sizeof *set.targets);
    const quark_status status = set.targets && qk_strings_add(&set.names, "label", SIZE_MAX)
                                    ? qk_supervised_prepare(fit, &labelled, error)
                                    : qk_no_memory(error);
    for (size_t i = 0; i < fit->split_count; i++) {
        free(fit->splits[i].columns.target);
        fit->splits[i].columns.target = NULL;
    }
    qk_strings_free(&set.names);
    free(set.targets);
    return status;
}

static quark_status prepare_series(qk_supervised *fit, const quark_series *series,
                                   quark_error *error)
{
    qk_split *split = &fit->splits[fit->split_count++];
    const qk_column_request request = qk_fit_request_columns(series, fit->options);
    qk_cut cut = {0};
    quark_status status = qk_fit_check_plain(fit->options, error);
    if (status == QUARK_OK)
        status = qk_columns_choose(&split->columns, &fit->understood, series, &request,
                                   fit->context, error);
    if (status == QUARK_OK)
        status =
            qk_fit_choose_cut(&cut, series, &split->columns, fit->options, fit->context, error);
    if (status == QUARK_OK)
        status =
            qk_windows_cut(&split->windows, series, &split->columns, &cut, fit->context, error);
    if (status == QUARK_OK) {
        qk_windows_fit_scaling(&split->windows, &split->columns, split->windows.count);
        fit->model->stride = cut.stride;
    }
    return status;
}

static quark_status draw(qk_supervised *fit, quark_error *error)
{
    const quark_fit_options *options = fit->options;
    const qk_split *split = &fit->splits[fit->split_count - 1];
    qk_sequence_design design = {.steps = 1,
                                 .qubits = options->qubits,
                                 .locality = USUAL_LOCALITY,
                                 .settings = ALL_SETTINGS,
                                 .gain = isnan(options->gain) ? USUAL_GAIN : options->gain,
                                 .spread = isnan(options->spread) ? USUAL_SPREAD : options->spread};
    quark_status status =
        design.qubits ? QUARK_OK : qk_topology_qubits(&design.qubits, options->topology, error);
    design.qubits = design.qubits ? design.qubits : USUAL_QUBITS;
    const qk_labelled examples = {.windows = split->windows};
    qk_components components = {0};
    quark_model *model = fit->model;
    if (status == QUARK_OK)
        status = qk_sequence_design_draw(&model->bank, &design, &examples, &components, fit, error);
    qk_patches_free(&components.patches);
    return status == QUARK_OK ? qk_columns_copy(&model->columns, &split->columns, error) : status;
}

quark_status quark_model_create(quark_model **out, const quark_series *series,
                                const quark_fit_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, series))
        return QUARK_ERROR_INPUT;
    qk_supervised fit;
    quark_fit_options full;
    quark_status status = qk_supervised_begin(&fit, &full, options, context, error);
    if (status == QUARK_OK && full.encoding && strcmp(full.encoding, "random") != 0)
        status = qk_bad_input(error, "only a fit trains an encoding; leave out --encoding");
    if (status == QUARK_OK) {
        full.test = 0;
        full.test_data = NULL;
        if (!full.memory && !full.patch && !full.depths && !full.settings)
            full.memory = "mixture";
        if (series->sequences && !full.transform)
            full.transform = "none";
        status = (series->sequences ? prepare_sequences : prepare_series)(&fit, series, error);
    }
    if (status == QUARK_OK)
        status = draw(&fit, error);
    if (status == QUARK_OK)
        *out = fit.model;
    else
        quark_model_free(fit.model);
    for (size_t i = 0; i < fit.split_count; i++)
        qk_split_free(&fit.splits[i]);
    qk_buffer_free(&fit.understood);
    return status;
}
