#include "learn/capacity/targets.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/parallel.h"

/* Features are of order 1, and a direction that varies less than this is their rounding error. */
#define LEAST_DEVIATION 1e-11

enum { BLOCK = 96, STRETCH = 512 };

typedef struct {
    lapack_int rows, width, failure;
    double *columns, *values;
} decomposition;

static void decompose(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    decomposition *d = user;
    d->failure = LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'O', d->rows, d->width, d->columns, d->rows,
                                d->values, NULL, 1, d->values + d->width, d->width);
}

/* The left singular vectors of the centred features. */
static quark_status find_basis(qk_readable *out, const double *features, size_t width,
                               quark_error *error)
{
    const size_t rows = out->rows;
    double *columns = qk_alloc(rows, width * sizeof *columns);
    double *values = qk_alloc(width + 1, width * sizeof *values);
    decomposition d = {(lapack_int)rows, (lapack_int)width, LAPACK_WORK_MEMORY_ERROR, columns,
                       values};
    for (size_t j = 0; columns && j < width; j++) {
        double *column = columns + j * rows, mean = 0;
        for (size_t i = 0; i < rows; i++)
            mean += column[i] = features[i * width + j] - features[j];
        for (size_t i = 0; i < rows; i++)
            column[i] -= mean / (double)rows;
    }
    if (columns && values)
        qk_parallel(1, 0, decompose, &d, NULL);
    const lapack_int failure = d.failure;
    while (!failure && out->rank < width &&
           values[out->rank] > LEAST_DEVIATION * sqrt((double)rows))
        out->rank++;
    out->basis = failure ? NULL : qk_alloc(out->rank, rows * sizeof *out->basis);
    for (size_t j = 0; out->basis && j < out->rank; j++)
        for (size_t i = 0; i < rows; i++) {
            const float value = out->basis[j * rows + i] = (float)columns[j * rows + i];
            out->leverages[i] += value * value;
        }
    free(columns);
    free(values);
    if (failure && failure != LAPACK_WORK_MEMORY_ERROR)
        return qk_fail(error, QUARK_ERROR_NUMERIC,
                       "the features have no singular value decomposition; try another --seed");
    return out->basis ? QUARK_OK : qk_no_memory(error);
}

quark_status qk_readable_open(qk_readable *out, const double *features, size_t width,
                              const qk_windows *windows, quark_error *error)
{
    const size_t rows = windows->count, inputs = windows->inputs;
    *out = (qk_readable){rows, inputs,
                         .variables = qk_min(windows->window * inputs, QK_MOST_VARIABLES)};
    out->past = qk_alloc(out->variables, rows * sizeof *out->past);
    out->shuffled = qk_alloc(2 * rows, sizeof *out->shuffled);
    out->leverages = qk_alloc(rows, sizeof *out->leverages);
    if (!out->past || !out->shuffled || !out->leverages)
        return qk_no_memory(error);
    for (size_t v = 0; v < out->variables; v++)
        for (size_t i = 0; i < rows; i++)
            out->past[v * rows + i] =
                (float)windows->values[(windows->ends[i] - v / inputs) * inputs + v % inputs];
    for (size_t i = 0; i < rows; i++)
        out->shuffled[i] = i;
    qk_rng rng = qk_rng_stream(0, "shuffled targets", 0);
    qk_rng_shuffle(&rng, out->shuffled, rows);
    memcpy(out->shuffled + rows, out->shuffled, rows * sizeof *out->shuffled);
    return find_basis(out, features, width, error);
}

void qk_readable_free(qk_readable *readable)
{
    free(readable->basis);
    free(readable->past);
    free(readable->leverages);
    free(readable->shuffled);
    *readable = (qk_readable){0};
}

