#include "learn/readout/linear.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/cholesky.h"
#include "learn/readout/parallel.h"
#include "learn/readout/points.h"

enum { BLOCK = 512 };

/* An example is extended to (row, label, 1), so that one symmetric matrix holds every sum. */
struct qk_linear {
    size_t width;
    size_t count;
    double *origin; /* the first example: sums taken around it keep their digits */
    double *sums;   /* (width + 2) x (width + 2) */
    double *block;  /* BLOCK x (width + 2) */
};

quark_status qk_linear_create(qk_linear **out, size_t width, quark_error *error)
{
    *out = NULL;
    const size_t size = width + 2;
    char what[64];
    qk_format(what, sizeof what, "a linear model of %zu values", width);
    const quark_status status =
        qk_algebra_check((double)size * (2 * (double)size + BLOCK) * sizeof(double), what,
                         "use a shorter --window or fewer --inputs", error);
    if (status != QUARK_OK)
        return status;
    qk_linear *linear = qk_alloc(1, sizeof *linear);
    if (linear)
        *linear = (qk_linear){.width = width,
                              .origin = qk_alloc(width + 1, sizeof(double)),
                              .sums = qk_alloc(size * size, sizeof(double)),
                              .block = qk_alloc(BLOCK * size, sizeof(double))};
    if (!linear || !linear->origin || !linear->sums || !linear->block) {
        qk_linear_free(linear);
        return qk_no_memory(error);
    }
    *out = linear;
    return QUARK_OK;
}

void qk_linear_free(qk_linear *linear)
{
    if (!linear)
        return;
    free(linear->origin);
    free(linear->sums);
    free(linear->block);
    free(linear);
}

quark_status qk_linear_add(qk_linear *linear, const double *rows, const double *labels,
                           size_t count, const quark_context *context, quark_error *error)
{
    const size_t width = linear->width;
    if (linear->count == 0 && count > 0) {
        memcpy(linear->origin, rows, width * sizeof *rows);
        linear->origin[width] = labels[0];
    }
    quark_status status = QUARK_OK;
    for (size_t first = 0; first < count && status == QUARK_OK; first += BLOCK) {
        const size_t height = qk_min(BLOCK, count - first);
        for (size_t i = 0; i < height; i++) {
            double *extended = linear->block + i * (width + 2);
            for (size_t k = 0; k < width; k++)
                extended[k] = rows[(first + i) * width + k] - linear->origin[k];
            extended[width] = labels[first + i] - linear->origin[width];
            extended[width + 1] = 1;
        }
        qk_symmetric_add(linear->sums, linear->block, height, width + 2, context);
        linear->count += height;
        status = qk_check_interrupt(context, error);
    }
    return status;
}

/* Of column k about the origin; the label is column `width`. */
static double column_mean(const qk_linear *linear, size_t k)
{
    return linear->sums[(linear->width + 1) * (linear->width + 2) + k] / (double)linear->count;
}

/* The sums of products of column i with the first `count` columns, about their means. */
static void scatter_row(double *out, const qk_linear *linear, size_t i, size_t count)
{
    const size_t size = linear->width + 2;
    const double *products = linear->sums + i * size, *totals = linear->sums + (size - 1) * size;
    const double mean = column_mean(linear, i);
#pragma omp simd
    for (size_t j = 0; j < count; j++)
        out[j] = products[j] - mean * totals[j];
}

static void write_scatter(double *out, size_t size, const void *source,
                          const quark_context *context)
{
    (void)context;
    const qk_linear *linear = source;
    for (size_t i = 0; i < size; i++)
        scatter_row(out + i * size, linear, i, i + 1);
}

quark_status qk_linear_solve(double *weights, const qk_linear *linear, double ridge,
                             const quark_context *context, quark_error *error)
{
    const size_t width = linear->width;
    if (linear->count == 0 || width == 0)
        return qk_bad_input(error, "there is no window to train on; give more rows");
    double *factor = qk_alloc(width * width, sizeof *factor);
    if (!factor)
        return qk_no_memory(error);
    const qk_symmetric matrix = {width, write_scatter, linear, NULL};
    quark_status status = qk_cholesky(factor, &ridge, &matrix, context, error);
    if (status == QUARK_OK) {
        scatter_row(weights, linear, width, width);
        qk_cholesky_solve(weights, 1, width, factor, width, context);
        weights[width] = linear->origin[width] + column_mean(linear, width);
        for (size_t k = 0; k < width; k++)
            weights[width] -= weights[k] * (linear->origin[k] + column_mean(linear, k));
        status = qk_features_check(weights, width + 1, error);
    }
    free(factor);
    return status;
}

double qk_linear_predict(const double *weights, const double *row, size_t width)
{
    double sum = weights[width];
    for (size_t k = 0; k < width; k++)
        sum += weights[k] * row[k];
    return sum;
}
