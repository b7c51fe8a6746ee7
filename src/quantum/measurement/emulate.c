/* Shot noise for searches: exact features, plus normal noise of the size that a pilot finds. */
#include "quantum/measurement/sample.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/pilot.h"
#include "quantum/measurement/supports.h"

/* A feature is known + shrinkage (exact - known) + noise. A pair PQ shares shots with P and Q, so
 * its noise is <Q> noise(P) + <P> noise(Q) + a part of its own. */
typedef struct {
    double known, shrinkage;
    double bias;      /* of a wide bank's single qubit, from a readout that favours one value */
    double own;       /* the deviation of its own part */
    size_t halves[2]; /* P and Q, for a pair; otherwise 0 */
} feature_model;

static double mass_of(const qk_planner *planner, size_t reservoir)
{
    return qk_bank_is_ladder(planner->bank) ? 1 : planner->strata[reservoir].mass;
}

static double shrinkage(const qk_planner *planner, const qk_noise *noise, size_t reservoir,
                        size_t level, qk_pauli pauli)
{
    const qk_bank *bank = planner->bank;
    const qk_strata *strata = &planner->strata[reservoir];
    if (!noise || strata->count == 0)
        return 1;
    double sum = 0;
    for (size_t k = strata->items[0].first; k <= strata->cut; k++)
        sum += qk_level_weight(bank, reservoir, level, k, strata->cut) *
               qk_noise_factor(noise, k, pauli);
    return sum / mass_of(planner, reservoir);
}

static void build_models(feature_model *models, const qk_planner *planner, const qk_noise *noise,
                         size_t index, const qk_stratum_moments *moments, const double *first)
{
    const qk_bank *bank = planner->bank;
    const size_t reservoir = index / qk_bank_levels(bank), level = index % qk_bank_levels(bank);
    for (size_t p = 0; p < bank->pauli_count; p++) {
        const qk_pauli pauli = bank->paulis[p];
        feature_model *model = &models[p];
        model->known = (1 - mass_of(planner, reservoir)) * first[p];
        model->shrinkage = shrinkage(planner, noise, reservoir, level, pauli);
        if (noise && qk_bank_is_wide(bank) && pauli.weight == 1)
            model->bias = mass_of(planner, reservoir) *
                          (noise->flip[pauli.qubits[0]][1] - noise->flip[pauli.qubits[0]][0]);
        double own = moments[p].variance;
        if (pauli.weight == 2) {
            const size_t a = model->halves[0] =
                qk_bank_find_pauli(bank, qk_pauli_part(&pauli, 0, 1));
            const size_t b = model->halves[1] =
                qk_bank_find_pauli(bank, qk_pauli_part(&pauli, 1, 1));
            own -=
                moments[a].square * moments[b].variance + moments[b].square * moments[a].variance;
        }
        model->own = sqrt(fmax(0, own));
    }
}

/* The sum of four uniform numbers, scaled: near enough to normal, and far quicker. */
static double roughly_normal(qk_rng *rng)
{
    const uint64_t bits = qk_rng_next(rng);
    const uint64_t pairs = (bits & 0x0000FFFF0000FFFFU) + (bits >> 16 & 0x0000FFFF0000FFFFU);
    const int64_t sum = (int64_t)((pairs & 0xFFFFFFFFU) + (pairs >> 32));
    return (double)(sum - 2 * 65535) * (sqrt(3) / 65536);
}

static void perturb(double *values, const feature_model *models, const qk_planner *planner,
                    size_t reservoir, qk_rng *rng)
{
    const qk_bank *bank = planner->bank;
    const double mass = mass_of(planner, reservoir);
    double means[3 * QK_MAX_QUBITS], noises[3 * QK_MAX_QUBITS];
    for (size_t p = 0; p < bank->pauli_count && mass > 0; p++) {
        const feature_model *model = &models[p];
        const double measured = model->shrinkage * (values[p] - model->known);
        double noise = model->own * roughly_normal(rng) + model->bias;
        if (bank->paulis[p].weight == 1) {
            means[p] = measured / mass;
            noises[p] = noise;
        } else if (model->halves[1]) {
            noise += means[model->halves[0]] * noises[model->halves[1]] +
                     means[model->halves[1]] * noises[model->halves[0]];
        }
        values[p] = model->known + measured + noise;
    }
}

