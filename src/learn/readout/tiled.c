/* A Cholesky factorisation that makes one column of tiles at a time, straight from the kernel. A
 * row of tiles is not read again once its own column is made, except to substitute backwards. So
 * the first third of the columns is freed row by row, the substitution stops there, and the
 * unknowns that are left are a system of a third of the size, which costs 4% more to solve afresh.
 */
#include "learn/readout/tiled.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { TILE = 384, MOST_ATTEMPTS = 20 };

typedef struct {
    const qk_readout *readout;
    qk_points points; /* the centres whose weights are not yet known */
    double **tiles;   /* (i, j) is at i * side + j */
    size_t side, column;
    double ridge, least; /* a squared pivot below that is lost in rounding */
    bool failed;
} solver;

double qk_tiled_numbers(size_t count)
{
    return 5.0 / 18 * pow((double)count + 2 * TILE, 2);
}

static int rows_of(const solver *s, size_t i)
{
    return (int)qk_min(TILE, s->points.count - i * TILE);
}

static double *tile(const solver *s, size_t i, size_t j)
{
    return s->tiles[i * s->side + j];
}

/* The weights, as a matrix with a row for each output. */
static double *unknowns(const solver *s, size_t i)
{
    return s->readout->weights + i * TILE;
}

/* x_i -= A x_j, for a tile A of rows i and columns j, or its transpose. */
static void eliminate(const solver *s, size_t i, const double *a, bool transposed, size_t j,
                      int depth)
{
    const int stride = (int)s->readout->centres.count;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, transposed ? CblasNoTrans : CblasTrans,
                (int)s->readout->outputs, rows_of(s, i), depth, -1, unknowns(s, j), stride, a, TILE,
                1, unknowns(s, i), stride);
}

static void divide(const solver *s, size_t i, CBLAS_TRANSPOSE way)
{
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, way, CblasNonUnit, (int)s->readout->outputs,
                rows_of(s, i), 1, tile(s, i, i), TILE, unknowns(s, i),
                (int)s->readout->centres.count);
}

static void update_tile(size_t index, size_t thread, void *user)
{
    (void)thread;
    solver *s = user;
    const size_t k = s->column, i = k + index;
    const qk_points rows = qk_points_slice(&s->points, i * TILE, TILE),
                    columns = qk_points_slice(&s->points, k * TILE, TILE);
    double *out = tile(s, i, k);
    qk_points_cross(out, TILE, &rows, &columns, (qk_kernel){s->readout->matern, s->readout->xi});
    for (size_t j = 0; j < k; j++)
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rows_of(s, i), rows_of(s, k), TILE, -1,
                    tile(s, i, j), TILE, tile(s, k, j), TILE, 1, out, TILE);
    if (i > k)
        return;
    for (size_t at = 0; at < rows.count; at++)
        out[at * (TILE + 1)] += s->ridge;
    s->failed = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', rows_of(s, k), out, TILE) != 0;
    for (size_t at = 0; at < rows.count; at++)
        s->failed = s->failed || !(pow(out[at * (TILE + 1)], 2) > s->least);
    divide(s, k, CblasTrans);
}

static void finish_tile(size_t index, size_t thread, void *user)
{
    (void)thread;
    const solver *s = user;
    const size_t k = s->column, i = k + 1 + index;
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, rows_of(s, i),
                TILE, 1, tile(s, k, k), TILE, tile(s, i, k), TILE);
    eliminate(s, i, tile(s, i, k), false, k, TILE);
}

/* Down to `column`. */
static void substitute_back(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    const solver *s = user;
    for (size_t i = qk_tiles(s->points.count, TILE); i-- > s->column;) {
        divide(s, i, CblasNoTrans);
        for (size_t j = s->column; j < i; j++)
            eliminate(s, j, tile(s, i, j), true, i, rows_of(s, i));
    }
}

