#include "quantum/measurement/planner.h"

#include <math.h>

#include "base/memory.h"
#include "quantum/measurement/settings.h"
#include "quantum/measurement/supports.h"

double qk_cut_bias(double lambda, size_t cut, size_t window)
{
    return cut < window ? 2 * pow(lambda, (double)cut + 1) : 0;
}

size_t qk_depth_cut(double lambda, size_t window, double bias)
{
    size_t cut = 1;
    while (qk_cut_bias(lambda, cut, window) > bias)
        cut++;
    return cut;
}

size_t qk_deepest_needed(const qk_bank *bank, size_t reservoir)
{
    return qk_bank_is_ladder(bank)
               ? qk_ladder_deepest(&bank->ladder)
               : qk_depth_cut(bank->reservoirs[reservoir].lambda, bank->window, QK_NEGLIGIBLE);
}

quark_status qk_scheme_set_window_shots(qk_scheme *scheme, const qk_bank *bank, size_t window_shots,
                                        quark_error *error)
{
    const size_t least = bank->count * qk_max(qk_ladder_circuits(&bank->ladder), 1);
    if (window_shots < least || window_shots > QK_MAX_SHOTS)
        return qk_bad_input(
            error, "--window-shots is %zu; give from %zu, which is one for each %s, to %d",
            window_shots, least, qk_bank_is_ladder(bank) ? "circuit of a window" : "reservoir",
            QK_MAX_SHOTS);
    scheme->shots = window_shots / bank->count;
    return QUARK_OK;
}

quark_status qk_scheme_choose_shots(qk_scheme *scheme, const qk_bank *bank, size_t shots,
                                    size_t window_shots, quark_error *error)
{
    if (shots && window_shots)
        return qk_bad_input(error, "--shots counts each reservoir's shots and --window-shots a "
                                   "whole window's; give only one of them");
    if (shots)
        scheme->shots = shots;
    return window_shots ? qk_scheme_set_window_shots(scheme, bank, window_shots, error) : QUARK_OK;
}

size_t qk_scheme_window_shots(const qk_scheme *scheme, const qk_bank *bank)
{
    const size_t circuits = qk_max(qk_ladder_circuits(&bank->ladder), 1);
    return bank->count * (scheme->shots - scheme->shots % circuits);
}

/* The bias is kept below a twentieth of the least standard error, and below 0.001. The dilation's
 * circuits are never cut, so there only what rounding would lose is left out of the sampling. */
static size_t choose_cut(const qk_planner *planner, double lambda)
{
    const double noise = lambda * sqrt(3 / (double)planner->scheme.shots);
    return qk_depth_cut(lambda, planner->bank->window,
                        planner->scheme.dilation ? QK_NEGLIGIBLE : fmin(noise / 20, 1e-3));
}

static void one_stratum(qk_strata *out, const qk_planner *planner, double lambda)
{
    *out = (qk_strata){.cut = choose_cut(planner, lambda), .mass = 1, .count = 1};
    out->items[0] = (qk_stratum){.last = out->cut, .weight = 1};
    for (size_t k = 0; k <= out->cut; k++)
        out->items[0].purity += pow(qk_depth_weight(lambda, k, out->cut), 2);
}

static quark_status plan_shadows(qk_planner *planner, quark_error *error)
{
    const qk_bank *bank = planner->bank;
    const qk_scheme *scheme = &planner->scheme;
    size_t depths = 1;
    for (size_t r = 0; r < bank->count; r++) {
        one_stratum(&planner->strata[r], planner, bank->reservoirs[r].lambda);
        if (!scheme->dilation)
            depths = qk_max(depths, planner->strata[r].cut + 1);
    }
    /* Snapshots with the same circuit share cells, one for each binary digit of their number. */
    const size_t digits = (size_t)ilogb((double)scheme->shots) + 1;
    planner->most_cells =
        qk_min(scheme->shots, qk_product(qk_power_of_three(bank->qubits), depths * digits));
    planner->width = scheme->shots;
    if (scheme->circuits && scheme->circuits < planner->most_cells)
        planner->width = planner->most_cells = scheme->circuits;
    if (planner->most_cells > QK_MAX_CELLS)
        return qk_over_limit(error,
                             "shadows of %zu shots could need %zu circuits for each state, and the "
                             "limit is %d; lower --shots or --circuits, or use --measure planned",
                             scheme->shots, planner->most_cells, QK_MAX_CELLS);
    return QUARK_OK;
}

