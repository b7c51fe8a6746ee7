/* Measured bitstrings of any width, with how often each was seen. */
#ifndef QK_CIRCUIT_COUNTS_H
#define QK_CIRCUIT_COUNTS_H

#include "base/error.h"

/* Start from {.bits = n}. Bit j of an outcome is bit j % 64 of its word j / 64. An outcome may
 * be listed more than once. A failed allocation sticks in `failed`. */
typedef struct {
    size_t bits;
    size_t count, capacity;
    uint64_t *outcomes; /* count x qk_counts_words() */
    uint64_t *times;
    bool failed;
} qk_counts;

static inline size_t qk_counts_words(const qk_counts *counts)
{
    return (counts->bits + 63) / 64;
}

static inline const uint64_t *qk_counts_outcome(const qk_counts *counts, size_t index)
{
    return counts->outcomes + index * qk_counts_words(counts);
}

static inline unsigned qk_outcome_bit(const uint64_t *outcome, size_t bit)
{
    return outcome[bit / 64] >> bit % 64 & 1;
}

void qk_counts_add(qk_counts *counts, const uint64_t *outcome, uint64_t times);
uint64_t qk_counts_shots(const qk_counts *counts);
/* Bits first .. first + width - 1 of entry `index`, for a width of at most 32. */
uint32_t qk_counts_slice(const qk_counts *counts, size_t index, size_t first, size_t width);
/* Replaces `out` with the counts of out->bits bits from `first` on: in ascending order, each
 * outcome once, and none with no shots. */
void qk_counts_marginal(qk_counts *out, const qk_counts *counts, size_t first);
/* Empties it for outcomes of that width, and keeps its memory if it can. */
void qk_counts_reset(qk_counts *counts, size_t bits);
void qk_counts_free(qk_counts *counts);

#endif
