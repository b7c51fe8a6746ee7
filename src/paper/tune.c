#include "paper/tune.h"

#include <math.h>

#include "base/memory.h"
#include "learn/encoders/quantum.h"
#include "learn/fit/series/search.h"

quark_status qk_tune_as_paper(qk_bank *bank, qk_choice choices[QK_TASKS],
                              const qk_tuning_setup *setup, quark_error *error)
{
    const qk_draw *draw = setup->draw;
    const qk_bank_recipe recipe = qk_draw_recipe(draw);
    quark_status status = qk_bank_draw(bank, &recipe, error);
    if (status != QUARK_OK)
        return status;
    const size_t windows = setup->effort.windows, width = qk_bank_features(bank);
    double *features = qk_alloc(windows * width, sizeof *features);
    if (!features)
        return qk_no_memory(error);
    for (size_t task = 0; task < QK_TASKS; task++)
        choices[task] = (qk_choice){NAN, NAN, NAN, NAN};
    qk_portion early;
    status = qk_portion_take(&early, draw, windows, false, error);
    if (status == QUARK_OK)
        status = qk_simulation_read(features, setup->simulation, bank, &early.windows,
                                    setup->context, error);
    if (status == QUARK_OK)
        status = qk_search_paper(
            choices, &(qk_examples){windows, width, early.labels, features, .outputs = QK_TASKS},
            draw->seed, setup->context, error);
    qk_portion_free(&early);
    free(features);
    return status;
}

static quark_status run_search(qk_choice *choice, qk_encoder *encoder,
                               const qk_cross_validation *cv, quark_error *error)
{
    qk_search search = {.encoder = encoder,
                        .cv = cv,
                        .given = {.nu = NAN, .xi = NAN, .ridge = NAN},
                        .task = "tuning"};
    qk_settled settled = {.residuals = qk_alloc(cv->train, sizeof(double))};
    qk_sample sample = {0};
    quark_status status =
        settled.residuals ? qk_search_design(&search, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_sample_draw(&sample, cv, cv->train, error);
    if (status == QUARK_OK)
        status = qk_search_settle(&settled, &search, &sample, error);
    *choice = (qk_choice){settled.recipe.nu, settled.recipe.xi, settled.recipe.ridge, NAN};
    qk_sample_free(&sample);
    free(settled.residuals);
    return status;
}

quark_status qk_tune_as_fit(qk_bank *bank, qk_choice *choice, size_t task,
                            const qk_tuning_setup *setup, quark_error *error)
{
    const qk_draw *draw = setup->draw;
    qk_windows labelled = draw->windows;
    labelled.labels = draw->labels + task * draw->windows.count;
    labelled.count = setup->effort.windows;
    const qk_columns columns = {.inputs = labelled.inputs, .target_input = SIZE_MAX};
    const qk_cross_validation cv =
        qk_cross_validation_make(&labelled, labelled.count, &columns, draw->seed, setup->context);

    qk_bank_recipe recipe = qk_draw_recipe(draw);
    recipe.gain = recipe.spread = 1;
    qk_quantum quantum = {0};
    quark_status status = qk_bank_draw(bank, &recipe, error);
    if (status == QUARK_OK)
        status = qk_quantum_open(&quantum, bank, NAN, NAN, true, setup->simulation, &cv, error);
    for (size_t axis = 0; axis < QK_DESIGN_AXES && setup->effort.starts_only; axis++)
        quantum.encoder.axes[axis].step = 0;
    if (status == QUARK_OK)
        status = run_search(choice, &quantum.encoder, &cv, error);
    qk_quantum_free(&quantum);
    return status;
}
