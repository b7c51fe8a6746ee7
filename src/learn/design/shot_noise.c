/* A feature is the mean of its score over the N_P shots that read it. A circuit of n shots, whose
 * scores have the sample covariance c_PQ, adds n c_PQ / (N_P N_Q) to the features' covariance. */
#include "learn/design/shot_noise.h"

#include <string.h>

#include "base/memory.h"
#include "quantum/measurement/sample.h"
#include "quantum/reservoir/ladder.h"

enum { SIMULATED_WINDOWS = 64 };

quark_status qk_shot_noise_create(qk_shot_noise *out, const qk_bank *bank, quark_error *error)
{
    *out = (qk_shot_noise){.bank = bank};
    const quark_status status = qk_supports_create(&out->supports, bank, error);
    if (status != QUARK_OK)
        return status;
    const size_t width = qk_bank_features(bank), count = out->supports.count;
    out->sums = qk_alloc(qk_product(width, width), sizeof(double));
    out->means = qk_alloc(count, sizeof(double));
    out->products = qk_alloc(qk_product(count, count), sizeof(double));
    out->totals = qk_alloc(qk_reservoir_features(bank), sizeof(double));
    return out->sums && out->means && out->products && out->totals ? QUARK_OK : qk_no_memory(error);
}

void qk_shot_noise_free(qk_shot_noise *noise)
{
    qk_supports_free(&noise->supports);
    free(noise->sums);
    free(noise->means);
    free(noise->products);
    free(noise->totals);
    *noise = (qk_shot_noise){0};
}

/* The feature of its reservoir that a reading gives on a support. */
static size_t feature_of(const qk_shot_noise *noise, const qk_cell_counts *reading, size_t support)
{
    return reading->cell.stratum * noise->bank->pauli_count + noise->supports.paulis[support];
}

static void add_reading(qk_shot_noise *noise, size_t reservoir, const qk_shots *shots,
                        const qk_cell_counts *reading)
{
    const size_t count = noise->supports.count, width = qk_bank_features(noise->bank);
    const double n = (double)reading->cell.shots, *scores = noise->supports.scores;
    memset(noise->means, 0, count * sizeof(double));
    memset(noise->products, 0, count * count * sizeof(double));
    for (size_t i = reading->first; i < reading->first + reading->count; i++) {
        qk_supports_score(&noise->supports, qk_counts_outcome(&shots->outcomes, i),
                          reading->scoring);
        for (size_t p = 0; p < count; p++) {
            const double share = (double)shots->outcomes.times[i] / n * scores[p];
            noise->means[p] += share;
            for (size_t q = 0; q <= p; q++)
                noise->products[p * count + q] += share * scores[q];
        }
    }
    /* One shot tells nothing of its own variance, so it gets the most that there can be. */
    const double scale = reading->scoring ? reading->scoring->scale : 1, centred = n > 1;
    double *block = noise->sums + reservoir * qk_reservoir_features(noise->bank) * (width + 1);
    for (size_t p = 0; p < count; p++) {
        for (size_t q = 0; q <= p; q++) {
            const size_t a = feature_of(noise, reading, p), b = feature_of(noise, reading, q);
            const double spread =
                noise->products[p * count + q] - centred * noise->means[p] * noise->means[q];
            block[a * width + b] += scale * scale * n * n / (n - centred) * spread /
                                    (noise->totals[a] * noise->totals[b]);
            block[b * width + a] = block[a * width + b];
        }
    }
}

static bool is_of_ladder(const qk_bank *bank, const qk_cell_counts *reading)
{
    return reading->cell.shots > 0 && reading->cell.stratum < bank->ladder.depth_count &&
           qk_ladder_find_setting(&bank->ladder, &reading->cell.setting) != SIZE_MAX;
}

void qk_shot_noise_add(qk_shot_noise *noise, size_t reservoir, const qk_shots *shots)
{
    memset(noise->totals, 0, qk_reservoir_features(noise->bank) * sizeof(double));
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < shots->count; i++) {
            const qk_cell_counts *reading = &shots->readings[i];
            if (!is_of_ladder(noise->bank, reading))
                continue;
            qk_supports_match(&noise->supports, &reading->cell.setting);
            if (pass)
                add_reading(noise, reservoir, shots, reading);
            for (size_t s = 0; !pass && s < noise->supports.count; s++)
                noise->totals[feature_of(noise, reading, s)] += (double)reading->cell.shots;
        }
    }
    noise->states += reservoir == 0;
}

static void visit(size_t reservoir, const qk_shots *shots, void *user)
{
    qk_shot_noise_add(user, reservoir, shots);
}

quark_status qk_shot_noise_simulate(qk_shot_noise *noise, const qk_windows *windows,
                                    const qk_scheme *scheme, const qk_device *device,
                                    quark_error *error)
{
    size_t ends[SIMULATED_WINDOWS];
    qk_windows sample = *windows;
    sample.count = qk_min(windows->count, SIMULATED_WINDOWS);
    sample.ends = ends;
    sample.labels = NULL;
    for (size_t i = 0; i < sample.count; i++)
        ends[i] = windows->ends[i * windows->count / sample.count];
    return qk_shots_visit(noise->bank, &sample, scheme, device, visit, noise, error);
}
