#include "learn/fit/sequences/design.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "learn/trainer/trainer.h"
#include "quantum/reservoir/bank.h"
#include "quantum/reservoir/ladder.h"

enum { MOST_DEPTHS = 4, MOST_CENTRED = 2000, SEQUENCES_A_COMPONENT = 5 };

quark_status qk_components_update(qk_components *components, const qk_labelled *examples,
                                  const qk_bank *bank, const quark_context *context,
                                  quark_error *error)
{
    qk_patches *patches = &components->patches;
    const size_t steps = qk_ladder_deepest(&bank->ladder), count = examples->windows.count;
    if (components->examples == examples && patches->steps == steps &&
        patches->width == qk_bank_step_inputs(bank))
        return QUARK_OK;
    qk_patches_free(patches);
    components->examples = examples;
    double *labels = qk_alloc(count, examples->outputs * sizeof *labels);
    if (!labels)
        return qk_no_memory(error);
    for (size_t o = 0; o < examples->outputs; o++) {
        const double unit = examples->classes ? 1 : qk_labelled_deviation(examples, o);
        for (size_t i = 0; i < count; i++)
            labels[i * examples->outputs + o] = examples->labels[o * count + i] / unit;
    }
    const qk_dataset data = {&examples->windows, labels, examples->outputs, 0};
    const quark_status status =
        qk_patches_create(patches, &data, bank->patch, steps, context, error);
    free(labels);
    /* With a weight for every component, training would learn a few sequences by heart. */
    const size_t trained = qk_max(count / SEQUENCES_A_COMPONENT, QK_MOST_TRAINED_QUBITS);
    for (size_t at = 0; at < patches->count * steps * patches->components; at++)
        if (at % patches->components >= trained && (at + 1) % patches->components > 0)
            patches->values[at] = 0;
    return status;
}

/* Depths and settings that were not given are thinned to the circuits that the budget allows. */
static quark_status choose_ladder(qk_ladder *out, qk_bank_recipe *recipe,
                                  const qk_sequence_design *design, const qk_fit_options *options,
                                  quark_error *error)
{
    recipe->count = qk_max(recipe->count, 1);
    recipe->ladder = out;
    quark_status status = qk_fit_given_ladder(out, options, recipe->qubits, error);
    if (status != QUARK_OK)
        return status;
    const size_t wanted = options->reservoirs.depths ? qk_ladder_deepest(out) : design->steps;
    const size_t steps = recipe->patch ? qk_max(recipe->window / recipe->patch, 1) : wanted;
    recipe->patch = recipe->patch ? recipe->patch : qk_max(recipe->window / wanted, 1);
    const size_t allowed = options->budget.window_circuits
                               ? options->budget.window_circuits
                               : qk_product(options->budget.circuits, recipe->count);
    const size_t limits[] = {allowed, options->budget.window_shots,
                             qk_product(options->budget.shots, recipe->count)};
    size_t circuits = SIZE_MAX;
    for (size_t i = 0; i < QK_COUNT(limits); i++)
        circuits = limits[i] ? qk_min(circuits, limits[i] / recipe->count) : circuits;
    if (!options->reservoirs.depths) {
        out->depth_count =
            qk_max(qk_min(qk_min(steps, MOST_DEPTHS), circuits / qk_max(out->setting_count, 1)), 1);
        for (size_t i = 0; i < out->depth_count; i++)
            out->depths[i] = steps * (i + 1) / out->depth_count;
    }
    if (!options->reservoirs.settings) {
        const size_t count = qk_min(design->settings, circuits / out->depth_count);
        const char *list = count >= 3 ? "X,Y,Z" : count == 2 ? "X,Z" : "Z";
        status = qk_ladder_parse_settings(out, list, recipe->qubits, error);
    }
    if (allowed && recipe->count * qk_ladder_circuits(out) > allowed)
        return qk_bad_input(error,
                            "this design takes %zu circuits a window, and --%scircuits allows "
                            "%zu; give fewer --depths, --settings or --reservoirs",
                            recipe->count * qk_ladder_circuits(out),
                            options->budget.window_circuits ? "window-" : "", allowed);
    return status;
}

/* The rotation has orthonormal columns, which spread each component over all the data inputs and
 * keep distances. */
