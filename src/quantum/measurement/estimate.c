#include "quantum/measurement/estimate.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/binomial.h"
#include "quantum/measurement/planner.h"
#include "quantum/measurement/settings.h"

/* One Pauli's totals over the readings of a stratum that match it. */
typedef struct {
    double shots, sum, squares;
    double squared_weights;             /* of the shots; `shots` is the sum of their weights */
    double reading_shots, reading_sums; /* sums over readings of shots^2 and of sum^2 */
} tally;

/* Means of the product of two shots' scores, pooled over the Paulis of one weight. Within a
 * circuit that is E[mu^2]; across circuits it is E[mu]^2. */
typedef struct {
    double within, within_count;
    double excess, excess_count; /* within, less across: the variance between circuits */
} products;

struct qk_estimator {
    const qk_bank *bank;
    qk_supports supports;
    size_t settings; /* in the whole array; 0 for shadows and ladders */
    size_t heaviest; /* the greatest weight of a Pauli */
    unsigned char *weights;
    double *first;          /* for each Pauli, its value in psi_0 */
    double *sums, *squares; /* for each support */
    tally *tallies;         /* for each Pauli */
    double *covered;        /* for each Pauli, the weight of the strata that read it */
    double *groups;         /* QK_MAX_GROUPS x Paulis */
};

quark_status qk_estimator_create(qk_estimator **out, const qk_bank *bank, quark_measure measure,
                                 quark_error *error)
{
    *out = NULL;
    const size_t paulis = bank->pauli_count;
    qk_estimator *e = qk_alloc(1, sizeof *e);
    if (!e)
        return qk_no_memory(error);
    *e = (qk_estimator){.bank = bank,
                        .heaviest = qk_heaviest(bank),
                        .weights = qk_alloc(paulis, 1),
                        .first = qk_alloc(paulis, sizeof(double)),
                        .sums = qk_alloc(paulis, sizeof(double)),
                        .squares = qk_alloc(paulis, sizeof(double)),
                        .tallies = qk_alloc(paulis, sizeof(tally)),
                        .covered = qk_alloc(paulis, sizeof(double)),
                        .groups = qk_alloc(paulis, QK_MAX_GROUPS * sizeof(double))};
    quark_status status =
        e->weights && e->first && e->sums && e->squares && e->tallies && e->covered && e->groups
            ? qk_supports_create(&e->supports, bank, error)
            : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_first_expectations(e->first, bank, error);
    qk_setting *settings = NULL;
    if (status == QUARK_OK && !qk_bank_is_ladder(bank) && measure != QUARK_MEASURE_SHADOWS)
        status = qk_settings_create(&settings, &e->settings, bank, error);
    free(settings);
    if (status != QUARK_OK) {
        qk_estimator_free(e);
        return status;
    }
    for (size_t p = 0; p < paulis; p++)
        e->weights[p] = (unsigned char)bank->paulis[p].weight;
    *out = e;
    return QUARK_OK;
}

const double *qk_estimator_first(const qk_estimator *estimator)
{
    return estimator->first;
}

void qk_estimator_free(qk_estimator *estimator)
{
    if (!estimator)
        return;
    qk_supports_free(&estimator->supports);
    free(estimator->weights);
    free(estimator->first);
    free(estimator->sums);
    free(estimator->squares);
    free(estimator->tallies);
    free(estimator->covered);
    free(estimator->groups);
    free(estimator);
}

static size_t planned_shots(const qk_cell_counts *r)
{
    return r->cell.planned ? r->cell.planned : r->cell.shots;
}

/* Where circuits were drawn at random, the plan's shots are their weights. A runner that gave
 * deep ones fewer shots, or rare ones more, would otherwise bias the mean. */
static double shot_weight(const qk_cell_counts *r)
{
    return r->cell.shots ? (double)planned_shots(r) / (double)r->cell.shots : 1;
}

