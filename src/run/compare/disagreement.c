/* Whether pooled runs differ by more than shot noise. The windows that two runs share are compared
 * directly. Runs that share few are compared by how much of the exact features each keeps. */
#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/plural.h"
#include "quantum/engines/features.h"
#include "run/compare/pool.h"

enum { FEWEST_WINDOWS = 8, SAMPLED_WINDOWS = 200 };

/* Standard deviations. The second has its own estimated from as few as FEWEST_WINDOWS. */
static const double DIRECT_LEVEL = 3.1, SLOPE_LEVEL = 5;
/* Standard errors are themselves estimates, so a smaller ratio of variances says nothing. */
static const double LEAST_RATIO = 1.2, LEAST_SLOPE_DIFFERENCE = 0.01;
/* Features that share their shots are correlated; so many are taken to count as one. */
static const double CORRELATED = 6;

/* The sum of squared differences is near a multiple of chi-squared, whose cube root is near normal.
 */
static bool differ_directly(const qk_pool *pool, const qk_pooled_run *a, const qk_pooled_run *b,
                            const size_t *in_a)
{
    const size_t width = qk_bank_features(&pool->model->bank);
    double squares = 0, expected = 0, spread = 0;
    size_t shared = 0;
    for (size_t i = 0; i < b->reader.windows.count; i++) {
        const size_t other = in_a[b->places[i]];
        if (other == SIZE_MAX || a->shots[other] == 0 || b->shots[i] == 0)
            continue;
        shared++;
        for (size_t x = other * width, y = i * width; y < (i + 1) * width; x++, y++) {
            const double variance = a->errors[x] * a->errors[x] + b->errors[y] * b->errors[y];
            squares += (a->values[x] - b->values[y]) * (a->values[x] - b->values[y]);
            expected += variance;
            spread += variance * variance;
        }
    }
    const double ratio = squares / expected;
    const double variance =
        2 * fmin(CORRELATED, (double)width) * spread / (9 * expected * expected);
    if (!(ratio > LEAST_RATIO && cbrt(ratio) - 1 + variance > DIRECT_LEVEL * sqrt(variance)))
        return false;
    qk_say(
        pool->context, QUARK_LEVEL_WARNING,
        "%s and %s disagree by %.2f times what shot noise explains, in the %zu window%s that they "
        "share; they are pooled all the same, and `quark compare %s %s` shows where they differ",
        a->reader.record->path, b->reader.record->path, sqrt(ratio), shared, qk_plural(shared),
        a->reader.record->path, b->reader.record->path);
    return true;
}

typedef struct {
    double value, variance; /* NaN if it cannot be had */
} slope;

/* Of measured features against exact ones, with its variance from the scatter between windows. */
static quark_status find_slope(slope *out, const qk_pool *pool, const qk_pooled_run *run,
                               quark_error *error)
{
    const qk_windows *own = &run->reader.windows;
    const size_t width = qk_bank_features(&pool->model->bank),
                 count = qk_min(own->count, SAMPLED_WINDOWS);
    *out = (slope){NAN, NAN};
    if (count < FEWEST_WINDOWS)
        return QUARK_OK;
    size_t ends[SAMPLED_WINDOWS];
    for (size_t i = 0; i < count; i++)
        ends[i] = own->ends[i * own->count / count];
    qk_windows sample = *own;
    sample.ends = ends;
    sample.labels = NULL;
    sample.count = count;
    const quark_context silent = qk_context_silent(pool->context);
    double *exact = qk_alloc(count, width * sizeof *exact);
    const quark_status status =
        exact ? qk_features_exact(exact, &pool->model->bank, &sample, &silent, error)
              : qk_no_memory(error);
    double products[SAMPLED_WINDOWS] = {0}, squares[SAMPLED_WINDOWS] = {0}, product = 0, square = 0,
           scatter = 0;
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        const double *measured = run->values + i * own->count / count * width;
        for (size_t f = 0; f < width; f++) {
            if (isnan(exact[i * width + f]))
                continue;
            products[i] += measured[f] * exact[i * width + f];
            squares[i] += exact[i * width + f] * exact[i * width + f];
        }
        product += products[i];
        square += squares[i];
    }
    free(exact);
    for (size_t i = 0; i < count; i++)
        scatter += pow(products[i] - product / square * squares[i], 2);
    *out = (slope){product / square,
                   scatter / (square * square) * (double)count / (double)(count - 1)};
    /* A reservoir may be too large to simulate. */
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

static bool differ_in_slope(const qk_pool *pool, const slope *slopes, size_t a, size_t b)
{
    const double difference = fabs(slopes[a].value - slopes[b].value);
    if (!(difference > LEAST_SLOPE_DIFFERENCE &&
          difference > SLOPE_LEVEL * sqrt(slopes[a].variance + slopes[b].variance)))
        return false;
    qk_say(pool->context, QUARK_LEVEL_WARNING,
           "%s and %s disagree by more than shot noise: their features are %.1f%% and %.1f%% of "
           "the exact "
           "ones' size; they are pooled all the same, and `quark compare` of each shows why",
           pool->runs[a].reader.record->path, pool->runs[b].reader.record->path,
           100 * slopes[a].value, 100 * slopes[b].value);
    return true;
}

quark_status qk_pool_warn_of_disagreement(const qk_pool *pool, quark_error *error)
{
    slope *slopes = qk_alloc(pool->count, sizeof *slopes);
    quark_status status = slopes ? QUARK_OK : qk_no_memory(error);
    for (size_t b = 0; b < pool->count && status == QUARK_OK; b++) {
        status = find_slope(&slopes[b], pool, &pool->runs[b], error);
        bool warned = false;
        for (size_t a = 0; a < b && status == QUARK_OK && !warned; a++) {
            size_t *in_a = qk_pool_indices(pool, &pool->runs[a]);
            status = in_a ? QUARK_OK : qk_no_memory(error);
            warned = in_a && (differ_directly(pool, &pool->runs[a], &pool->runs[b], in_a) ||
                              differ_in_slope(pool, slopes, a, b));
            free(in_a);
        }
    }
    free(slopes);
    return status;
}
