#include "shadows/planner.h"

#include <math.h>

#include "base/memory.h"
#include "shadows/settings.h"
#include "shadows/supports.h"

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
        return qk_bad_input(error,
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

quark_status qk_planner_create(qk_planner **out, const qk_bank *bank, const qk_scheme *scheme,
                               quark_error *error)
{
    *out = NULL;
    if (scheme->shots == 0 || scheme->shots > QK_MAX_SHOTS)
        return qk_bad_input(error, "--shots must be from 1 to %d, not %zu", QK_MAX_SHOTS,
                            scheme->shots);
    qk_planner *planner = qk_alloc(1, sizeof *planner);
    if (!planner)
        return qk_no_memory(error);
    *planner = (qk_planner){
        .bank = bank, .scheme = *scheme, .strata = qk_alloc(bank->count, sizeof(qk_strata))};
    const quark_status status = !planner->strata                 ? qk_no_memory(error)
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
