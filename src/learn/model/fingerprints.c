#include "learn/model/fingerprints.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"

enum { MOST = 4000, FEW = 100 };

/* Of the scaled values, rounded so that the last bit of their scaling does not matter. */
static double hash_of(const qk_windows *windows, size_t index)
{
    const double *values = qk_window_rows(windows, index);
    uint64_t hash = 0;
    for (size_t i = 0; i < windows->window * windows->inputs; i++) {
        const double rounded = rint(values[i] * 1e9) + 0.0; /* -0 is 0 */
        uint64_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        hash = qk_seed_mix(hash, bits);
    }
    return (double)(hash >> 16);
}

static quark_status take(qk_fingerprints *out, const qk_windows *windows, size_t most,
                         quark_error *error)
{
    const size_t count = qk_min(windows->count, most);
    double *hashes = qk_alloc(count, sizeof *hashes);
    *out = (qk_fingerprints){hashes ? count : 0, hashes};
    if (!hashes)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash_of(windows, (i + 1) * windows->count / count - 1);
    qk_sort_numbers(hashes, count);
    return QUARK_OK;
}

quark_status qk_fingerprints_take(qk_fingerprints *out, const qk_windows *windows,
                                  quark_error *error)
{
    return take(out, windows, MOST, error);
}

quark_status qk_fingerprints_sample(qk_fingerprints *out, const qk_windows *windows,
                                    quark_error *error)
{
    return take(out, windows, FEW, error);
}

/* How often the hash occurs, up to 3. */
static size_t occurrences(const qk_fingerprints *fingerprints, double hash)
{
    size_t low = 0, high = fingerprints->count, times = 0;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (fingerprints->hashes[middle] < hash)
            low = middle + 1;
        else
            high = middle;
    }
    while (times < 3 && low + times < fingerprints->count &&
           fingerprints->hashes[low + times] == hash)
        times++;
    return times;
}

/* A window that recurs, such as a flat one, says nothing of where it is from. The share of those
 * that occur twice estimates the chance that another window equals a single one (Good-Turing). */
size_t qk_fingerprints_match(const qk_fingerprints *fingerprints, const qk_windows *windows)
{
    size_t matches = 0, twice = 0;
    for (size_t i = 0; fingerprints->count && i < windows->count; i++)
        matches += occurrences(fingerprints, hash_of(windows, i)) == 1;
    for (size_t i = 0; i < fingerprints->count; i++)
        twice += occurrences(fingerprints, fingerprints->hashes[i]) == 2;
    const double expected =
        (double)(twice * windows->count) / (double)qk_max(fingerprints->count, 1);
    return (double)matches > 2 * expected + 4 * sqrt(expected) ? matches : 0;
}