static void tally_readings(qk_estimator *e, const qk_shots *shots, size_t first, size_t end,
                           bool drawn)
{
    memset(e->tallies, 0, e->bank->pauli_count * sizeof *e->tallies);
    for (size_t i = first; i < end; i++) {
        const qk_cell_counts *r = &shots->readings[i];
        qk_cell_counts_sums(e->sums, e->squares, &e->supports, shots, r);
        const double w = drawn ? shot_weight(r) : 1, n = w * (double)r->cell.shots;
        for (size_t s = 0; s < e->supports.count; s++) {
            tally *t = &e->tallies[e->supports.paulis[s]];
            t->shots += n;
            t->squared_weights += w * n;
            t->sum += w * e->sums[s];
            t->squares += w * w * e->squares[s];
            t->reading_shots += n * n;
            t->reading_sums += w * w * e->sums[s] * e->sums[s];
        }
    }
}

/* For each weight, the mean square of a circuit's expectation, and its variance between circuits.
 * A weight that no two circuits read borrows the variance of the weight below. */
static void pool(double *square, double *between, const qk_estimator *e)
{
    products pools[QK_MAX_WEIGHT + 1] = {{0}};
    for (size_t p = 0; p < e->bank->pauli_count; p++) {
        const tally *t = &e->tallies[p];
        const double within_pairs = t->reading_shots - t->squared_weights;
        const double across_pairs = t->shots * t->shots - t->reading_shots;
        if (within_pairs <= 1e-9 * t->reading_shots)
            continue;
        products *pooled = &pools[e->weights[p]];
        const double within = (t->reading_sums - t->squares) / within_pairs;
        pooled->within += within;
        pooled->within_count++;
        if (across_pairs > 1e-9 * t->reading_shots) {
            pooled->excess += within - (t->sum * t->sum - t->reading_sums) / across_pairs;
            pooled->excess_count++;
        }
    }
    between[0] = 1;
    for (size_t m = 1; m <= e->heaviest; m++) {
        const products *pooled = &pools[m];
        square[m] = pooled->within_count > 0 ? fmax(0, pooled->within / pooled->within_count)
                                             : QK_TYPICAL_SQUARE;
        between[m] = pooled->excess_count > 0 ? fmax(0, pooled->excess / pooled->excess_count)
                                              : fmin(square[m], between[m - 1]);
    }
}

/* The variance of sum / shots. The squared mean is drawn a little towards 0, so that a few shots
 * that happen to agree do not claim certainty. */
static double variance_of_mean(const tally *t, double between)
{
    const double square =
        fmax(0, t->sum * t->sum - t->squares) / (t->shots * t->shots + t->squared_weights);
    const double effective_shots = t->shots * t->shots / t->squared_weights;
    return (t->squares / t->squared_weights - square) / effective_shots +
           between * (t->reading_shots - t->squared_weights) / (t->shots * t->shots);
}

static size_t stratum_end(const qk_shots *shots, size_t first, bool *mixed)
{
    const qk_cell *cell = &shots->readings[first].cell;
    size_t end = first;
    /* A lone circuit cannot show whether its depth was drawn. */
    *mixed = shots->count == 1 && cell->kind != QK_CELL_DILATION;
    for (; end < shots->count && shots->readings[end].cell.stratum == cell->stratum; end++)
        *mixed |= shots->readings[end].cell.depth != cell->depth;
    return end;
}

/* Sums weight x mean over the strata into `values`, and its variance. Returns their weight. */
static double sum_strata(double *values, double *variances, double *square, qk_estimator *e,
                         const qk_shots *shots)
{
    double mass = 0;
    double between[QK_MAX_WEIGHT + 1] = {0};
    for (size_t first = 0, end; first < shots->count; first = end) {
        bool mixed;
        end = stratum_end(shots, first, &mixed);
        tally_readings(e, shots, first, end, mixed);
        if (variances)
            pool(square, between, e);
        for (size_t m = 1; m <= e->heaviest; m++)
            between[m] *= mixed ? qk_settings_unshared(e->settings, end - first, m) : 0;
        const double weight = shots->readings[first].cell.weight;
        mass += weight;
        for (size_t p = 0; p < e->bank->pauli_count; p++) {
            const tally *t = &e->tallies[p];
            if (t->shots == 0)
                continue;
            e->covered[p] += weight;
            values[p] += weight * t->sum / t->shots;
            if (variances)
                variances[p] += weight * weight * variance_of_mean(t, between[e->weights[p]]);
        }
    }
    return mass;
}

