/* Seeded randomness: xoshiro256++, with independent streams derived by hashing. */
#ifndef QK_BASE_RANDOM_H
#define QK_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state[4];
} qk_rng;

/* A seed for item `index` of a task. Work seeded by item does not depend on threads or order. */
uint64_t qk_seed_mix(uint64_t seed, uint64_t index);
/* The stream that `seed` gives for a named purpose and an item of it. */
qk_rng qk_rng_stream(uint64_t seed, const char *purpose, uint64_t index);

static inline uint64_t qk_rotate_left(uint64_t x, unsigned by)
{
    return (x << by) | (x >> (64 - by));
}

static inline uint64_t qk_rng_next(qk_rng *rng)
{
    uint64_t *s = rng->state;
    const uint64_t result = qk_rotate_left(s[0] + s[3], 23) + s[0];
    const uint64_t shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = qk_rotate_left(s[3], 45);
    return result;
}

/* In [0, 1). */
static inline double qk_rng_uniform(qk_rng *rng)
{
    return (double)(qk_rng_next(rng) >> 11) * 0x1p-53;
}

/* In [0, count), for count > 0. */
size_t qk_rng_below(qk_rng *rng, size_t count);
double qk_rng_normal(qk_rng *rng);
void qk_rng_shuffle(qk_rng *rng, size_t *items, size_t count);

#endif
