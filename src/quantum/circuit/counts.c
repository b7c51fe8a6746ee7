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

typedef struct {
    const uint64_t *outcome;
    size_t words;
    uint64_t times;
} entry;

static int ascending(const void *left, const void *right)
{
    const entry *a = left, *b = right;
    for (size_t w = a->words; w-- > 0;)
        if (a->outcome[w] != b->outcome[w])
            return a->outcome[w] < b->outcome[w] ? -1 : 1;
    return 0;
}

static void sort_marginal(qk_counts *out, const qk_counts *counts, size_t first)
{
    const size_t words = qk_counts_words(out);
    uint64_t *outcomes = qk_alloc(counts->count, words * sizeof *outcomes);
    entry *entries = qk_alloc(counts->count, sizeof *entries);
    out->failed |= !outcomes || !entries;
    for (size_t i = 0; i < counts->count && !out->failed; i++) {
        uint64_t *outcome = outcomes + i * words;
        for (size_t j = 0; j < out->bits; j += 32)
            outcome[j / 64] |=
                (uint64_t)qk_counts_slice(counts, i, first + j, qk_min(out->bits - j, 32))
                << j % 64;
        entries[i] = (entry){outcome, words, counts->times[i]};
    }
    if (!out->failed)
        qsort(entries, counts->count, sizeof *entries, ascending);
    for (size_t i = 0; i < counts->count && !out->failed; i++)
        if (i + 1 < counts->count && ascending(&entries[i], &entries[i + 1]) == 0)
            entries[i + 1].times += entries[i].times;
        else if (entries[i].times > 0)
            qk_counts_add(out, entries[i].outcome, entries[i].times);
    free(outcomes);
    free(entries);
}

void qk_counts_marginal(qk_counts *out, const qk_counts *counts, size_t first)
{
    out->count = 0;
    if (out->bits > 30 || (size_t)1 << out->bits > counts->count) {
        sort_marginal(out, counts, first);
        return;
    }
    /* With so few possible outcomes, counting spares a sort. */
    uint64_t *times = qk_alloc((size_t)1 << out->bits, sizeof *times);
    out->failed |= !times;
    for (size_t i = 0; times && i < counts->count; i++)
        times[qk_counts_slice(counts, i, first, out->bits)] += counts->times[i];
    for (uint64_t outcome = 0; times && outcome < (uint64_t)1 << out->bits; outcome++)
        if (times[outcome] > 0)
            qk_counts_add(out, &outcome, times[outcome]);
    free(times);
}

void qk_counts_reset(qk_counts *counts, size_t bits)
{
    if ((bits + 63) / 64 != qk_counts_words(counts))
        qk_counts_free(counts);
    counts->bits = bits;
    counts->count = 0;
}

void qk_counts_free(qk_counts *counts)
{
    free(counts->outcomes);
    free(counts->times);
    *counts = (qk_counts){.bits = counts->bits};
}
