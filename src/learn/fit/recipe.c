#include "learn/fit/recipe.h"

#include "base/memory.h"
#include "quantum/reservoir/ladder.h"

enum { MIXED_RESERVOIRS = 3 };

quark_status qk_fit_recipe(qk_bank_recipe *out, const qk_fit_options *options,
                           const qk_windows *windows, quark_error *error)
{
    const qk_step_choice *choice = &options->reservoirs.choice;
    *out = (qk_bank_recipe){.window = windows->window,
                            .qubits = options->reservoirs.qubits,
                            .inputs = windows->inputs,
                            .locality = options->reservoirs.locality,
                            .count = options->reservoirs.count,
                            .observables = options->reservoirs.observables,
                            .topology = options->reservoirs.topology,
                            .gain = options->reservoirs.gain,
                            .spread = options->reservoirs.spread,
                            .seed = options->seed,
                            .patch = options->reservoirs.patch,
                            .choice = choice};
    /* With no projection, a patch is as many rows as the step has data inputs for. */
    if (choice->unprojected && !out->patch && out->inputs)
        out->patch = choice->step ? qk_max(choice->step->data_inputs / out->inputs, 1) : 1;
    return out->qubits ? QUARK_OK
                       : qk_topology_qubits(&out->qubits, options->reservoirs.topology, error);
}

quark_status qk_fit_mix(qk_bank_recipe *recipe, double lambdas[QK_MAX_RESERVOIRS],
                        const qk_fit_options *options, quark_error *error)
{
    const size_t given = options->reservoirs.lambda_count;
    recipe->count = recipe->count ? recipe->count : MIXED_RESERVOIRS;
    recipe->patch = 0;
    if (given > 1 && given != recipe->count)
        return qk_bad_input(error,
                            "--lambda lists %zu values for %zu reservoirs; give one for all, or "
                            "one for each",
                            given, recipe->count);
    for (size_t r = 0; given && r < qk_min(recipe->count, QK_MAX_RESERVOIRS); r++)
        lambdas[r] = options->reservoirs.lambdas[given > 1 ? r : 0];
    recipe->lambdas = given ? lambdas : NULL;
    return QUARK_OK;
}

quark_status qk_fit_given_ladder(qk_ladder *out, const qk_fit_options *options, size_t qubits,
                                 quark_error *error)
{
    const quark_status status = options->reservoirs.depths
                                    ? qk_ladder_parse_depths(out, options->reservoirs.depths, error)
                                    : QUARK_OK;
    return status == QUARK_OK && options->reservoirs.settings
               ? qk_ladder_parse_settings(out, options->reservoirs.settings, qubits, error)
               : status;
}

quark_status qk_fit_check_memory(const qk_fit_options *options, const qk_bank *bank,
                                 quark_error *error)
{
    const char *other = options->reservoirs.unmeasured;
    if (qk_bank_is_recurrent(bank) && other)
        return qk_bad_input(error,
                            "the step measures, so its memory is recurrent and its bits are the "
                            "features; leave out %s, or take the measurements out of the step",
                            other);
    if (!qk_bank_is_recurrent(bank) && options->reservoirs.recurrent)
        return qk_bad_input(error,
                            "--memory recurrent reads the bits that a step measures, and this step "
                            "has none; measure and reset some of its qubits, or leave out --step");
    return QUARK_OK;
}
