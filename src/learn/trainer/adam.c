#include "learn/trainer/adam.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

/* How slowly the two moments forget. */
static const double MOMENTUM = 0.9, MEMORY = 0.98;

bool qk_adam_create(qk_adam *out, size_t count)
{
    double *all = qk_alloc(count, 5 * sizeof *all);
    *out = (qk_adam){0};
    if (all)
        *out = (qk_adam){count,          0, all, all + count, all + 2 * count, all + 3 * count,
                         all + 4 * count};
    return all;
}

void qk_adam_free(qk_adam *adam)
{
    free(adam->parameters);
    *adam = (qk_adam){0};
}

void qk_adam_step(qk_adam *adam, double rate)
{
    adam->steps++;
    const double mean_share = 1 - pow(MOMENTUM, (double)adam->steps);
    const double square_share = 1 - pow(MEMORY, (double)adam->steps);
    for (size_t i = 0; i < adam->count; i++) {
        const double slope = adam->gradient[i];
        adam->mean[i] += (1 - MOMENTUM) * (slope - adam->mean[i]);
        adam->square[i] += (1 - MEMORY) * (slope * slope - adam->square[i]);
        adam->parameters[i] -= rate * adam->rates[i] * adam->mean[i] / mean_share /
                               (sqrt(adam->square[i] / square_share) + 1e-8);
    }
}

/* Moves `count` of the items, drawn at random, to their front. */
static void draw_front(size_t *items, size_t total, size_t count, qk_rng *rng)
{
    for (size_t i = 0; i < count; i++) {
        const size_t other = i + qk_rng_below(rng, total - i), item = items[other];
        items[other] = items[i];
        items[i] = item;
    }
}

/* Neighbours that share rows would let the readout recall a label instead of predicting it. So the
 * examples are shuffled in blocks; the first part of that order fits, and the rest checks. */
void qk_batch_draw(size_t *picks, size_t count, size_t overlap, size_t fit, size_t check,
                   qk_rng *rng)
{
    size_t *order = picks + count;
    const size_t length = qk_max(qk_min(3 * overlap, count / 12), 1);
    const size_t blocks = qk_tiles(count, length), shift = qk_rng_below(rng, count);
    for (size_t b = 0; b < blocks; b++)
        order[b] = b;
    qk_rng_shuffle(rng, order, blocks);
    size_t *next = picks;
    for (size_t b = 0; b < blocks; b++)
        for (size_t i = order[b] * length; i < qk_min((order[b] + 1) * length, count); i++)
            *next++ = i + shift < count ? i + shift : i + shift - count;
    const size_t first = qk_min(qk_max(count / 2, fit), count - check);
    draw_front(picks, first, fit, rng);
    draw_front(picks + first, count - first, check, rng);
    memmove(picks + fit, picks + first, check * sizeof *picks);
}