static quark_status plan_settings(qk_planner *planner, quark_error *error)
{
    const qk_bank *bank = planner->bank;
    const qk_scheme *scheme = &planner->scheme;
    quark_status status =
        qk_settings_create(&planner->settings, &planner->setting_count, bank, error);
    if (status != QUARK_OK)
        return status;
    const size_t circuits =
        qk_min(qk_min(scheme->shots, QK_MAX_CELLS), scheme->circuits ? scheme->circuits : SIZE_MAX);
    const size_t width = planner->width = qk_min(planner->setting_count, circuits);
    planner->most_cells = width;
    for (size_t r = 0; r < bank->count && status == QUARK_OK; r++) {
        const double lambda = bank->reservoirs[r].lambda;
        if (scheme->dilation)
            one_stratum(&planner->strata[r], planner, lambda);
        else
            status = qk_strata_group(&planner->strata[r], lambda, choose_cut(planner, lambda),
                                     circuits / width, scheme->shots / width, error);
        planner->most_cells = qk_max(planner->most_cells, planner->strata[r].count * width);
    }
    if (status == QUARK_OK)
        qk_strata_allot(planner->strata, bank->count, width, scheme->shots);
    return status;
}

static quark_status check_ladder_scheme(const qk_scheme *scheme, size_t circuits,
                                        quark_error *error)
{
    if (scheme->dilation)
        return qk_bad_input(error, "the dilation prepares a mixture, and this model is a ladder; "
                                   "leave out --reset, or fit with --memory mixture");
    if (scheme->measure == QUARK_MEASURE_SHADOWS)
        return qk_bad_input(error, "a ladder is read in its own settings, not by shadows; leave "
                                   "out --measure, or fit with --memory mixture");
    if (scheme->circuits && scheme->circuits < circuits)
        return qk_bad_input(error,
                            "--circuits is %zu, and each reservoir of this ladder needs %zu; leave "
                            "it out, or fit with a lower --window-circuits",
                            scheme->circuits, circuits);
    if (scheme->shots < circuits)
        return qk_bad_input(error,
                            "--shots is %zu, and each reservoir of this ladder has %zu circuits; "
                            "give at least one shot for each",
                            scheme->shots, circuits);
    return QUARK_OK;
}

static quark_status plan_ladder(qk_planner *planner, quark_error *error)
{
    const qk_ladder *ladder = &planner->bank->ladder;
    planner->most_cells = qk_ladder_circuits(ladder);
    const quark_status status = check_ladder_scheme(&planner->scheme, planner->most_cells, error);
    if (status != QUARK_OK)
        return status;
    planner->width = planner->setting_count = ladder->setting_count;
    planner->settings = qk_alloc(ladder->setting_count, sizeof *planner->settings);
    for (size_t i = 0; planner->settings && i < ladder->setting_count; i++)
        planner->settings[i] = qk_ladder_setting(ladder, i);
    const size_t shots = planner->scheme.shots / qk_max(planner->most_cells, 1);
    _Static_assert((int)QK_MAX_DEPTHS <= (int)QK_MAX_STRATA, "a stratum for each depth");
    for (qk_strata *strata = planner->strata; strata < planner->strata + planner->bank->count;
         strata++) {
        *strata =
            (qk_strata){.cut = qk_ladder_deepest(ladder), .mass = 1, .count = ladder->depth_count};
        for (size_t i = 0; i < ladder->depth_count; i++)
            strata->items[i] = (qk_stratum){.first = ladder->depths[i],
                                            .last = ladder->depths[i],
                                            .weight = 1,
                                            .purity = 1,
                                            .shots = shots,
                                            .raised_shots = shots};
    }
    return planner->settings ? QUARK_OK : qk_no_memory(error);
}

quark_status qk_planner_create(qk_planner **out, const qk_bank *bank, const qk_scheme *scheme,
                               quark_error *error)
{
    *out = NULL;
    if (scheme->shots == 0 || scheme->shots > QK_MAX_SHOTS)
        return qk_over_limit(error, "--shots must be from 1 to %d, not %zu", QK_MAX_SHOTS,
                             scheme->shots);
    if (qk_bank_is_wide(bank) && (scheme->dilation || scheme->measure == QUARK_MEASURE_SHADOWS))
        return qk_over_limit(error, "%s at most %d qubits, and this model has %zu; use %s",
                             scheme->dilation ? "the dilation takes" : "shadows take",
                             QK_MAX_STATE_QUBITS, bank->qubits,
                             scheme->dilation ? "--reset trajectory" : "--measure planned");
    qk_planner *planner = qk_alloc(1, sizeof *planner);
    if (!planner)
        return qk_no_memory(error);
    *planner = (qk_planner){
        .bank = bank, .scheme = *scheme, .strata = qk_alloc(bank->count, sizeof(qk_strata))};
    const quark_status status = !planner->strata                 ? qk_no_memory(error)
                                : qk_bank_is_ladder(bank)        ? plan_ladder(planner, error)
                                : qk_planner_is_shadows(planner) ? plan_shadows(planner, error)
                                                                 : plan_settings(planner, error);
    if (status == QUARK_OK)
        *out = planner;
    else
        qk_planner_free(planner);
    return status;
}

void qk_planner_free(qk_planner *planner)
{
    if (!planner)
        return;
    free(planner->settings);
    free(planner->strata);
    free(planner);
}

size_t qk_planner_most_cells(const qk_planner *planner)
{
    return planner->most_cells;
}
