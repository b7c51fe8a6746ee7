/* A series' reservoirs: a mixture, whose tuning is left to the training, or the best design for a
 * budget. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/fit/reservoirs.h"
#include "learn/fit/series/series.h"
#include "quantum/engines/features.h"
#include "quantum/reservoir/ladder.h"

enum { LOCALITY = 2 };

/* At a gain and a spread of 1. A Gaussian projection often all but loses one direction of the
 * inputs, which noise then buries, so where the qubits suffice its columns are made orthonormal. */
static quark_status draw_mixture(qk_fitting *fit, qk_bank_recipe recipe, quark_error *error)
{
    qk_bank *bank = &fit->model->bank;
    double lambdas[QK_MAX_RESERVOIRS];
    const size_t patch = recipe.patch;
    recipe.gain = recipe.spread = 1;
    quark_status status = qk_fit_mix(&recipe, lambdas, fit->options, error);
    /* No mixture can take such a patch, so a ladder stands in for it until the search. */
    qk_ladder ladder = {.depth_count = 1, .depths = {1}};
    if (status == QUARK_OK && fit->options->reservoirs.choice.unprojected && patch > 1 &&
        !fit->options->reservoirs.mixture) {
        recipe.patch = patch;
        recipe.ladder = &ladder;
        status = qk_ladder_parse_settings(&ladder, "Z", recipe.qubits, error);
    }
    if (status == QUARK_OK)
        status = qk_bank_draw(bank, &recipe, error);
    if (status == QUARK_OK && !fit->options->paper && bank->inputs > 1 &&
        bank->inputs <= bank->projected)
        qk_orthonormalise(bank->projection, bank->projected, bank->inputs);
    return status;
}

static quark_status search(qk_design *out, const qk_fitting *fit, const qk_bank_recipe *recipe,
                           quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const size_t reservoirs = qk_max(options->reservoirs.count, 1);
    const qk_denoising denoising = options->readout.denoising;
    const bool of_ladder = denoising == QK_DENOISE_WEIGHTS || denoising == QK_DENOISE_EIGENTASKS;

    double *labels = qk_labels_of(&fit->train, NULL, fit->train.count);
    qk_design_request request = {
        .data = {&fit->train, labels, fit->targets, fit->overlap},
        .recipe = *recipe,
        .shots = options->budget.window_shots ? options->budget.window_shots
                                              : qk_product(options->budget.shots, reservoirs),
        .circuits = options->budget.window_circuits
                        ? options->budget.window_circuits
                        : qk_product(options->budget.circuits, reservoirs),
        .device = fit->simulation.device,
        .denoising = denoising,
        .recurrent = qk_bank_is_recurrent(&fit->model->bank),
        .linear = options->readout.given.linear,
        .may_train = options->reservoirs.may_train,
        .may_draw = !options->reservoirs.trained,
        .may_mix = !options->reservoirs.ladder && !of_ladder &&
                   !qk_bank_is_ladder(&fit->model->bank) && recipe->qubits <= QK_MAX_STATE_QUBITS,
        .controls = qk_fit_has_baselines(fit)};
    quark_status status = labels
                              ? qk_fit_given_ladder(&request.ladder, options, recipe->qubits, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK && denoising == QK_DENOISE_EIGENTASKS && !request.shots)
        status =
            qk_bad_input(error, "eigentasks part the signal from shot noise, and exact features "
                                "have none; give --window-shots, or another --denoising");
    if (status == QUARK_OK)
        status = qk_design_search(out, &request, fit->context, error);
    free(labels);
    return status;
}

quark_status qk_series_design(qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    quark_model *model = fit->model;
    qk_bank_recipe recipe;
    qk_design design = {0};
    quark_status status = qk_fit_recipe(&recipe, options, &fit->train, error);
    recipe.qubits = recipe.qubits ? recipe.qubits : QK_USUAL_QUBITS;
    recipe.locality = recipe.locality ? recipe.locality : qk_min(LOCALITY, recipe.qubits);
    /* A mixture is as deep as its window, which few light cones allow. */
    const bool wide = recipe.qubits > QK_MAX_STATE_QUBITS && recipe.qubits <= QK_MAX_QUBITS &&
                      !options->reservoirs.mixture;
    if (status == QUARK_OK && !wide)
        status = draw_mixture(fit, recipe, error);
    if (status == QUARK_OK && !wide)
        status = qk_fit_check_memory(options, &model->bank, error);
    if (status == QUARK_OK && !wide)
        status = qk_cones_check(&model->bank, error);
    if (status == QUARK_OK &&
        (wide || qk_bank_is_ladder(&model->bank) || options->reservoirs.designed) &&
        !options->reservoirs.mixture)
        status = search(&design, fit, &recipe, error);
    if (status != QUARK_OK)
        return status;
    qk_format(fit->reason, sizeof fit->reason, "%s", design.reason);
    fit->series->open = !design.bank.count;
    if (fit->series->open)
        return options->reservoirs.designed || options->repeat > 1 || !model->bank.paper_step
                   ? qk_fit_uncouple(fit, error)
                   : QUARK_OK;
    qk_bank_free(&model->bank);
    model->bank = design.bank;
    model->training.gain = design.gain;
    model->training.spread = design.spread;
    fit->uncoupled = design.uncoupled;
    fit->random = design.random;
    fit->tuned = true;
    return QUARK_OK;
}