/* Takes the weights from `column` on out of the labels of an earlier row of tiles. */
static void subtract_known(size_t index, size_t thread, void *user)
{
    (void)thread;
    const solver *s = user;
    const qk_points *all = &s->readout->centres, rows = qk_points_slice(all, index * TILE, TILE);
    double *scratch = tile(s, s->column + index, s->column);
    for (size_t j = s->column; j * TILE < all->count; j++) {
        const qk_points columns = qk_points_slice(all, j * TILE, TILE);
        qk_points_cross(scratch, TILE, &rows, &columns,
                        (qk_kernel){s->readout->matern, s->readout->xi});
        eliminate(s, index, scratch, false, j, (int)columns.count);
    }
}

static void free_tiles(solver *s, size_t first, size_t count)
{
    for (size_t at = first; at < first + count; at++) {
        free(s->tiles[at]);
        s->tiles[at] = NULL;
    }
}

/* Finds the weights from tile `dropped` on. QUARK_ERROR_NUMERIC has no message. */
static quark_status solve_part(solver *s, size_t dropped, const quark_context *context,
                               quark_error *error)
{
    const size_t side = qk_tiles(s->points.count, TILE);
    for (size_t k = 0; k < side; k++) {
        for (size_t i = k; i < side; i++)
            if (!(s->tiles[i * s->side + k] = qk_alloc((size_t)TILE * TILE, sizeof(double))))
                return qk_no_memory(error);
        s->column = k;
        qk_parallel(side - k, 1e9, update_tile, s, context);
        if (s->failed)
            return QUARK_ERROR_NUMERIC;
        qk_parallel(side - k - 1, 1e9, finish_tile, s, context);
        free_tiles(s, k * s->side, qk_min(dropped, k + 1));
        if (dropped)
            qk_progress(context, "training", (double)(k + 1) / (double)side);
        const quark_status status = qk_check_interrupt(context, error);
        if (status != QUARK_OK)
            return status;
    }
    s->column = dropped;
    qk_parallel(1, 0, substitute_back, s, context);
    return QUARK_OK;
}

quark_status qk_tiled_solve(qk_readout *readout, qk_solution *solution, const double *labels,
                            double ridge, const quark_context *context, quark_error *error)
{
    const size_t count = readout->centres.count, total = count * readout->outputs;
    const size_t side = qk_tiles(count, TILE), dropped = side / 3;
    solver s = {readout, .tiles = qk_alloc(side * side, sizeof *s.tiles), side, .ridge = ridge,
                .least = (double)count * DBL_EPSILON};
    quark_status status = s.tiles ? QUARK_ERROR_NUMERIC : qk_no_memory(error);
    for (int attempt = 0; attempt < MOST_ATTEMPTS && status == QUARK_ERROR_NUMERIC; attempt++) {
        s.ridge = attempt ? 10 * fmax(s.ridge, s.least) : ridge;
        s.points = readout->centres;
        memcpy(readout->weights, labels, total * sizeof *labels);
        status = solve_part(&s, dropped, context, error);
        for (size_t at = 0; at < total; at += count)
            memcpy(readout->weights + at, labels + at, dropped * TILE * sizeof *labels);
        if (status == QUARK_OK)
            qk_parallel(dropped, 1e9, subtract_known, &s, context);
        free_tiles(&s, 0, side * side);
        s.points.count = dropped * TILE;
        if (status == QUARK_OK)
            status = solve_part(&s, 0, context, error);
        free_tiles(&s, 0, side * side);
    }
    free((void *)s.tiles);
    double fit = 0, length = 0;
    for (size_t at = 0; at < total; at++) {
        fit += readout->weights[at] * labels[at];
        length += readout->weights[at] * readout->weights[at];
    }
    *solution =
        (qk_solution){s.ridge, sqrt(fmax(fit - s.ridge * length, 0)), s.ridge * s.ridge * length};
    if (status == QUARK_ERROR_NUMERIC)
        return qk_fail(error, status, "the regression overflows at any ridge; rescale the data");
    return status;
}
