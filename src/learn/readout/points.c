#include "learn/readout/points.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

/* A squared distance below this share of the squared lengths has lost digits to cancellation. */
#define CANCELLED 1e-4

bool qk_all_finite(const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i]))
            return false;
    }
    return true;
}

quark_status qk_features_check(const double *features, size_t count, quark_error *error)
{
    if (qk_all_finite(features, count))
        return QUARK_OK;
    return qk_fail(error, QUARK_ERROR_NUMERIC,
                   "a feature or label is not a finite number; rescale the data");
}

double qk_mean(const double *values, size_t count)
{
    double shift = 0;
    for (size_t i = 1; i < count; i++)
        shift += (values[i] - values[0]) / (double)count;
    return values[0] + shift;
}

double qk_weighted_mean(const double *values, const double *weights, size_t count)
{
    if (!weights)
        return qk_mean(values, count);
    double shift = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        shift += weights[i] * (values[i] - values[0]);
        total += weights[i];
    }
    return values[0] + shift / total;
}

quark_status qk_points_create(qk_points *out, size_t count, size_t width, quark_error *error)
{
    *out = (qk_points){.count = count,
                       .width = width,
                       .origin = qk_alloc(width, sizeof(double)),
                       .rows = qk_alloc(qk_product(count, width), sizeof(double)),
                       .norms = qk_alloc(count, sizeof(double))};
    if (out->origin && out->rows && out->norms)
        return QUARK_OK;
    qk_points_free(out);
    return qk_no_memory(error);
}

quark_status qk_points_centre(qk_points *out, const double *features, size_t count, size_t width,
                              quark_error *error)
{
    *out = (qk_points){0};
    quark_status status = qk_features_check(features, count * width, error);
    if (status == QUARK_OK)
        status = qk_points_create(out, count, width, error);
    if (status == QUARK_OK)
        qk_points_place_around_mean(out, features);
    return status;
}

void qk_points_place_around_mean(qk_points *points, const double *features)
{
    const double share = 1 / (double)qk_max(points->count, 1);
    memset(points->origin, 0, points->width * sizeof *points->origin);
    for (size_t i = 0; i < points->count; i++) {
        for (size_t k = 0; k < points->width; k++)
            points->origin[k] += features[i * points->width + k] * share;
    }
    qk_points_place(points, features, points->origin);
}

void qk_points_place(qk_points *points, const double *features, const double *origin)
{
    for (size_t i = 0; i < points->count; i++) {
        for (size_t k = 0; k < points->width; k++)
            points->rows[i * points->width + k] = features[i * points->width + k] - origin[k];
    }
    qk_points_measure(points);
}

void qk_points_measure(qk_points *points)
{
    for (size_t i = 0; i < points->count; i++) {
        const double *row = points->rows + i * points->width;
        double sum = 0;
        for (size_t k = 0; k < points->width; k++)
            sum += row[k] * row[k];
        points->norms[i] = sum;
    }
}

qk_points qk_points_slice(const qk_points *points, size_t first, size_t most)
{
    qk_points slice = *points;
    slice.count = qk_min(most, points->count - first);
    slice.rows += first * points->width;
    slice.norms += first;
    return slice;
}

void qk_points_free(qk_points *points)
{
    free(points->origin);
    free(points->rows);
    free(points->norms);
    *points = (qk_points){0};
}

static double direct_square(const double *a, const double *b, size_t width)
{
    double sums[4] = {0}; /* apart, so that the additions overlap */
    size_t k = 0;
    for (; k + 4 <= width; k += 4) {
        for (size_t lane = 0; lane < 4; lane++)
            sums[lane] += (a[k + lane] - b[k + lane]) * (a[k + lane] - b[k + lane]);
    }
    for (; k < width; k++)
        sums[0] += (a[k] - b[k]) * (a[k] - b[k]);
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static void cross(double *out, size_t stride, const qk_points *a, const qk_points *b,
                  const qk_kernel *kernel)
{
    const size_t width = a->width;
    const bool linear = kernel && !kernel->matern;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)a->count, (int)b->count, (int)width,
                linear ? 1 : -2, a->rows, (int)width, b->rows, (int)width, 0, out, (int)stride);
    for (size_t i = 0; i < a->count; i++) {
        double *row = out + i * stride;
        for (size_t j = 0; j < b->count && !linear; j++) {
            const double lengths = a->norms[i] + b->norms[j];
            row[j] += lengths;
            if (!(row[j] > CANCELLED * lengths))
                row[j] = direct_square(a->rows + i * width, b->rows + j * width, width);
            row[j] += a->blur;
        }
        if (kernel)
            qk_kernel_apply(row, row, b->count, *kernel);
    }
}

double qk_points_operations(const qk_points *points, size_t count)
{
    return (double)(count * points->count) * (double)(2 * points->width + QK_KERNEL_OPERATIONS);
}

void qk_points_cross(double *out, size_t stride, const qk_points *a, const qk_points *b,
                     qk_kernel kernel)
{
    cross(out, stride, a, b, &kernel);
}

typedef struct {
    double *out;
    size_t stride, first, band;
    const qk_points *points;
    const qk_kernel *kernel;
} gram_job;

/* The longest bands come first, so that the threads finish together. */
static void gram_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const gram_job *job = user;
    const size_t bands = qk_tiles(job->points->count - job->first, job->band);
    const size_t first = job->first + (bands - 1 - index) * job->band;
    const qk_points band = qk_points_slice(job->points, first, job->band);
    const qk_points earlier = qk_points_slice(job->points, 0, first + band.count);
    cross(job->out + first * job->stride, job->stride, &band, &earlier, job->kernel);
}

void qk_points_gram(double *out, size_t stride, size_t first, const qk_points *points,
                    const qk_kernel *kernel, const quark_context *context)
{
    const size_t rows = points->count - first;
    gram_job job = {out, stride, first, qk_band_height(rows), points, kernel};
    qk_parallel(qk_tiles(rows, job.band), qk_points_operations(points, rows), gram_band, &job,
                context);
}
