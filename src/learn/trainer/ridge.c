#include "learn/trainer/ridge.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"
#include "quantum/engines/tasks.h"

/* Keeps the logarithm finite when the labels are all equal. */
static const double LEAST_ERROR = 1e-9;

/* Rows of the kernel that are worked on together, while they are in the cache. */
enum { BAND = 16 };

static size_t padded(size_t count)
{
    return qk_tiles(count, QK_PRODUCT_COLUMNS) * QK_PRODUCT_COLUMNS;
}

/* Rows that lie a power of two apart compete for the same places in the cache. */
static size_t staggered(size_t count)
{
    return padded(count) | QK_PRODUCT_COLUMNS;
}

float *qk_floats_alloc(size_t count)
{
    const size_t bytes = padded(qk_max(count, 1)) * sizeof(float);
    float *floats = aligned_alloc(QK_PRODUCT_COLUMNS * sizeof(float), bytes);
    return floats ? memset(floats, 0, bytes) : NULL;
}

/* It follows the choice of the feature kernel, and so QUARK_KERNEL. */
static quark_status choose_kernel(const qk_batch_kernel **out, quark_error *error)
{
    qk_instruction_set set;
    const quark_status status = qk_instruction_set_choose(&set, error);
    *out = &qk_batch_portable;
#ifdef __x86_64__
    if (status == QUARK_OK && set != QK_PORTABLE)
        *out = &qk_batch_avx2;
#endif
    return status;
}

quark_status qk_ridge_create(qk_batch_ridge *out, size_t fit, size_t check, size_t width,
                             size_t outputs, quark_error *error)
{
    const size_t size = staggered(fit + check), columns = padded(fit), stride = staggered(fit);
    const size_t height = padded(width + 1);
    *out =
        (qk_batch_ridge){NULL, fit, check, width, outputs, size, columns, height, .stride = stride};
    const quark_status status = choose_kernel(&out->kernel, error);
    if (status != QUARK_OK)
        return status;
    const struct {
        float **array;
        size_t count;
    } parts[] = {{&out->labels, outputs * size},
                 {&out->residuals, outputs * size},
                 {&out->weights, 3 * outputs * size},
                 {&out->points, height * size},
                 {&out->norms, size},
                 {&out->sums, height * size},
                 {&out->turned_points, columns * height},
                 {&out->turned_sums, size * height},
                 {&out->factor, columns * stride},
                 {&out->slopes, columns * stride},
                 {&out->band, BAND * stride},
                 {&out->band_slopes, BAND * stride}};
    size_t total = 0;
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        total += parts[i].count;
    float *next = qk_floats_alloc(total);
    for (size_t i = 0; next && i < QK_COUNT(parts); next += parts[i++].count)
        *parts[i].array = next;
    return next ? QUARK_OK : qk_no_memory(error);
}

