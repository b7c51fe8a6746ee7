/* Splitting shots at random, at a cost that does not grow with their number. */
#ifndef QK_MEASUREMENT_BINOMIAL_H
#define QK_MEASUREMENT_BINOMIAL_H

#include "base/random.h"

size_t qk_binomial_many(qk_rng *rng, size_t trials, double chance);

/* Successes in independent trials. A chance outside [0, 1] counts as the nearer end. */
static inline size_t qk_binomial(qk_rng *rng, size_t trials, double chance)
{
    if (trials > 32)
        return qk_binomial_many(rng, trials, chance);
    size_t successes = 0;
    for (size_t i = 0; i < trials; i++)
        successes += qk_rng_uniform(rng) < chance;
    return successes;
}

/* ln(n choose k) */
double qk_log_choose(size_t n, size_t k);

#endif
