#include "data/dataset/windows.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"

void qk_windows_keep_last(qk_windows *windows, size_t last)
{
    if (last == 0 || last >= windows->count)
        return;
    const size_t dropped = windows->count - last;
    memmove(windows->ends, windows->ends + dropped, last * sizeof *windows->ends);
    memmove(windows->labels, windows->labels + dropped, last * sizeof *windows->labels);
    windows->count = last;
}

bool qk_window_is_labelled(const qk_windows *windows, size_t index)
{
    bool known = true;
    for (size_t t = 0; known && t < qk_max(windows->target_count, 1); t++)
        known = !isnan(qk_window_label(windows, index, t));
    return known;
}

double *qk_labels_of(const qk_windows *windows, const size_t *picks, size_t count)
{
    const size_t targets = qk_max(windows->target_count, 1);
    double *out = qk_alloc(count, targets * sizeof *out);
    for (size_t t = 0; out && t < targets; t++) {
        double mean = 0, squares = 0;
        for (size_t i = 0; i < count; i++) {
            const double label = qk_window_label(windows, picks ? picks[i] : i, t), before = mean;
            out[i * targets + t] = label;
            mean += (label - mean) / (double)(i + 1);
            squares += (label - before) * (label - mean);
        }
        for (size_t i = 0; targets > 1 && squares > 0 && i < count; i++)
            out[i * targets + t] /= sqrt(squares / (double)count);
    }
    return out;
}

uint64_t qk_window_key(const qk_windows *windows, size_t index)
{
    if (!windows->separate)
        return windows->ends[index];
    const double *values = qk_window_rows(windows, index);
    uint64_t hash = 0;
    for (size_t i = 0; i < windows->window * windows->inputs; i++) {
        const double value = values[i] + 0.0; /* -0 is 0 */
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        hash = qk_seed_mix(hash, bits);
    }
    return hash;
}

void qk_windows_free(qk_windows *windows)
{
    free(windows->values);
    free(windows->ends);
    free(windows->labels);
    free(windows->targets);
    free(windows->numbers);
    qk_strings_free(&windows->unseen);
    *windows = (qk_windows){0};
}