/* The known term, plus each stratum's mean by its weight. If only some settings were drawn, a
 * Pauli that was read is divided by the chance of that, which keeps it unbiased. If a device lost
 * all of a stratum's shots of a Pauli, the other strata stand in. */
static void estimate_planned(double *values, double *errors, qk_estimator *e, const qk_shots *shots)
{
    const qk_bank *bank = e->bank;
    memset(values, 0, bank->pauli_count * sizeof *values);
    memset(e->covered, 0, bank->pauli_count * sizeof *e->covered);
    if (errors)
        memset(errors, 0, bank->pauli_count * sizeof *errors);
    double square[QK_MAX_WEIGHT + 1] = {0};
    const double mass = sum_strata(values, errors, square, e, shots);
    double chance[QK_MAX_WEIGHT + 1] = {0};
    for (size_t m = 1; m <= e->heaviest; m++)
        chance[m] = qk_settings_coverage(e->settings, qk_max(shots->count, 1), m).chance;
    for (size_t p = 0; p < bank->pauli_count; p++) {
        const size_t m = e->weights[p];
        const bool read = e->covered[p] > 0;
        const double scale = read ? mass / e->covered[p] / chance[m] : 0;
        values[p] = (1 - mass) * e->first[p] + scale * values[p];
        if (errors) {
            const double missed = read ? mass / chance[m] - e->covered[p] : mass;
            errors[p] = sqrt(scale * scale * errors[p] +
                             missed * missed * (missed > 0 ? fmax(square[m], 1e-3) : 0));
        }
    }
}

/* Each depth's own means. A Pauli whose shots a device lost is 0, give or take 1. */
static void estimate_ladder(double *values, double *errors, qk_estimator *e, const qk_shots *shots)
{
    const qk_bank *bank = e->bank;
    for (size_t level = 0, first = 0, f = 0; level < bank->ladder.depth_count; level++) {
        size_t end = first;
        while (end < shots->count && shots->readings[end].cell.depth == bank->ladder.depths[level])
            end++;
        tally_readings(e, shots, first, end, false);
        first = end;
        for (const tally *t = e->tallies; t < e->tallies + bank->pauli_count; t++, f++) {
            values[f] = t->shots > 0 ? t->sum / t->shots : 0;
            if (errors)
                errors[f] = t->shots > 0 ? sqrt(variance_of_mean(t, 0)) : 1;
        }
    }
}

/* Devices return shots sorted by circuit, so each one goes to a group of its own choosing. */
static void deal(double *sizes, qk_estimator *e, size_t groups, size_t times, double weight,
                 double scale, qk_rng *rng)
{
    const bool singly = times <= groups;
    const size_t supports = e->supports.count;
    const uint32_t *paulis = e->supports.paulis;
    const double *scores = e->supports.scores;
    for (size_t turn = 0; times > 0; turn++) {
        const size_t group = singly ? (qk_rng_next(rng) >> 32) * groups >> 32 : turn;
        const size_t dealt = singly ? 1 : qk_binomial(rng, times, 1 / (double)(groups - turn));
        double *restrict sums = e->groups + group * e->bank->pauli_count;
        for (size_t s = 0; s < supports; s++)
            sums[paulis[s]] += (double)dealt * weight * scale * scores[s];
        sizes[group] += (double)dealt * weight;
        times -= dealt;
    }
}

