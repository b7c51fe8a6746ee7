#include "encoding/ridge.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "readout/parallel.h"
#include "reservoir/job.h"

/* Keeps the logarithm finite when the labels are all equal. */
static const double LEAST_ERROR = 1e-9;

/* Rows of the kernel that are worked on together, while they are in the cache. */
enum { BAND = 16 };

static size_t padded(size_t count)
{
    return qk_tiles(count, QK_PRODUCT_COLUMNS) * QK_PRODUCT_COLUMNS;
}

/* It follows the choice of the feature kernel, and so QUARK_KERNEL. */
static quark_status choose_kernel(const qk_batch_kernel **out, quark_error *error)
{
    const qk_feature_kernel *features;
    const quark_status status = qk_kernel_choose(&features, error);
    *out = &qk_batch_portable;
#ifdef __x86_64__
    if (status == QUARK_OK && features != &qk_kernel_portable)
        *out = &qk_batch_avx2;
#endif
    return status;
}

quark_status qk_ridge_create(qk_ridge *out, size_t fit, size_t check, size_t width, size_t outputs,
                             quark_error *error)
{
    const size_t size = padded(fit + check), stride = padded(fit), height = padded(width + 1);
    *out = (qk_ridge){NULL, fit, check, width, outputs, size, stride, .height = height};
    const quark_status status = choose_kernel(&out->kernel, error);
    if (status != QUARK_OK)
        return status;
    const struct {
        float **array;
        size_t count;
    } parts[] = {{&out->labels, outputs * size},
                 {&out->points, height * size},
                 {&out->norms, size},
                 {&out->gram, size * stride},
                 {&out->slopes, size * stride},
                 {&out->factor, fit * stride},
                 {&out->weights, outputs * size},
                 {&out->pulls, outputs * size},
                 {&out->sums, height * size},
                 {&out->turned_points, stride * height},
                 {&out->turned_sums, size * height}};
    size_t total = 0;
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        total += parts[i].count;
    float *next = aligned_alloc(QK_PRODUCT_COLUMNS * sizeof *next, total * sizeof *next);
    if (next)
        memset(next, 0, total * sizeof *next);
    for (size_t i = 0; next && i < QK_COUNT(parts); next += parts[i++].count)
        *parts[i].array = next;
    return next ? QUARK_OK : qk_no_memory(error);
}

void qk_ridge_free(qk_ridge *ridge)
{
    free(ridge->labels);
    *ridge = (qk_ridge){0};
}

void qk_ridge_start(double *logs, double xi)
{
    logs[QK_LOG_RIDGE] = log(0.01);
    logs[QK_LOG_XI] = log(xi);
}

/* A kernel with much less of a ridge does not factor in single precision. */
void qk_ridge_confine(double *logs)
{
    logs[QK_LOG_RIDGE] = fmin(fmax(logs[QK_LOG_RIDGE], log(2e-5)), 5);
    logs[QK_LOG_XI] = fmin(fmax(logs[QK_LOG_XI], -3), 6);
}

static float scale_of(const double *logs, size_t feature)
{
    return (float)(sqrt(5) * exp(logs[QK_LOG_WEIGHTS + feature] - logs[QK_LOG_XI]));
}

static float mean_of(const float *values, size_t count)
{
    float sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / (float)count;
}

/* Centring keeps the terms of |a|^2 + |b|^2 - 2 a . b small. A last row of ones makes the products
 * of the backward pass give row and column sums too. */
static void place_points(const qk_ridge *r, const float *features, const double *logs)
{
    memset(r->norms, 0, r->size * sizeof *r->norms);
    for (size_t f = 0; f < r->width; f++) {
        const float *restrict row = features + f * r->size;
        const float mean = mean_of(row, qk_min(r->fit, 32)), scale = scale_of(logs, f);
        float *restrict points = r->points + f * r->size, *restrict norms = r->norms;
        for (size_t i = 0; i < r->size; i++) {
            points[i] = (row[i] - mean) * scale;
            norms[i] += points[i] * points[i];
        }
    }
    for (size_t i = 0; i < r->size; i++)
        r->points[r->width * r->size + i] = 1;
    for (size_t i = 0; i < r->stride; i++)
        for (size_t f = 0; f <= r->width; f++)
            r->turned_points[i * r->height + f] = r->points[f * r->size + i];
}

static void fill_gram(const qk_ridge *r)
{
    for (size_t first = 0; first < r->size; first += BAND) {
        r->kernel->product(
            &(qk_float_product){BAND, r->stride, r->width, r->gram + first * r->stride, r->stride,
                                r->points + first, 1, r->size, r->points, r->size, false});
        for (size_t i = first; i < first + BAND; i++)
            r->kernel->profile(r->gram + i * r->stride, r->slopes + i * r->stride, r->norms[i],
                               r->norms, r->stride);
    }
}

