/* A query is warped against LANES known sequences at once, since one recurrence is too serial to
 * fill a processor. */
#include "learn/fit/sequences/dtw.h"

#include <math.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { LANES = 16, ROUND = 32 };

typedef struct {
    const qk_dtw_set *known, *queries;
    size_t band, first;
    float *groups; /* groups x length x channels x LANES */
    float *rows;   /* for each thread, (length + 1) x LANES */
    size_t *out;
} search;

static float least(float a, float b)
{
    return a < b ? a : b;
}

/* Leaves the distances at row[length]. False once no lane can come under `bound`. */
static bool warp(float *restrict row, const search *s, const float *query, const float *group,
                 float bound)
{
    const size_t length = s->known->length, channels = s->known->channels;
    for (size_t at = 0; at < (length + 1) * LANES; at++)
        row[at] = at < LANES ? 0 : INFINITY;
    for (size_t i = 0; i < length; i++) {
        const size_t from = i > s->band ? i - s->band : 0, to = qk_min(i + s->band + 1, length);
        float corner[LANES], lowest[LANES];
        for (size_t l = 0; l < LANES; l++) {
            corner[l] = row[from * LANES + l];
            row[from * LANES + l] = lowest[l] = INFINITY;
        }
        for (size_t j = from; j < to; j++) {
            float cost[LANES] = {0};
            float *left = row + j * LANES, *above = left + LANES;
            for (size_t c = 0; c < channels; c++) {
                const float value = query[i * channels + c];
                const float *others = group + (j * channels + c) * LANES;
#pragma omp simd
                for (size_t l = 0; l < LANES; l++)
                    cost[l] += (value - others[l]) * (value - others[l]);
            }
#pragma omp simd
            for (size_t l = 0; l < LANES; l++) {
                const float total = cost[l] + least(least(corner[l], above[l]), left[l]);
                corner[l] = above[l];
                above[l] = total;
                lowest[l] = least(lowest[l], total);
            }
        }
        bool hopeful = false;
        for (size_t l = 0; l < LANES; l++)
            hopeful |= lowest[l] < bound;
        if (!hopeful)
            return false;
    }
    return true;
}

static void find_nearest(size_t index, size_t thread, void *user)
{
    const search *s = user;
    const qk_dtw_set *known = s->known;
    const size_t size = known->length * known->channels, query = s->first + index;
    const float *values = (s->queries ? s->queries : known)->values + query * size;
    float *row = s->rows + thread * (known->length + 1) * LANES;
    float bound = INFINITY;
    s->out[query] = 0;
    for (size_t first = 0; first < known->count; first += LANES) {
        if (!warp(row, s, values, s->groups + first * size, bound))
            continue;
        for (size_t l = 0; l < LANES && first + l < known->count; l++)
            if (row[known->length * LANES + l] < bound && (s->queries || first + l != query)) {
                bound = row[known->length * LANES + l];
                s->out[query] = first + l;
            }
    }
}

quark_status qk_dtw_nearest(size_t *out, const qk_dtw_set *known, const qk_dtw_set *queries,
                            size_t band, const quark_context *context, quark_error *error)
{
    const size_t size = known->length * known->channels;
    const size_t padded = qk_tiles(known->count, LANES) * LANES;
    const size_t count = (queries ? queries : known)->count;
    search s = {.known = known,
                .queries = queries,
                .band = band,
                .groups = qk_alloc(padded, size * sizeof(float)),
                .rows = qk_alloc(qk_parallel_threads(context) * LANES,
                                 (known->length + 1) * sizeof(float))};
    s.out = out;
    quark_status status = s.groups && s.rows ? QUARK_OK : qk_no_memory(error);
    for (size_t i = 0; status == QUARK_OK && i < padded; i++)
        for (size_t at = 0; at < size; at++)
            s.groups[(i - i % LANES) * size + at * LANES + i % LANES] =
                known->values[qk_min(i, known->count - 1) * size + at];
    const double operations = 10 * (double)(padded * size * qk_min(2 * band + 1, known->length));
    for (; status == QUARK_OK && s.first < count; s.first += ROUND) {
        qk_parallel(qk_min(ROUND, count - s.first), ROUND * operations, find_nearest, &s, context);
        status = qk_check_interrupt(context, error);
    }
    free(s.groups);
    free(s.rows);
    return status;
}
