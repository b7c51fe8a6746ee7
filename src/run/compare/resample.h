/* Replicas of a wide state's shots, made from the shots themselves.
 *
 * If a shot's scores s have the exact means x, then s - x may as well have either sign. Totals with
 * random signs have the covariance of true shot noise, and need no simulation of the whole chip. */
#ifndef QK_COMPARE_RESAMPLE_H
#define QK_COMPARE_RESAMPLE_H

#include "base/random.h"
#include "run/compare/measured.h"

/* Start from {0}. */
typedef struct {
    qk_supports supports;
    double *sums;
    size_t capacity;
} qk_resampler;

/* Replaces `out`, which holds until the next call. A failure sticks in it. */
void qk_resample_shots(qk_shots *out, qk_resampler *resampler, const qk_measured *state,
                       const qk_ideal *ideal, const qk_bank *bank, qk_rng *rng);
void qk_resampler_free(qk_resampler *resampler);

#endif