/* With no states for a pilot: n shots of a mean m have the variance (1 - m^2) / n. */
static void find_binomial_moments(qk_stratum_moments *out, const qk_planner *planner,
                                  const double *exact, size_t count, const double *first)
{
    const qk_bank *bank = planner->bank;
    const size_t width = qk_bank_features(bank);
    for (size_t f = 0; f < width; f++) {
        const qk_pauli pauli = bank->paulis[f % bank->pauli_count];
        const double mass = mass_of(planner, f / qk_reservoir_features(bank));
        for (size_t i = 0; mass > 0 && i < count; i++)
            out[f].square +=
                pow((exact[i * width + f] - (1 - mass) * first[f % bank->pauli_count]) / mass, 2) /
                (double)count;
        out[f].variance = mass * mass * fmax(0, 1 - out[f].square) /
                          ((double)planner->scheme.shots * qk_feature_share(bank, pauli));
    }
}

static quark_status add_noise(double *out, const qk_planner *planner, const qk_noise *noise,
                              bool of_shots, const qk_windows *windows,
                              const quark_context *context, quark_error *error)
{
    const qk_bank *bank = planner->bank;
    const size_t paulis = bank->pauli_count;
    feature_model *models = qk_alloc(qk_bank_features(bank), sizeof *models);
    qk_stratum_moments *moments = qk_alloc(qk_bank_features(bank), sizeof *moments);
    double *first = qk_alloc(paulis, sizeof *first);
    quark_status status = models && moments && first ? qk_first_expectations(first, bank, error)
                                                     : qk_no_memory(error);
    const size_t levels = qk_bank_levels(bank);
    if (status == QUARK_OK && of_shots && qk_bank_is_wide(bank))
        find_binomial_moments(moments, planner, out, windows->count, first);
    else if (status == QUARK_OK && of_shots)
        status = qk_pilot_run(moments, planner, noise, windows, context, error);
    if (status == QUARK_OK) {
        for (size_t r = 0; r < bank->count * levels; r++)
            build_models(models + r * paulis, planner, noise, r, moments + r * paulis, first);
#pragma omp parallel for num_threads(qk_threads(context)) if (windows->count > 256)
        for (size_t i = 0; i < windows->count; i++)
            for (size_t r = 0; r < bank->count; r++) {
                qk_rng rng =
                    qk_state_stream(planner->scheme.seed, "emulated", qk_window_key(windows, i), r);
                for (size_t at = r * levels * paulis; at < (r + 1) * levels * paulis; at += paulis)
                    perturb(out + i * qk_bank_features(bank) + at, models + at, planner, r, &rng);
            }
    }
    free(models);
    free(moments);
    free(first);
    return status;
}

/* When most groups hold no match, their median is far from normal. So few shots are cheap. */
static bool is_sparse(const qk_bank *bank, const qk_scheme *scheme)
{
    return scheme->measure == QUARK_MEASURE_SHADOWS && scheme->shots > 0 &&
           scheme->shots / qk_median_groups(scheme->shots) <
               2 * qk_power_of_three(qk_heaviest(bank));
}

quark_status qk_features_emulate(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const qk_scheme *scheme, const qk_device *device,
                                 const quark_context *context, quark_error *error)
{
    /* A narrow ladder has so few circuits that true shots cost no more. */
    if (!qk_bank_is_wide(bank) && (qk_bank_is_ladder(bank) || is_sparse(bank, scheme)))
        return qk_features_draw(out, bank, windows, scheme, device, context, error);
    quark_status status = qk_features_exact(out, bank, windows, context, error);
    if (status != QUARK_OK || windows->count == 0 || (scheme->shots == 0 && !device))
        return status;
    qk_noise noise;
    qk_planner *planner = NULL;
    const qk_scheme unlimited = {.shots = QK_MAX_SHOTS, .dilation = scheme->dilation};
    status = qk_planner_create(&planner, bank, scheme->shots ? scheme : &unlimited, error);
    if (status == QUARK_OK && device)
        status = qk_noise_of_device(&noise, device, bank, scheme->dilation, error);
    if (status == QUARK_OK)
        status = add_noise(out, planner, device ? &noise : NULL, scheme->shots > 0, windows,
                           context, error);
    qk_planner_free(planner);
    return status;
}