void qk_ridge_free(qk_batch_ridge *ridge)
{
    free(ridge->labels);
    *ridge = (qk_batch_ridge){0};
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
static void place_points(const qk_batch_ridge *r, const float *features, const double *logs)
{
    memset(r->norms, 0, r->size * sizeof *r->norms);
    for (size_t f = 0; f < r->width; f++) {
        const float *restrict row = features + f * r->size;
        const float mean = r->linear ? 0 : mean_of(row, qk_min(r->fit, 32)),
                    scale = scale_of(logs, f);
        float *restrict points = r->points + f * r->size, *restrict norms = r->norms;
        for (size_t i = 0; i < r->size; i++) {
            points[i] = (row[i] - mean) * scale;
            norms[i] += points[i] * points[i];
        }
    }
    for (size_t i = 0; i < r->size; i++)
        r->points[r->width * r->size + i] = 1;
    for (size_t i = 0; i < r->columns; i++)
        for (size_t f = 0; f <= r->width; f++)
            r->turned_points[i * r->height + f] = r->points[f * r->size + i];
}

/* A band of the kernel and of its slopes: the rows from `first` on, and so many columns. */
static void fill_band(const qk_batch_ridge *r, float *kernel, float *slopes, size_t first,
                      size_t columns)
{
    r->kernel->product(&(qk_float_product){BAND, columns, r->width, kernel, r->stride,
                                           r->points + first, 1, r->size, r->points, r->size,
                                           false});
    for (size_t i = 0; r->linear && i < BAND; i++) {
        for (size_t at = i * r->stride; at < i * r->stride + columns; at++) {
            kernel[at] += 1;
            slopes[at] =
                -0.5F; /* a . b is -r^2 / 2, but for the norms, which write_slopes leaves out */
        }
    }
    for (size_t i = 0; !r->linear && i < BAND; i++)
        r->kernel->profile(kernel + i * r->stride, slopes + i * r->stride, r->norms[first + i],
                           r->norms, columns);
}

static bool factorise(const qk_batch_ridge *r, double ridge)
{
    for (size_t first = 0; first < r->columns; first += BAND)
        fill_band(r, r->factor + first * r->stride, r->slopes + first * r->stride, first,
                  first + BAND);
    for (size_t i = 0; i < r->fit; i++)
        r->factor[i * r->stride + i] = (float)(1 + ridge) + (r->linear ? r->norms[i] : 0);
    return LAPACKE_spotrf_work(LAPACK_COL_MAJOR, 'U', (int)r->fit, r->factor, (int)r->stride) == 0;
}

static void solve(const qk_batch_ridge *r, float *vector)
{
    cblas_strsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, (int)r->fit, r->factor,
                (int)r->stride, vector, 1);
    cblas_strsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, (int)r->fit, r->factor,
                (int)r->stride, vector, 1);
}

/* Fills the weights, and starts the residuals as the centred labels and -v as zeros. */
static void regress(const qk_batch_ridge *r)
{
    const size_t all = r->outputs * r->size;
    for (size_t at = 0; at < all; at += r->size) {
        const float mean = mean_of(r->labels + at, r->fit);
        for (size_t i = 0; i < r->fit + r->check; i++)
            (i < r->fit ? r->weights : r->residuals)[at + i] = r->labels[at + i] - mean;
        solve(r, r->weights + at);
    }
    memset(r->weights + all, 0, all * sizeof *r->weights);
    memcpy(r->weights + 2 * all, r->weights, all * sizeof *r->weights);
}

/* With S = dL/d(r^2), the point x_i has the slope 2 sum_j (S_ij + S_ji) (x_i - x_j). A band of S
 * adds to the sums of S_ij x_j by row and of S_ij x_i by column, and the row of ones gives those of
 * S_ij itself. All are short of the factor that makes g of the residuals. */
static void pull_back(const qk_batch_ridge *r, const float *band, size_t first, size_t columns)
{
    r->kernel->product(&(qk_float_product){BAND, r->height, columns,
                                           r->turned_sums + first * r->height, r->height, band,
                                           r->stride, 1, r->turned_points, r->height, true});
    r->kernel->product(&(qk_float_product){r->height, columns, BAND, r->sums, r->size,
                                           r->points + first, r->size, 1, band, r->stride, true});
}

/* Takes the examples that check a band at a time, forwards and backwards while it is in the cache.
 * Where the first band reaches into those that fit, its residuals are 0. */
