#include "quantum/circuit/counts.h"
#include "base/memory.h"
#include <string.h>

static bool make_room(qk_counts *counts)
{
    const size_t entry_size = qk_max(qk_counts_words(counts), 1) * sizeof(uint64_t);
    size_t capacity = counts->capacity;
    uint64_t *outcomes = qk_grow(counts->outcomes, &capacity, counts->count + 1, entry_size);
    if (!outcomes)
        return false;
    counts->outcomes = outcomes;
    uint64_t *times = realloc(counts->times, capacity * sizeof *times);
    if (!times)
        return false;
    counts->times = times;
    counts->capacity = capacity;
    return true;
}

void qk_counts_add(qk_counts *counts, const uint64_t *outcome, uint64_t times)
{
    if (counts->failed || (counts->count == counts->capacity && !make_room(counts))) {
        counts->failed = true;
        return;
    }
    const size_t words = qk_counts_words(counts);
    if (words == 1)
        counts->outcomes[counts->count] = *outcome;
    else
        memcpy(counts->outcomes + counts->count * words, outcome, words * sizeof *outcome);
    counts->times[counts->count++] = times;
}

uint64_t qk_counts_shots(const qk_counts *counts)
{
    uint64_t shots = 0;
    for (size_t i = 0; i < counts->count; i++)
        shots += counts->times[i];
    return shots;
}

uint32_t qk_counts_slice(const qk_counts *counts, size_t index, size_t first, size_t width)
{
    const uint64_t *word = counts->outcomes + index * qk_counts_words(counts) + first / 64;
    const size_t shift = first % 64;
    uint64_t bits = word[0] >> shift;
    if (shift + width > 64)
        bits |= word[1] << (64 - shift);
    return (uint32_t)(bits & ((UINT64_C(1) << width) - 1));
}

void qk_counts_free(qk_counts *counts)
{
    free(counts->outcomes);
    free(counts->times);
    *counts = (qk_counts){.bits = counts->bits};
}
