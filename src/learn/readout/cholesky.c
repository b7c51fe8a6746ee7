#include "learn/readout/cholesky.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

/* Small tiles keep the threads busy, and large ones keep BLAS at its peak. */
static size_t tile_for(size_t size)
{
    return size <= 1024 ? 64 : size <= 3072 ? 128 : 256;
}

/* One step of the right-looking factorisation: the columns [first, next), below those rows. */
typedef struct {
    double *matrix;
    size_t stride, size, tile, first, next;
    size_t band; /* the rows of one task */
    bool failed;
} step;

static double *entry(const step *s, size_t row, size_t column)
{
    return s->matrix + row * s->stride + column;
}

static void factor_corner(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    step *s = user;
    /* A lower triangle by rows is an upper one by columns. */
    s->failed = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)(s->next - s->first),
                                    entry(s, s->first, s->first), (int)s->stride) != 0;
}

static void solve_panel(size_t index, size_t thread, void *user)
{
    (void)thread;
    const step *s = user;
    const size_t row = s->next + index * s->band;
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                (int)qk_min(s->band, s->size - row), (int)(s->next - s->first), 1,
                entry(s, s->first, s->first), (int)s->stride, entry(s, row, s->first),
                (int)s->stride);
}

/* The longest bands come first, so that the threads finish together. */
static void update_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const step *s = user;
    const size_t row = s->next + (qk_tiles(s->size - s->next, s->band) - 1 - index) * s->band;
    const int rows = (int)qk_min(s->band, s->size - row);
    const int stride = (int)s->stride, columns = (int)(s->next - s->first);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows, (int)(row - s->next), columns, -1,
                entry(s, row, s->first), stride, entry(s, s->next, s->first), stride, 1,
                entry(s, row, s->next), stride);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, rows, columns, -1, entry(s, row, s->first),
                stride, 1, entry(s, row, row), stride);
}

static void eliminate_columns(step *s, const quark_context *context)
{
    /* Each band reads all of the factor's columns again, so many of those want few bands. */
    s->band = s->next - s->first > s->tile ? qk_band_height(s->size - s->next) : s->tile;
    const size_t bands = qk_tiles(s->size - s->next, s->band);
    const double rest = (double)(s->size - s->next), columns = (double)(s->next - s->first);
    qk_parallel(bands, 2 * rest * columns * columns, solve_panel, s, context);
    qk_parallel(bands, rest * rest * columns, update_band, s, context);
}

/* QUARK_ERROR_NUMERIC, with no message, unless every squared pivot is above its `least`. */
static quark_status factor_in_place(step *s, const double *least, const char *task,
                                    const quark_context *context, quark_error *error)
{
    if (s->next > 0)
        eliminate_columns(s, context);
    for (s->first = s->next; s->first < s->size; s->first = s->next) {
        const quark_status status = qk_check_interrupt(context, error);
        if (status != QUARK_OK)
            return status;
        s->next = qk_min(s->first + s->tile, s->size);
        qk_parallel(1, 0, factor_corner, s, context);
        for (size_t i = s->first; i < s->next; i++) {
            if (s->failed || !(*entry(s, i, i) * *entry(s, i, i) > least[i]))
                return QUARK_ERROR_NUMERIC;
        }
        eliminate_columns(s, context);
        if (task)
            qk_progress(context, task, 1 - pow(1 - (double)s->next / (double)s->size, 3));
    }
    return QUARK_OK;
}

quark_status qk_cholesky_extend(qk_factor *factor, const qk_symmetric *matrix,
                                const quark_context *context, quark_error *error)
{
    const size_t size = matrix->size, stride = factor->stride;
    const double rounding = (double)qk_max(stride, 256) * DBL_EPSILON;
    double *least = qk_alloc(size, sizeof *least);
    if (!least)
        return qk_no_memory(error);
    quark_status status = factor->size < size ? QUARK_ERROR_NUMERIC : QUARK_OK;
    /* By the last attempt the ridge dominates the diagonal, so only infinities get that far. */
    for (int attempt = 0; attempt < 20 && status == QUARK_ERROR_NUMERIC; attempt++) {
        matrix->write(factor->values, size, matrix->source, context);
        double noise = DBL_MIN;
        for (size_t i = factor->size; i < size; i++) {
            least[i] = rounding * factor->values[i * stride + i];
            noise = fmax(noise, least[i]);
            factor->values[i * stride + i] += factor->ridge;
        }
        step s = {factor->values, stride, size, tile_for(size), .next = factor->size};
        status = factor_in_place(&s, least, matrix->task, context, error);
        factor->size = status == QUARK_OK ? size : 0;
        if (status == QUARK_ERROR_NUMERIC)
            factor->ridge = 10 * fmax(factor->ridge, noise);
    }
    free(least);
    if (status == QUARK_ERROR_NUMERIC)
        return qk_fail(error, status, "the regression overflows at any ridge; rescale the data");
    return status;
}

quark_status qk_cholesky(double *factor, double *ridge, const qk_symmetric *matrix,
                         const quark_context *context, quark_error *error)
{
    qk_factor whole = {.stride = matrix->size, .ridge = *ridge};
    whole.values = factor;
    const quark_status status = qk_cholesky_extend(&whole, matrix, context, error);
    *ridge = whole.ridge;
    return status;
}

typedef struct {
    double *vectors;
    size_t count, size;
    const double *factor;
    size_t stride;
} solve_job;

static void solve_vectors(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    const solve_job *job = user;
    const int stride = (int)job->stride;
    const CBLAS_TRANSPOSE sweeps[] = {CblasTrans, CblasNoTrans};
    for (size_t sweep = 0; sweep < 2; sweep++) {
        if (job->count == 1)
            cblas_dtrsv(CblasRowMajor, CblasLower, sweeps[1 - sweep], CblasNonUnit, (int)job->size,
                        job->factor, stride, job->vectors, 1);
        else
            cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, sweeps[sweep], CblasNonUnit,
                        (int)job->count, (int)job->size, 1, job->factor, stride, job->vectors,
                        stride);
    }
}

void qk_cholesky_solve(double *vectors, size_t count, size_t size, const double *factor,
                       size_t stride, const quark_context *context)
{
    solve_job job = {vectors, count, size, factor, stride};
    qk_parallel(1, 0, solve_vectors, &job, context);
}

void qk_symmetric_weigh(double *matrix, size_t size, const double *weights)
{
    for (size_t i = 0; weights && i < size; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[i * size + j] *= sqrt(weights[i] * weights[j]);
}

typedef struct {
    double *sums;
    const double *rows;
    size_t count, width, tile;
} sum_job;

static void sum_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const sum_job *job = user;
    const size_t first = (qk_tiles(job->width, job->tile) - 1 - index) * job->tile;
    const int height = (int)qk_min(job->tile, job->width - first);
    const int width = (int)job->width;
    double *band = job->sums + first * job->width;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, height, (int)first, (int)job->count, 1,
                job->rows + first, width, job->rows, width, 1, band, width);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, height, (int)job->count, 1,
                job->rows + first, width, 1, band + first, width);
}

void qk_symmetric_add(double *sums, const double *rows, size_t count, size_t width,
                      const quark_context *context)
{
    sum_job job = {sums, rows, count, width, 2 * tile_for(width)};
    qk_parallel(qk_tiles(width, job.tile), (double)(count * width * width), sum_band, &job,
                context);
}