static void check_examples(const qk_batch_ridge *r, bool backwards)
{
    const size_t all = r->outputs * r->size, count = r->fit + r->check;
    for (size_t first = r->fit / BAND * BAND; first < count; first += BAND) {
        fill_band(r, r->band, r->band_slopes, first, r->columns);
        const size_t begin = qk_max(first, r->fit);
        const int rows = (int)(qk_min(first + BAND, count) - begin);
        const float *kernel = r->band + (begin - first) * r->stride;
        for (size_t at = 0; at < all; at += r->size) {
            cblas_sgemv(CblasRowMajor, CblasNoTrans, rows, (int)r->fit, 1, kernel, (int)r->stride,
                        r->weights + at, 1, -1, r->residuals + at + begin, 1);
            cblas_sgemv(CblasRowMajor, CblasTrans, rows, (int)r->fit, -1, kernel, (int)r->stride,
                        r->residuals + at + begin, 1, 1, r->weights + all + at, 1);
        }
        for (size_t i = 0; backwards && i < BAND; i++)
            r->kernel->weigh(r->band_slopes + i * r->stride, r->columns, r->residuals + first + i,
                             r->weights, r->outputs, r->size);
        if (backwards)
            pull_back(r, r->band_slopes, first, r->columns);
    }
}

/* Left of the diagonal's blocks, an entry stands for S_ij + S_ji. Returns -v . w. */
static double pull_back_fit(const qk_batch_ridge *r)
{
    const size_t all = r->outputs * r->size;
    float *pulls = r->weights + all;
    for (size_t at = 0; at < all; at += r->size)
        solve(r, pulls + at);
    for (size_t first = 0; first < r->columns; first += BAND) {
        for (size_t i = first; i < first + BAND; i++) {
            float *row = r->slopes + i * r->stride;
            r->kernel->weigh(row, first, pulls + i, r->weights, 2 * r->outputs, r->size);
            r->kernel->weigh(row + first, BAND, pulls + i, r->weights + first, r->outputs, r->size);
        }
        pull_back(r, r->slopes + first * r->stride, first, first + BAND);
    }
    return cblas_dsdot((int)all, pulls, 1, r->weights, 1);
}

static void write_slopes(const qk_batch_ridge *r, float *features, const double *logs,
                         double *log_slopes, double gain)
{
    for (size_t f = 0; f <= r->width; f++)
        for (size_t i = 0; i < r->size; i++)
            r->sums[f * r->size + i] += r->turned_sums[i * r->height + f];
    float *restrict totals = r->sums + r->width * r->size;
    if (r->linear)
        memset(totals, 0, r->size * sizeof *totals);
    log_slopes[QK_LOG_XI] = 0;
    for (size_t f = 0; f < r->width; f++) {
        const float *restrict points = r->points + f * r->size;
        const float *restrict sums = r->sums + f * r->size;
        float *restrict slopes = features + f * r->size;
        const float scale = scale_of(logs, f), factor = (float)(2 * gain) * scale;
        for (size_t i = 0; i < r->size; i++)
            slopes[i] = factor * (totals[i] * points[i] - sums[i]);
        log_slopes[QK_LOG_WEIGHTS + f] = cblas_sdot((int)r->size, slopes, 1, points, 1) / scale;
        log_slopes[QK_LOG_XI] -= log_slopes[QK_LOG_WEIGHTS + f];
    }
}

double qk_ridge_loss(const qk_batch_ridge *ridge, float *features, const double *logs,
                     double *log_slopes)
{
    const qk_batch_ridge *r = ridge;
    place_points(r, features, logs);
    if (!factorise(r, exp(logs[QK_LOG_RIDGE])))
        return NAN;
    regress(r);
    memset(r->sums, 0, r->height * r->size * sizeof *r->sums);
    memset(r->turned_sums, 0, r->height * r->size * sizeof *r->sums);
    check_examples(r, log_slopes);
    const double count = (double)(r->check * r->outputs);
    const double squares = LEAST_ERROR * count + cblas_dsdot((int)(r->outputs * r->size),
                                                             r->residuals, 1, r->residuals, 1);
    if (log_slopes) {
        log_slopes[QK_LOG_RIDGE] = 2 / squares * pull_back_fit(r) * exp(logs[QK_LOG_RIDGE]);
        write_slopes(r, features, logs, log_slopes, 2 / squares);
    }
    return log(squares / count);
}
