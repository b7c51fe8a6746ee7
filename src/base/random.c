#include "base/random.h"

#include <math.h>

#include "base/number.h"

/* SplitMix64's output function. */
static uint64_t scramble(uint64_t x)
{
    x += 0x9E3779B97F4A7C15U;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31);
}

uint64_t qk_seed_mix(uint64_t seed, uint64_t index)
{
    return scramble(scramble(seed) + index);
}

qk_rng qk_rng_stream(uint64_t seed, const char *purpose, uint64_t index)
{
    for (; *purpose; purpose++)
        seed = qk_seed_mix(seed, (unsigned char)*purpose);
    seed = qk_seed_mix(seed, index);
    qk_rng rng;
    for (size_t i = 0; i < 4; i++)
        rng.state[i] = qk_seed_mix(seed, i);
    return rng;
}

size_t qk_rng_below(qk_rng *rng, size_t count)
{
    /* The bias is under count / 2^64. */
    return (size_t)(qk_rng_next(rng) % count);
}

double qk_rng_normal(qk_rng *rng)
{
    /* Box-Muller. */
    const double radius = sqrt(-2 * log(1 - qk_rng_uniform(rng)));
    return radius * cos(2 * QK_PI * qk_rng_uniform(rng));
}

void qk_rng_shuffle(qk_rng *rng, size_t *items, size_t count)
{
    for (size_t i = count; i > 1; i--) {
        const size_t j = qk_rng_below(rng, i);
        const size_t item = items[j];
        items[j] = items[i - 1];
        items[i - 1] = item;
    }
}
