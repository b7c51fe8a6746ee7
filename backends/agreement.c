#include "agreement.h"

#include <math.h>

#include "base/memory.h"
#include "hardware/simulator/simulator.h"

enum {
    MOST_TILES = 1024, /* of up to 5 bits; halved for each further bit */
    FEWEST_TILES = 4,
    IDEAL_SHOTS = 2048,
    NOISY_SHOTS = 256,
    MOST_NOISY_BITS = 12 /* above this a noisy simulation takes minutes */
};

/* Assumed where the device's noise is not simulated. */
static const double wide_signal = 0.5;

/* at[i][j], i < j: the mean of z_i z_j. at[j][j]: the mean of z_j. The rest is 0. */
typedef struct {
    double at[QK_MAX_STATE_QUBITS][QK_MAX_STATE_QUBITS];
} moments;

static double sign_of(uint32_t outcome, size_t i, size_t j)
{
    return (outcome >> i ^ (i == j ? 0 : outcome >> j)) & 1 ? -1 : 1;
}

static void measure_moments(moments *out, const qk_counts *counts, size_t first, size_t bits)
{
    const double shots = (double)qk_counts_shots(counts);
    *out = (moments){0};
    for (size_t k = 0; k < counts->count; k++) {
        const uint32_t outcome = qk_counts_slice(counts, k, first, bits);
        const double share = (double)counts->times[k] / shots;
        for (size_t j = 0; j < bits; j++)
            for (size_t i = 0; i <= j; i++)
                out->at[i][j] += share * sign_of(outcome, i, j);
    }
}

static moments reversed(const moments *m, size_t bits)
{
    moments out = {0};
    for (size_t j = 0; j < bits; j++)
        for (size_t i = 0; i <= j; i++)
            out.at[i][j] = m->at[bits - 1 - j][bits - 1 - i];
    return out;
}

static double dot(const moments *a, const moments *b, size_t bits)
{
    double sum = 0;
    for (size_t j = 0; j < bits; j++)
        for (size_t i = 0; i <= j; i++)
            sum += a->at[i][j] * b->at[i][j];
    return sum;
}

static double score_of(uint32_t outcome, const moments *m, size_t bits)
{
    double sum = 0;
    for (size_t j = 0; j < bits; j++)
        for (size_t i = 0; i <= j; i++)
            sum += m->at[i][j] * sign_of(outcome, i, j);
    return sum;
}

/* Squares are taken about 0, which overstates the variance and needs no second shot. */
static void add_scores(qk_agreement *sums, const qk_counts *counts, size_t first, size_t bits,
                       const moments *own, const moments others[2])
{
    for (size_t k = 0; k < counts->count; k++) {
        const uint32_t outcome = qk_counts_slice(counts, k, first, bits);
        const double times = (double)counts->times[k], score = score_of(outcome, own, bits);
        sums->score += times * score;
        sums->score_squares += times * score * score;
        for (size_t order = 0; order < 2; order++) {
            const double gain = score_of(outcome, &others[order], bits) - score;
            sums->gain[order] += times * gain;
            sums->gain_squares[order] += times * gain * gain;
        }
    }
}

static void add_tile(qk_agreement *sums, const qk_counts *counts, size_t first, size_t tile,
                     size_t tiles, const qk_counts *ideal, const qk_counts *noisy)
{
    const size_t bits = ideal->bits / tiles;
    const double shots = (double)qk_counts_shots(counts);
    moments own, other;
    measure_moments(&own, ideal, tile * bits, bits);
    measure_moments(&other, ideal, (tiles - 1 - tile) * bits, bits);
    const moments others[2] = {reversed(&other, bits), reversed(&own, bits)};
    add_scores(sums, counts, first, bits, &own, others);

    /* The square of a sampled mean m exceeds the true one by (1 - m^2) / (N - 1). */
    const double terms = (double)(bits * (bits + 1)) / 2, square = dot(&own, &own, bits);
    const double norm = square - (terms - square) / (IDEAL_SHOTS - 1);
    sums->ideal += shots * norm;
    for (size_t order = 0; order < 2; order++)
        sums->ideal_loss[order] += shots * (square - dot(&own, &others[order], bits));
    if (noisy->count > 0)
        measure_moments(&other, noisy, tile * bits, bits);
    sums->noisy += shots * (noisy->count > 0         ? dot(&own, &other, bits)
                            : bits > MOST_NOISY_BITS ? wide_signal * norm
                                                     : norm);
    sums->tiles++;
}

bool qk_agreement_full(const qk_agreement *agreement, size_t tile_bits)
{
    return agreement->tiles >=
           qk_max((size_t)MOST_TILES >> (qk_max(tile_bits, 5) - 5), FEWEST_TILES);
}

quark_status qk_agreement_add(qk_agreement *agreement, const qk_circuit *circuit, size_t tiles,
                              const qk_counts *counts, size_t parts, const qk_device *device,
                              quark_error *error)
{
    const size_t bits = circuit->bits / tiles;
    if (qk_agreement_full(agreement, bits))
        return QUARK_OK;
    qk_counts ideal = {0}, noisy = {0};
    /* Not small numbers, which may have seeded the counts under test. */
    const uint64_t seed = 0x6167726565000000 + 2 * agreement->tiles;
    quark_status status = qk_simulate(&ideal, circuit, NULL, IDEAL_SHOTS, seed, error);
    if (status == QUARK_OK && device && bits <= MOST_NOISY_BITS)
        status = qk_simulate(&noisy, circuit, device, NOISY_SHOTS, seed + 1, error);
    for (size_t tile = 0; tile < tiles && status == QUARK_OK; tile++)
        add_tile(agreement, &counts[parts > 1 ? tile : 0], parts > 1 ? 0 : tile * bits, tile, tiles,
                 &ideal, &noisy);
    qk_counts_free(&ideal);
    qk_counts_free(&noisy);
    return status;
}

qk_agreement_verdict qk_agreement_judge(const qk_agreement *agreement)
{
    const qk_agreement *sums = agreement;
    if (!(sums->ideal > 0))
        return (qk_agreement_verdict){.signal = NAN, .standard_error = NAN, .expected = NAN};
    qk_agreement_verdict verdict = {.signal = sums->score / sums->ideal,
                                    .standard_error = sqrt(sums->score_squares) / sums->ideal,
                                    .expected = fmin(fmax(sums->noisy / sums->ideal, 0), 1)};
    const double least = verdict.expected / 2;
    verdict.weak = verdict.signal + 3 * verdict.standard_error < least;
    verdict.conclusive = 5 * verdict.standard_error < least;
    /* Many shots make any bias of the device significant, so the gain must also be a fair part of
     * what a true reversal would give, between orders that differ. */
    for (size_t order = 0; order < 2; order++)
        verdict.reversed |= sums->gain[order] > 5 * sqrt(sums->gain_squares[order]) &&
                            sums->gain[order] > 0.4 * verdict.expected * sums->ideal_loss[order] &&
                            sums->ideal_loss[order] > 0.02 * sums->ideal;
    return verdict;
}