static double median_of_means(const double *sums, size_t stride, const double *sizes, size_t groups)
{
    double sorted[QK_MAX_GROUPS];
    size_t count = 0;
    for (size_t g = 0; g < groups; g++) {
        if (sizes[g] == 0)
            continue;
        /* Insertion by minimum and maximum, which needs no branch on the data. */
        double mean = sums[g * stride] / sizes[g];
        for (size_t i = 0; i < count; i++) {
            const double other = sorted[i];
            sorted[i] = other < mean ? other : mean;
            mean = other > mean ? other : mean;
        }
        sorted[count++] = mean;
    }
    return count ? (sorted[(count - 1) / 2] + sorted[count / 2]) / 2 : 0;
}

static void shadow_errors(double *errors, const double *values, qk_estimator *e,
                          const qk_shots *shots, size_t total)
{
    double square[QK_MAX_WEIGHT + 1] = {0}, between[QK_MAX_WEIGHT + 1] = {0};
    tally_readings(e, shots, 0, shots->count, false);
    pool(square, between, e);
    const double n = (double)qk_max(total, 1);
    /* Sums of squared weights: over the shots, and over the draws of a basis. */
    double by_shot = 0, by_draw = 0;
    for (const qk_cell_counts *r = shots->readings; r && r < shots->readings + shots->count; r++) {
        const double planned = (double)planned_shots(r);
        by_shot += planned * shot_weight(r);
        by_draw += r->cell.stratum ? planned * planned : planned;
    }
    const double effective_shots = by_shot > 0 ? n * n / by_shot : 1;
    const double reuse = (by_draw - by_shot) / (n * n);
    const double inflation = qk_median_inflation(qk_median_groups(total));
    for (size_t p = 0; p < e->bank->pauli_count; p++) {
        const tally *t = &e->tallies[p];
        const double scale = (double)qk_power_of_three(e->weights[p]);
        const double known = fmin(1, values[p] * values[p]);
        const double of_shots = scale * (t->shots > 0 ? t->squares / t->shots : 1) - known;
        const double of_bases =
            scale * square[e->weights[p]] - square[e->weights[p]] + between[e->weights[p]];
        errors[p] =
            sqrt(fmax(0, fmax(0, inflation * of_shots / effective_shots) + reuse * of_bases));
    }
}

static void estimate_shadows(double *values, double *errors, qk_estimator *e, const qk_shots *shots,
                             qk_rng *rng)
{
    const size_t paulis = e->bank->pauli_count;
    size_t total = 0;
    for (size_t i = 0; i < shots->count; i++)
        total += planned_shots(&shots->readings[i]);
    const size_t groups = qk_median_groups(total);
    double sizes[QK_MAX_GROUPS] = {0};
    memset(e->groups, 0, groups * paulis * sizeof *e->groups);
    for (const qk_cell_counts *r = shots->readings; r && r < shots->readings + shots->count; r++) {
        qk_supports_match(&e->supports, &r->cell.setting);
        for (size_t i = r->first; i < r->first + r->count; i++) {
            qk_supports_score(&e->supports, qk_counts_outcome(&shots->outcomes, i), r->scoring);
            deal(sizes, e, groups, shots->outcomes.times[i], shot_weight(r),
                 r->scoring ? r->scoring->scale : 1, rng);
        }
    }
    for (size_t p = 0; p < paulis; p++)
        values[p] = (double)qk_power_of_three(e->weights[p]) *
                    median_of_means(e->groups + p, paulis, sizes, groups);
    if (errors)
        shadow_errors(errors, values, e, shots, total);
}

void qk_estimate(double *values, double *errors, qk_estimator *estimator, const qk_shots *shots,
                 qk_rng *rng)
{
    if (qk_bank_is_ladder(estimator->bank))
        estimate_ladder(values, errors, estimator, shots);
    else if (estimator->settings)
        estimate_planned(values, errors, estimator, shots);
    else
        estimate_shadows(values, errors, estimator, shots, rng);
}
