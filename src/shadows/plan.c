#include "shadows/planner.h"

#include <math.h>

#include "base/memory.h"
#include "shadows/settings.h"
#include "shadows/supports.h"

/* Giving psi_cut the weight of all deeper states moves no feature by more than this. */
static double cut_bias(double lambda, size_t cut, size_t window)
{
    return cut < window ? 2 * pow(lambda, (double)cut + 1) : 0;
}

size_t qk_depth_cut(double lambda, size_t window, double bias)
{
    size_t cut = 1;
    while (cut_bias(lambda, cut, window) > bias)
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

size_t qk_median_groups(size_t shots)
{
    return qk_max(1, qk_min(QK_MAX_GROUPS, (size_t)sqrt((double)shots)));
}

/* Within 2% of the values for normal samples, which tend to pi/2. */
double qk_median_inflation(size_t groups)
{
    const double n = (double)groups;
    return groups <= 2 ? 1 : groups % 2 ? 1.571 * n / (n + 0.47) : 1.571 * n / (n + 1.3);
}

/* A snapshot scores +-3^m with chance 3^-m. Shots that reuse a basis also share its luck. */
static double shadow_variance(const qk_planner *planner, size_t weight, qk_moments moments)
{
    const double scale = (double)qk_power_of_three(weight);
    const double shots = (double)planner->scheme.shots;
    const double of_bases = scale * (moments.square + moments.variance) - moments.square;
    return (scale - moments.square) / shots *
               qk_median_inflation(qk_median_groups(planner->scheme.shots)) +
           of_bases * (1 / (double)planner->width - 1 / shots);
}

double qk_planner_variance(const qk_planner *planner, size_t reservoir, size_t weight,
                           const qk_moments *moments)
{
    const bool one_circuit = planner->scheme.dilation; /* holds every depth */
    if (qk_planner_is_shadows(planner))
        return shadow_variance(planner, weight,
                               (qk_moments){moments->square, one_circuit ? 0 : moments->variance});
    const qk_strata *strata = &planner->strata[reservoir];
    const qk_coverage coverage =
        qk_settings_coverage(planner->setting_count, planner->width, weight);
    double total = 0;
    for (size_t j = 0; j < strata->count; j++) {
        const qk_stratum *stratum = &strata->items[j];
        const double of_depths = one_circuit ? 0 : moments[j].variance;
        const double of_shots = fmax(0, 1 - moments[j].square - of_depths) *
                                qk_stratum_inverse_shots(stratum, planner->width);
        const double of_settings = moments[j].square * (1 - coverage.chance);
        total += stratum->weight * stratum->weight *
                 ((of_shots + of_depths) * coverage.inverse + of_settings) / coverage.chance;
    }
    return total;
}

/* The sum of a reservoir's variances, for states that are typical. */
static double typical_variance(const qk_planner *planner, size_t reservoir)
{
    const qk_bank *bank = planner->bank;
    const qk_strata *strata = &planner->strata[reservoir];
    qk_moments moments[QK_MAX_STRATA] = {{0}};
    for (size_t j = 0; j < strata->count; j++) {
        const double square = strata->items[j].weight * strata->items[j].weight;
        const double shared = square > 0 ? strata->items[j].purity / square : 1;
        moments[j] = (qk_moments){QK_TYPICAL_SQUARE * shared, QK_TYPICAL_SQUARE * (1 - shared)};
    }
    double total = 0;
    double variance = 0;
    for (size_t p = 0; p < bank->pauli_count; p++) {
        const size_t weight = qk_weight_of(bank->paulis[p]);
        if (p == 0 || weight != qk_weight_of(bank->paulis[p - 1]))
            variance = qk_planner_variance(planner, reservoir, weight, moments);
        total += variance;
    }
    return total;
}

qk_expectation qk_planner_expect(const qk_planner *planner)
{
    const qk_bank *bank = planner->bank;
    qk_expectation expect = {.settings = planner->setting_count};
    double total = 0;
    for (size_t r = 0; r < bank->count; r++) {
        const size_t cut = planner->scheme.dilation ? bank->window : planner->strata[r].cut;
        const double bias = cut_bias(bank->reservoirs[r].lambda, cut, bank->window);
        total += typical_variance(planner, r) / (double)bank->pauli_count + bias * bias;
        expect.cut_bias = fmax(expect.cut_bias, bias);
        expect.deepest = qk_max(expect.deepest, cut);
    }
    expect.rmse = sqrt(total / (double)bank->count);
    return expect;
}
