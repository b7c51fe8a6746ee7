/* The error that a plan will give. */
#include <math.h>

#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/pilot.h"
#include "quantum/measurement/settings.h"
#include "quantum/measurement/supports.h"

enum { MOST_PILOT_QUBITS = 14 };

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
static double shadow_variance(const qk_planner *planner, size_t weight, qk_stratum_moments moments)
{
    const double scale = (double)qk_power_of_three(weight);
    const double shots = (double)planner->scheme.shots;
    const double of_bases = scale * (moments.square + moments.variance) - moments.square;
    return (scale - moments.square) / shots *
               qk_median_inflation(qk_median_groups(planner->scheme.shots)) +
           of_bases * (1 / (double)planner->width - 1 / shots);
}

double qk_planner_variance(const qk_planner *planner, size_t reservoir, size_t weight,
                           const qk_stratum_moments *moments)
{
    const bool one_circuit = planner->scheme.dilation; /* holds every depth */
    if (qk_planner_is_shadows(planner))
        return shadow_variance(
            planner, weight,
            (qk_stratum_moments){moments->square, one_circuit ? 0 : moments->variance});
    const qk_strata *strata = &planner->strata[reservoir];
    const qk_coverage coverage =
        qk_settings_coverage(planner->setting_count, planner->width, weight);
    const double unshared = qk_settings_unshared(planner->setting_count, planner->width, weight);
    double total = 0;
    for (size_t j = 0; j < strata->count; j++) {
        const qk_stratum *stratum = &strata->items[j];
        const double of_depths = one_circuit ? 0 : moments[j].variance;
        const double of_shots = fmax(0, 1 - moments[j].square - of_depths) *
                                qk_stratum_inverse_shots(stratum, planner->width);
        const double of_settings = moments[j].square * (1 - coverage.chance);
        total += stratum->weight * stratum->weight *
                 ((of_shots + unshared * of_depths) * coverage.inverse + of_settings) /
                 coverage.chance;
    }
    return total;
}

/* The sum of a reservoir's variances, for states that are typical. */
static double typical_variance(const qk_planner *planner, size_t reservoir)
{
    const qk_bank *bank = planner->bank;
    const qk_strata *strata = &planner->strata[reservoir];
    qk_stratum_moments moments[QK_MAX_STRATA] = {{0}};
    for (size_t j = 0; j < strata->count; j++) {
        const double square = strata->items[j].weight * strata->items[j].weight;
        const double shared = square > 0 ? strata->items[j].purity / square : 1;
        moments[j] =
            (qk_stratum_moments){QK_TYPICAL_SQUARE * shared, QK_TYPICAL_SQUARE * (1 - shared)};
    }
    double total = 0;
    double variance = 0;
    for (size_t p = 0; p < bank->pauli_count; p++) {
        const size_t weight = bank->paulis[p].weight;
        if (p == 0 || weight != bank->paulis[p - 1].weight)
            variance = qk_planner_variance(planner, reservoir, weight, moments);
        total += variance;
    }
    return total;
}

/* The sum of the features' variances on these windows. NaN if that is too costly to find. */
static double observed_variance(const qk_planner *planner, const qk_windows *windows)
{
    const size_t features = qk_bank_features(planner->bank);
    if (!windows || windows->count == 0 || planner->bank->qubits > MOST_PILOT_QUBITS)
        return NAN;
    qk_stratum_moments *moments = qk_alloc(features, sizeof *moments);
    quark_error ignored;
    const bool found =
        moments && qk_pilot_run(moments, planner, NULL, windows, NULL, &ignored) == QUARK_OK;
    double total = found ? 0 : NAN;
    for (size_t f = 0; found && f < features; f++)
        total += moments[f].variance;
    free(moments);
    return total;
}

/* A feature of value f that n shots read has the variance (1 - f^2) / n. */
static qk_expectation expect_ladder(const qk_planner *planner, const qk_windows *windows)
{
    const qk_bank *bank = planner->bank;
    const size_t features = qk_bank_features(bank);
    size_t ends[QK_PILOT_WINDOWS], known = 0;
    double *exact = NULL;
    if (windows && windows->count > 0 && bank->qubits <= MOST_PILOT_QUBITS) {
        const qk_windows few = qk_pilot_windows(ends, windows);
        exact = qk_alloc(few.count * features, sizeof *exact);
        if (exact && qk_features_exact(exact, bank, &few, NULL, NULL) == QUARK_OK)
            known = few.count;
    }
    const double shots = (double)(planner->strata->items->shots * planner->most_cells);
    double total = 0;
    for (size_t f = 0; f < features; f++) {
        const qk_pauli pauli = bank->paulis[f % bank->pauli_count];
        double square = known ? 0 : QK_TYPICAL_SQUARE;
        for (size_t i = 0; i < known; i++)
            square += pow(exact[i * features + f], 2) / (double)known;
        total += fmax(0, 1 - square) / (shots * qk_feature_share(bank, pauli));
    }
    free(exact);
    return (qk_expectation){.rmse = sqrt(total / (double)features),
                            .deepest = planner->strata->cut,
                            .settings = planner->setting_count};
}

qk_expectation qk_planner_expect_on(const qk_planner *planner, const qk_windows *windows)
{
    const qk_bank *bank = planner->bank;
    if (qk_bank_is_ladder(bank))
        return expect_ladder(planner, windows);
    qk_expectation expect = {.settings = planner->setting_count};
    const double observed = observed_variance(planner, windows);
    double total = isnan(observed) ? 0 : observed;
    for (size_t r = 0; r < bank->count; r++) {
        const size_t cut = planner->scheme.dilation ? bank->window : planner->strata[r].cut;
        const double bias = qk_cut_bias(bank->reservoirs[r].lambda, cut, bank->window);
        total += (double)bank->pauli_count * bias * bias;
        total += isnan(observed) ? typical_variance(planner, r) : 0;
        expect.cut_bias = fmax(expect.cut_bias, bias);
        expect.deepest = qk_max(expect.deepest, cut);
    }
    expect.rmse = sqrt(total / (double)qk_bank_features(bank));
    return expect;
}

qk_expectation qk_planner_expect(const qk_planner *planner)
{
    return qk_planner_expect_on(planner, NULL);
}
