#include "agreement.h"

#include <math.h>

#include "base/dot.h"
#include "base/memory.h"
#include "hardware/simulator/simulator.h"

enum {
    MOST_TILES = 1024, /* of up to 5 bits; halved for each further bit */
    FEWEST_TILES = 4,
    IDEAL_SHOTS = 2048,
    NOISY_SHOTS = 256,
    PAIR_TERMS = 576,    /* all of them up to 24 bits; past that, those of near bits */
    MOST_NOISY_BITS = 12 /* above this a noisy state vector takes minutes; a sweep does not */
};

/* Assumed where the device's noise is not simulated. */
static const double wide_signal = 0.5;

/* One tile's bits of some counts. */
typedef struct {
    const qk_counts *counts;
    size_t first;
    bool backwards;
} view;

/* A term is z_j, or z_j z_(j+d) for d up to `span`. Means are held at [d * bits + j]. */
typedef struct {
    size_t bits, span, size;
    double *terms; /* of the outcome at hand */
    double *own, *noisy, *others[2];
} tile_terms;

static void find_terms(const tile_terms *t, view from, size_t index)
{
    const uint64_t *outcome = qk_counts_outcome(from.counts, index);
    for (size_t j = 0; j < t->bits; j++)
        t->terms[j] =
            1 - 2.0 * qk_outcome_bit(outcome, from.first + (from.backwards ? t->bits - 1 - j : j));
    for (size_t d = 1; d <= t->span; d++)
        for (size_t j = 0; j + d < t->bits; j++)
            t->terms[d * t->bits + j] = t->terms[j] * t->terms[j + d];
}

static void add_means(double *out, const tile_terms *t, view from)
{
    const double shots = (double)qk_counts_shots(from.counts);
    for (size_t k = 0; k < from.counts->count; k++) {
        const double share = (double)from.counts->times[k] / shots;
        find_terms(t, from, k);
        for (size_t i = 0; i < t->size; i++)
            out[i] += share * t->terms[i];
    }
}

/* Squares are taken about 0, which overstates the variance and needs no second shot. */
static void add_scores(qk_agreement *sums, const tile_terms *t, view seen)
{
    for (size_t k = 0; k < seen.counts->count; k++) {
        find_terms(t, seen, k);
        const double times = (double)seen.counts->times[k],
                     score = qk_dot(t->terms, t->own, t->size);
        sums->score += times * score;
        sums->score_squares += times * score * score;
        for (size_t order = 0; order < 2; order++) {
            const double gain = qk_dot(t->terms, t->others[order], t->size) - score;
            sums->gain[order] += times * gain;
            sums->gain_squares[order] += times * gain * gain;
        }
    }
}

static bool simulates_noise(size_t bits)
{
    return bits <= MOST_NOISY_BITS || bits > QK_MAX_STATE_QUBITS;
}

/* The tile's bits start at `first` in the two simulations. False if memory runs out. */
static bool add_tile(qk_agreement *sums, view seen, size_t first, size_t bits,
                     const qk_counts *ideal, const qk_counts *noisy)
{
    const size_t span = qk_min(bits - 1, qk_max(PAIR_TERMS / bits, 1)), size = (span + 1) * bits;
    double *room = qk_alloc(5 * size, sizeof *room);
    if (!room)
        return false;
    const tile_terms t = {
        bits, span, size, room, room + size, room + 2 * size, {room + 3 * size, room + 4 * size}};
    add_means(t.own, &t, (view){ideal, first, false});
    add_means(t.noisy, &t, (view){noisy, first, false});
    add_means(t.others[0], &t, (view){ideal, ideal->bits - first - bits, true});
    add_means(t.others[1], &t, (view){ideal, first, true});
    add_scores(sums, &t, seen);

    /* The square of a sampled mean m exceeds the true one by (1 - m^2) / (N - 1). */
    const double shots = (double)qk_counts_shots(seen.counts);
    const double terms = (double)size - (double)(span * (span + 1)) / 2,
                 square = qk_dot(t.own, t.own, size);
    const double norm = square - (terms - square) / (IDEAL_SHOTS - 1);
    sums->ideal += shots * norm;
    for (size_t order = 0; order < 2; order++)
        sums->ideal_loss[order] += shots * (square - qk_dot(t.own, t.others[order], size));
    sums->noisy += shots * (noisy->count > 0        ? qk_dot(t.own, t.noisy, size)
                            : simulates_noise(bits) ? norm
                                                    : wide_signal * norm);
    sums->tiles++;
    free(room);
    return true;
}

bool qk_agreement_full(const qk_agreement *agreement, size_t tile_bits)
{
    return agreement->tiles >=
           qk_max((size_t)MOST_TILES >> qk_min(qk_max(tile_bits, 5) - 5, 16), FEWEST_TILES);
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
    if (status == QUARK_OK && device && simulates_noise(bits))
        status = qk_simulate(&noisy, circuit, device, NOISY_SHOTS, seed + 1, error);
    for (size_t tile = 0, first = 0; tile < tiles && status == QUARK_OK; tile++) {
        const view seen =
            parts > 1 ? (view){&counts[tile], 0, false} : (view){counts, first, false};
        const size_t width = parts > 1 ? counts[tile].bits : bits;
        if (!add_tile(agreement, seen, first, width, &ideal, &noisy))
            status = qk_no_memory(error);
        first += width;
    }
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
