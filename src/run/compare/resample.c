#include "run/compare/resample.h"

#include <string.h>

#include "base/memory.h"
#include "quantum/measurement/binomial.h"

static void resample_reading(double *restrict sums, qk_supports *supports, const qk_shots *shots,
                             const qk_cell_counts *reading, const double *exact, qk_rng *rng)
{
    const double scale = reading->scoring ? reading->scoring->scale : 1;
    double signs = 0;
    memset(sums, 0, supports->count * sizeof *sums);
    for (size_t i = reading->first; i < reading->first + reading->count; i++) {
        const size_t times = shots->outcomes.times[i];
        const double sign = 2 * (double)qk_binomial(rng, times, 0.5) - (double)times;
        qk_supports_score(supports, qk_counts_outcome(&shots->outcomes, i), reading->scoring);
        for (size_t s = 0; s < supports->count; s++)
            sums[s] += sign * scale * supports->scores[s];
        signs += sign;
    }
    qk_supports_match(supports, &reading->cell.setting);
    for (size_t s = 0; s < supports->count; s++)
        sums[s] += ((double)reading->cell.shots - signs) * exact[supports->paulis[s]];
}

void qk_resample_shots(qk_shots *out, qk_resampler *resampler, const qk_measured *state,
                       const qk_ideal *ideal, const qk_bank *bank, qk_rng *rng)
{
    qk_supports *supports = &resampler->supports;
    const qk_shots *shots = &state->shots;
    out->failed |= !supports->items && qk_supports_create(supports, bank, NULL) != QUARK_OK;
    double *sums = qk_grow(resampler->sums, &resampler->capacity,
                           1 + shots->count * supports->count, sizeof *sums);
    resampler->sums = sums ? sums : resampler->sums;
    out->failed |= !sums;
    qk_shots_clear(out);
    for (size_t i = 0; sums && i < shots->count; i++, sums += supports->count) {
        const qk_cell_counts *reading = &shots->readings[i];
        qk_shots_open(out, &reading->cell, NULL);
        if (out->failed)
            return;
        resample_reading(sums, supports, shots, reading,
                         ideal->expectations +
                             qk_cell_row(reading->cell.kind, reading->cell.depth) *
                                 bank->pauli_count,
                         rng);
        out->readings[i].cell.shots = reading->cell.shots;
        out->readings[i].sums = sums;
    }
}

void qk_resampler_free(qk_resampler *resampler)
{
    qk_supports_free(&resampler->supports);
    free(resampler->sums);
}