/* (n + 1) P_{n+1} = (2n + 1) u P_n - n P_{n-1} */
static void multiply_by_legendre(float *restrict out, const float *restrict u, size_t degree,
                                 size_t count)
{
    float polynomials[2][STRETCH];
    for (size_t i = 0; degree > 1 && i < count; i++) {
        polynomials[0][i] = 1;
        polynomials[1][i] = u[i];
    }
    for (size_t n = 1; n < degree; n++) {
        const float rise = (float)(2 * n + 1) / (float)(n + 1), fall = (float)n / (float)(n + 1);
        float *next = polynomials[(n + 1) % 2];
        const float *last = polynomials[n % 2];
        for (size_t i = 0; i < count; i++)
            next[i] = rise * u[i] * last[i] - fall * next[i];
    }
    const float *factor = degree > 1 ? polynomials[degree % 2] : u;
    for (size_t i = 0; i < count; i++)
        out[i] *= factor[i];
}

static void evaluate(float *out, const qk_polynomial *target, const qk_readable *readable,
                     size_t first, size_t count)
{
    float picked[STRETCH];
    const size_t *order = readable->shuffled + target->shuffled % readable->rows;
    for (size_t i = 0; i < count; i++)
        out[i] = 1;
    for (size_t k = 0, times = 1; k < target->degree; k += times, times = 1) {
        const float *u = readable->past + target->variables[k] * readable->rows;
        while (k + times < target->degree && target->variables[k + times] == target->variables[k])
            times++;
        for (size_t i = 0; target->shuffled && i < count; i++)
            picked[i] = u[order[first + i]];
        multiply_by_legendre(out, target->shuffled ? picked : u + first, times, count);
    }
}

/* The rows go in stretches, so that the targets' values never leave the cache. */
static bool measure_block(double *out, const qk_polynomial *targets, size_t count,
                          const qk_readable *readable)
{
    const size_t rows = readable->rows, rank = readable->rank;
    float *values = qk_alloc(count, (STRETCH + rank) * sizeof *values);
    if (!values)
        return false;
    float *overlaps = values + count * STRETCH;
    double sums[BLOCK] = {0}, squares[BLOCK] = {0}, own[BLOCK] = {0};
    for (size_t first = 0; first < rows; first += STRETCH) {
        const size_t length = qk_min(STRETCH, rows - first);
        for (size_t t = 0; t < count; t++) {
            float *z = values + t * STRETCH, sum = 0, square = 0, weighted = 0;
            evaluate(z, &targets[t], readable, first, length);
#pragma omp simd reduction(+ : sum, square, weighted)
            for (size_t i = 0; i < length; i++) {
                sum += z[i];
                square += z[i] * z[i];
                weighted += z[i] * z[i] * readable->leverages[first + i];
            }
            sums[t] += sum;
            squares[t] += square;
            own[t] += weighted;
        }
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)count, (int)rank, (int)length, 1,
                    values, STRETCH, readable->basis + first, (int)rows, 1, overlaps, (int)rank);
    }
    for (size_t t = 0; t < count; t++) {
        const float *overlap = overlaps + t * rank;
        const double variance = squares[t] - sums[t] * sums[t] / (double)rows;
        const double share = cblas_dsdot((int)rank, overlap, 1, overlap, 1) / variance;
        /* What each row explains of itself. Targets of a high degree peak where features do. */
        const double chance = own[t] / squares[t];
        out[t] = variance > 0 ? (fmin(share, 1) - chance) / (1 - chance) : 0;
    }
    free(values);
    return true;
}

typedef struct {
    double *out;
    const qk_polynomial *targets;
    size_t count;
    const qk_readable *readable;
    _Atomic bool failed;
} blocks;

static void take_block(size_t index, size_t thread, void *user)
{
    (void)thread;
    blocks *b = user;
    const size_t first = index * BLOCK;
    if (!measure_block(b->out + first, b->targets + first, qk_min(BLOCK, b->count - first),
                       b->readable))
        b->failed = true;
}

quark_status qk_target_capacities(double *out, const qk_polynomial *targets, size_t count,
                                  const qk_readable *readable, const quark_context *context,
                                  quark_error *error)
{
    blocks work = {.targets = targets, .count = count, .readable = readable};
    work.out = out;
    qk_parallel(qk_tiles(count, BLOCK), (double)(count * readable->rows * (readable->rank + 16)),
                take_block, &work, context);
    return work.failed ? qk_no_memory(error) : qk_check_interrupt(context, error);
}
