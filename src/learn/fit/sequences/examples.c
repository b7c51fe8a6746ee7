#include "learn/fit/sequences/examples.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/points.h"

/* Targets are stratified in runs of this many neighbours by value. */
enum { STRATUM = 10 };

typedef struct {
    double key, draw;
    size_t index;
} entry;

static int by_key(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    if (a->draw != b->draw)
        return a->draw < b->draw ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

/* Member j of a shuffled stratum of m goes to (j + 1/2) / m of the way along. */
static bool rank(qk_labelled *set, uint64_t seed)
{
    const size_t count = set->windows.count;
    entry *entries = qk_alloc(count, sizeof *entries);
    if (!entries)
        return false;
    qk_rng rng = qk_rng_stream(seed, "strata", count);
    for (size_t i = 0; i < count; i++)
        entries[i] = (entry){set->windows.labels[i], qk_rng_uniform(&rng), i};
    qsort(entries, count, sizeof *entries, by_key);
    for (size_t i = 0; !set->classes && i < count; i++)
        entries[i].key = floor((double)i / STRATUM);
    qsort(entries, count, sizeof *entries, by_key);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && entries[end].key == entries[first].key)
            end++;
        for (size_t i = first; i < end; i++)
            entries[i] = (entry){((double)(i - first) + 0.5) / (double)(end - first),
                                 qk_rng_uniform(&rng), entries[i].index};
    }
    qsort(entries, count, sizeof *entries, by_key);
    for (size_t i = 0; i < count; i++)
        set->ranks[entries[i].index] = i;
    free(entries);
    return true;
}

/* Those of the set that are within the ranks, or else outside them. It needs no labels of its own.
 */
static quark_status take(qk_labelled *out, const qk_labelled *set, size_t from, size_t to,
                         bool within, quark_error *error)
{
    const qk_windows *windows = &set->windows;
    *out = (qk_labelled){*windows, qk_alloc(windows->count, sizeof *out->places), set->outputs,
                         set->classes, .seed = set->seed};
    size_t count = 0;
    for (size_t i = 0; out->places && i < windows->count; i++)
        if ((set->ranks[i] >= from && set->ranks[i] < to) == within)
            out->places[count++] = i;
    out->windows.count = count;
    out->windows.ends = qk_alloc(count, sizeof *out->windows.ends);
    out->windows.labels = qk_alloc(count, sizeof *out->windows.labels);
    out->labels = qk_alloc(count, (out->outputs + 1) * sizeof *out->labels);
    out->ranks = qk_alloc(count, sizeof *out->ranks);
    if (!out->places || !out->windows.ends || !out->windows.labels || !out->labels || !out->ranks)
        return qk_no_memory(error);
    out->weights = set->weights ? out->labels + out->outputs * count : NULL;
    for (size_t i = 0; i < count; i++) {
        const size_t place = out->places[i];
        out->windows.ends[i] = windows->ends[place];
        out->windows.labels[i] = windows->labels[place];
        if (set->weights)
            out->weights[i] = set->weights[place];
        for (size_t o = 0; o < out->outputs; o++)
            out->labels[o * count + i] = out->classes ? windows->labels[place] == (double)o
                                                      : qk_window_label(windows, place, o);
    }
    return rank(out, out->seed) ? QUARK_OK : qk_no_memory(error);
}

quark_status qk_labelled_make(qk_labelled *out, const qk_windows *windows,
                              const qk_columns *columns, const double *weights, uint64_t seed,
                              quark_error *error)
{
    *out = (qk_labelled){0};
    qk_labelled all = {*windows,
                       .outputs = qk_columns_outputs(columns),
                       .classes = columns->classes.count > 0,
                       .weights = weights ? qk_alloc(windows->count, sizeof(double)) : NULL,
                       .ranks = qk_alloc(windows->count, sizeof(size_t)),
                       .seed = seed};
    const bool whole = all.ranks && (all.weights || !weights);
    for (size_t i = 0; whole && weights && i < windows->count; i++)
        all.ranks[i] = (all.weights[i] = weights[qk_window_place(windows, i)]) == 0;
    const quark_status status = whole ? take(out, &all, 0, 1, true, error) : qk_no_memory(error);
    free(all.weights);
    free(all.ranks);
    return status;
}

quark_status qk_labelled_pick(qk_labelled *out, const qk_labelled *set, size_t from, size_t to,
                              quark_error *error)
{
    return take(out, set, from, to, true, error);
}

quark_status qk_labelled_omit(qk_labelled *out, const qk_labelled *set, size_t from, size_t to,
                              quark_error *error)
{
    return take(out, set, from, to, false, error);
}

void qk_labelled_free(qk_labelled *set)
{
    free(set->windows.ends);
    free(set->windows.labels);
    free(set->places);
    free(set->labels);
    free(set->ranks);
    *set = (qk_labelled){0};
}

double *qk_labelled_rows(const qk_labelled *set, const double *rows, size_t width)
{
    double *out = qk_alloc(set->windows.count, width * sizeof *out);
    for (size_t i = 0; out && i < set->windows.count; i++)
        memcpy(out + i * width, rows + set->places[i] * width, width * sizeof *out);
    return out;
}

double *qk_labelled_values(const qk_labelled *set)
{
    const size_t width = set->windows.window * set->windows.inputs;
    double *out = qk_alloc(set->windows.count, width * sizeof *out);
    for (size_t i = 0; out && i < set->windows.count; i++)
        memcpy(out + i * width, qk_window_rows(&set->windows, i), width * sizeof *out);
    return out;
}

double qk_labelled_deviation(const qk_labelled *set, size_t output)
{
    const size_t count = set->windows.count;
    const double *labels = set->labels + output * count;
    const double mean = qk_mean(labels, count);
    double variance = 0;
    for (size_t i = 0; i < count; i++)
        variance += (labels[i] - mean) * (labels[i] - mean) / (double)count;
    return variance > 0 ? sqrt(variance) : 1;
}

void qk_labelled_losses(double *losses, const qk_labelled *set, const double *predictions,
                        size_t step, size_t stride)
{
    const size_t count = set->windows.count;
    const double typical = set->weights ? qk_mean(set->weights, count) : 1;
    memset(losses, 0, count * sizeof *losses);
    for (size_t o = 0; o < set->outputs; o++) {
        const double unit = set->classes || set->outputs == 1 ? 1 : qk_labelled_deviation(set, o);
        for (size_t i = 0; i < count; i++) {
            const double value = predictions[i * step + o * stride];
            const double residual =
                ((set->classes ? fmin(fmax(value, 0), 1) : value) - set->labels[o * count + i]) /
                unit;
            losses[i] += residual * residual * (set->weights ? set->weights[i] / typical : 1);
        }
    }
}

bool qk_losses_beat(const double *first, const double *second, size_t count, double errors)
{
    const double unit = qk_mean(second, count);
    if (!(unit > 0))
        return false;
    const double gain = 1 - qk_mean(first, count) / unit;
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow((second[i] - first[i]) / unit - gain, 2);
    /* A gain within rounding must not decide, or unlike processors would choose differently. */
    return gain > 1e-6 + errors * sqrt(squares) / (double)count;
}