static quark_status project_components(qk_bank *bank, const qk_patches *patches, uint64_t seed,
                                       quark_error *error)
{
    const size_t rows = bank->projected, width = patches->width;
    const size_t count = qk_min(rows, patches->components - 1);
    double *rotation = qk_alloc(rows * count, sizeof *rotation);
    if (!rotation)
        return qk_no_memory(error);
    qk_rng rng = qk_rng_stream(seed, "rotation", rows);
    for (size_t at = 0; at < rows * count; at++)
        rotation[at % rows * count + at / rows] = qk_rng_normal(&rng);
    qk_orthonormalise(rotation, rows, count);
    for (size_t at = 0; at < rows * width; at++)
        bank->projection[at] = 0;
    for (size_t k = 0; k < count; k++) {
        /* An eigenvector's sign is arbitrary, and must not depend on the linear algebra library. */
        const double *axis = patches->axes + k * width;
        double tilt = 0;
        for (size_t i = 0; i < width; i++)
            tilt += axis[i] * cos((double)i);
        const double weight = copysign(1, tilt);
        for (size_t j = 0; j < bank->projected; j++)
            for (size_t i = 0; i < width; i++)
                bank->projection[j * width + i] += rotation[j * count + k] * weight * axis[i];
    }
    free(rotation);
    return QUARK_OK;
}

/* Puts each qubit's median input at 0, and their mean distance from it at the gain. Unlike a mean
 * and a variance, these are not decided by a few wild sequences. */
static quark_status centre_and_scale(qk_bank *bank, const qk_windows *windows, double gain,
                                     quark_error *error)
{
    const size_t width = qk_bank_step_inputs(bank), size = windows->window * windows->inputs;
    const size_t steps = qk_bank_is_ladder(bank) ? qk_ladder_deepest(&bank->ladder) : bank->window;
    const size_t count = qk_min(windows->count * steps, MOST_CENTRED);
    double *inputs = qk_alloc(count, sizeof *inputs), distance = 0;
    if (!inputs)
        return qk_no_memory(error);
    for (size_t j = 0; j < bank->projected; j++) {
        for (size_t i = 0; i < count; i++)
            inputs[i] = qk_bank_project(bank, j,
                                        qk_window_rows(windows, i * windows->count / count) + size -
                                            (1 + i % steps) * width);
        qk_sort_numbers(inputs, count);
        bank->offset[j] = -(inputs[count / 2] + inputs[(count - 1) / 2]) / 2;
        for (size_t i = 0; i < count; i++)
            distance += fabs(inputs[i] + bank->offset[j]) / (double)(count * bank->projected);
    }
    free(inputs);
    const double factor = distance > 1e-9 ? gain / distance : gain;
    for (size_t at = 0; at < bank->projected * width; at++)
        bank->projection[at] *= factor;
    for (size_t j = 0; j < bank->projected; j++)
        bank->offset[j] *= factor;
    return QUARK_OK;
}

/* By default they remember about all of the window, a third of it and a ninth. */
static quark_status choose_lambdas(double *out, qk_bank_recipe *recipe,
                                   const qk_fit_options *options, quark_error *error)
{
    const quark_status status = qk_fit_mix(recipe, out, options, error);
    if (recipe->lambdas || options->paper)
        return status;
    for (size_t r = 0; r < qk_min(recipe->count, QK_MAX_RESERVOIRS); r++)
        out[r] = round(1000 / (1 + pow(3, (double)(r % 3)) / (double)recipe->window)) / 1000;
    recipe->lambdas = out;
    return status;
}

quark_status qk_sequence_design_draw(qk_bank *out, const qk_sequence_design *design,
                                     const qk_labelled *examples, qk_components *components,
                                     const qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const bool mixture = design->mixture || options->reservoirs.mixture;
    double lambdas[QK_MAX_RESERVOIRS];
    qk_ladder ladder = {0};
    qk_bank_recipe recipe;
    *out = (qk_bank){0};
    quark_status status = qk_fit_recipe(&recipe, options, &examples->windows, error);
    recipe.qubits = design->qubits;
    recipe.locality = recipe.locality ? recipe.locality : qk_min(design->locality, design->qubits);
    recipe.gain = options->paper ? design->gain : 1;
    recipe.spread = design->spread;
    /* Too many qubits are refused for that, and not for their settings. */
    if (status == QUARK_OK && recipe.qubits <= QK_MAX_QUBITS)
        status = mixture ? choose_lambdas(lambdas, &recipe, options, error)
                         : choose_ladder(&ladder, &recipe, design, options, error);
    if (status == QUARK_OK)
        status = qk_bank_draw(out, &recipe, error);
    if (status == QUARK_OK)
        status = qk_fit_check_memory(options, out, error);
    if (status == QUARK_OK && !mixture)
        status = qk_components_update(components, examples, out, &fit->quiet, error);
    if (status == QUARK_OK && !mixture)
        status = project_components(out, &components->patches, options->seed, error);
    if (status == QUARK_OK && !options->paper)
        status = centre_and_scale(out, &examples->windows, design->gain, error);
    return status;
}