static bool factorise(const qk_ridge *r, double ridge)
{
    memcpy(r->factor, r->gram, r->fit * r->stride * sizeof *r->factor);
    for (size_t i = 0; i < r->fit; i++)
        r->factor[i * r->stride + i] = (float)(1 + ridge);
    return LAPACKE_spotrf_work(LAPACK_COL_MAJOR, 'L', (int)r->fit, r->factor, (int)r->stride) == 0;
}

static void solve(const qk_ridge *r, float *vector)
{
    cblas_strsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, (int)r->fit, r->factor,
                (int)r->stride, vector, 1);
    cblas_strsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, (int)r->fit, r->factor,
                (int)r->stride, vector, 1);
}

/* Fills one output's weights, and its pulls with -v and then the residuals, both short of the
 * factor that makes g of the residuals. Returns their sum of squares. */
static double regress(const qk_ridge *r, size_t output)
{
    const float *labels = r->labels + output * r->size, *cross = r->gram + r->fit * r->stride;
    float *weights = r->weights + output * r->size, *pulls = r->pulls + output * r->size;
    const float mean = mean_of(labels, r->fit);
    for (size_t i = 0; i < r->fit + r->check; i++)
        (i < r->fit ? weights : pulls)[i] = labels[i] - mean;
    solve(r, weights);
    cblas_sgemv(CblasRowMajor, CblasNoTrans, (int)r->check, (int)r->fit, 1, cross, (int)r->stride,
                weights, 1, -1, pulls + r->fit, 1);
    cblas_sgemv(CblasRowMajor, CblasTrans, (int)r->check, (int)r->fit, -1, cross, (int)r->stride,
                pulls + r->fit, 1, 0, pulls, 1);
    solve(r, pulls);
    return cblas_dsdot((int)r->check, pulls + r->fit, 1, pulls + r->fit, 1);
}

/* With S = dL/d(r^2), the point x_i has the slope 2 sum_j (S_ij + S_ji) (x_i - x_j). This leaves
 * in `sums` the sum of (S_ij + S_ji) x_j, and in its row `width` that of S_ij + S_ji, both short of
 * the same factor as the pulls. */
static void pull_back(const qk_ridge *r)
{
    const size_t size = r->size, stride = r->stride, height = r->height;
    float *band = r->gram;
    memset(r->sums, 0, height * size * sizeof *r->sums);
    for (size_t first = 0; first < size; first += BAND) {
        r->kernel->product(&(qk_float_product){BAND, stride, r->outputs, band, stride,
                                               r->pulls + first, 1, size, r->weights, size, false});
        r->kernel->multiply(band, r->slopes + first * stride, BAND * stride);
        r->kernel->product(&(qk_float_product){BAND, height, stride,
                                               r->turned_sums + first * height, height, band,
                                               stride, 1, r->turned_points, height, false});
        r->kernel->product(&(qk_float_product){height, stride, BAND, r->sums, size,
                                               r->points + first, size, 1, band, stride, true});
    }
    for (size_t f = 0; f <= r->width; f++)
        for (size_t i = 0; i < size; i++)
            r->sums[f * size + i] += r->turned_sums[i * height + f];
}

double qk_ridge_loss(const qk_ridge *ridge, float *features, const double *logs, double *log_slopes)
{
    const qk_ridge *r = ridge;
    place_points(r, features, logs);
    fill_gram(r);
    if (!factorise(r, exp(logs[QK_LOG_RIDGE])))
        return NAN;
    const double count = (double)(r->check * r->outputs);
    double squares = LEAST_ERROR * count, overlap = 0;
    for (size_t output = 0; output < r->outputs; output++) {
        squares += regress(r, output);
        overlap += cblas_dsdot((int)r->fit, r->pulls + output * r->size, 1,
                               r->weights + output * r->size, 1);
    }
    if (!log_slopes)
        return log(squares / count);
    pull_back(r);
    log_slopes[QK_LOG_RIDGE] = 2 / squares * overlap * exp(logs[QK_LOG_RIDGE]);
    log_slopes[QK_LOG_XI] = 0;
    const float *restrict totals = r->sums + r->width * r->size;
    for (size_t f = 0; f < r->width; f++) {
        const float *restrict points = r->points + f * r->size, *restrict sums =
                                                                    r->sums + f * r->size;
        float *restrict slopes = features + f * r->size;
        const float scale = scale_of(logs, f), factor = (float)(4 / squares) * scale;
        for (size_t i = 0; i < r->size; i++)
            slopes[i] = factor * (totals[i] * points[i] - sums[i]);
        log_slopes[QK_LOG_WEIGHTS + f] = cblas_sdot((int)r->size, slopes, 1, points, 1) / scale;
        log_slopes[QK_LOG_XI] -= log_slopes[QK_LOG_WEIGHTS + f];
    }
    return log(squares / count);
}
