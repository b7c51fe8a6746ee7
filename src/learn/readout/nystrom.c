/* With L L' the centres' Gram matrix, an example's kernel row k becomes the features L^-1 k, on
 * which the problem is linear ridge regression. Summing k k' instead would halve the work, but
 * square the condition number. */
#include "learn/readout/nystrom.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { BAND = 256, SUMMED_ROWS = 512, MOST_BLOCK_ROWS = 4096, MOST_BLOCK_NUMBERS = 1 << 23 };

typedef struct {
    const qk_readout *readout;
    double *factor;        /* L */
    double *sums;          /* of the products of mapped rows */
    size_t *indices;       /* the block's examples */
    double *fetched;       /* and their features */
    const double *labels;  /* from the block's first example on */
    const double *weights; /* likewise, or NULL */
    size_t examples;
    qk_points block;
    size_t first_band; /* of those being mapped */
    double *mapped;    /* for each example of the block, L^-1 k and then its labels */
} stream;

static size_t block_rows(size_t width)
{
    return qk_max(BAND, qk_min(MOST_BLOCK_ROWS, MOST_BLOCK_NUMBERS / qk_max(width, 1)));
}

double qk_nystrom_numbers(size_t centres, size_t width)
{
    const double m = (double)centres;
    return 3 * m * m + (double)block_rows(width) * (m + 2 * (double)width);
}

static void map_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const stream *s = user;
    const qk_points *centres = &s->readout->centres;
    const size_t first = (s->first_band + index) * BAND;
    const size_t size = qk_readout_terms(s->readout), stride = size + s->readout->outputs;
    double *mapped = s->mapped + first * stride;
    qk_points band = qk_points_slice(&s->block, first, BAND);
    qk_points_place(&band, s->fetched + first * band.width, centres->origin);
    if (!s->readout->linear) {
        qk_points_cross(mapped, stride, &band, centres,
                        (qk_kernel){s->readout->matern, s->readout->xi});
        cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                    (int)band.count, (int)size, 1, s->factor, (int)size, mapped, (int)stride);
    }
    for (size_t i = 0; i < band.count; i++, mapped += stride) {
        if (s->readout->linear)
            memcpy(mapped, band.rows + i * size, size * sizeof *mapped);
        if (s->weights)
            cblas_dscal((int)size, sqrt(s->weights[first + i]), mapped, 1);
        for (size_t o = 0; o < s->readout->outputs; o++)
            mapped[size + o] = s->labels[o * s->examples + first + i];
    }
}

static quark_status fetch_block(stream *s, const qk_examples *examples, size_t first,
                                quark_error *error)
{
    s->block.count = qk_min(block_rows(examples->width), examples->count - first);
    s->labels = examples->labels + first;
    s->weights = examples->weights ? examples->weights + first : NULL;
    for (size_t i = 0; i < s->block.count; i++)
        s->indices[i] = first + i;
    const quark_status status =
        qk_examples_fetch(s->fetched, examples, s->indices, s->block.count, error);
    if (status != QUARK_OK)
        return status;
    return qk_features_check(s->fetched, s->block.count * examples->width, error);
}

/* In short turns, since a whole block takes seconds and must not delay an interruption. */
static quark_status sum_block(stream *s, const quark_context *context, quark_error *error)
{
    const qk_points *centres = &s->readout->centres;
    const size_t rows = s->block.count, stride = qk_readout_terms(s->readout) + s->readout->outputs;
    const size_t bands = qk_tiles(rows, BAND), threads = qk_parallel_threads(context);
    const double operations =
        qk_points_operations(centres, BAND) + (double)(BAND * centres->count * centres->count);
    quark_status status = QUARK_OK;
    for (s->first_band = 0; s->first_band < bands && status == QUARK_OK; s->first_band += threads) {
        const size_t count = qk_min(threads, bands - s->first_band);
        qk_parallel(count, (double)count * operations, map_band, s, context);
        status = qk_check_interrupt(context, error);
    }
    for (size_t row = 0; row < rows && status == QUARK_OK; row += SUMMED_ROWS) {
        qk_symmetric_add(s->sums, s->mapped + row * stride, qk_min(SUMMED_ROWS, rows - row), stride,
                         context);
        status = qk_check_interrupt(context, error);
    }
    return status;
}

static quark_status sum_blocks(stream *s, const qk_examples *examples, const quark_context *context,
                               quark_error *error)
{
    for (size_t first = 0; first < examples->count; first += s->block.count) {
        quark_status status = fetch_block(s, examples, first, error);
        if (status == QUARK_OK)
            status = sum_block(s, context, error);
        if (status != QUARK_OK)
            return status;
        qk_progress(context, "training",
                    (double)(first + s->block.count) / (double)examples->count);
    }
    return QUARK_OK;
}

/* All of the sums but the labels' rows. */
static void write_sums(double *out, size_t size, const void *source, const quark_context *context)
{
    (void)context;
    const stream *s = source;
    for (size_t i = 0; i < size; i++)
        memcpy(out + i * size, s->sums + i * (size + s->readout->outputs), (i + 1) * sizeof *out);
}

/* From weights of the mapped features to weights of the centres. */
static void unmap_weights(size_t index, size_t thread, void *user)
{
    (void)thread;
    const stream *s = user;
    const int size = (int)s->readout->centres.count;
    cblas_dtrsv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, size, s->factor, size,
                s->readout->weights + index * (size_t)size, 1);
}

static quark_status solve_sums(stream *s, qk_solution *solution, const qk_readout_recipe *recipe,
                               const quark_context *context, quark_error *error)
{
    const size_t size = qk_readout_terms(s->readout), outputs = s->readout->outputs;
    double *right = qk_alloc(outputs * size, sizeof *right);
    if (!right)
        return qk_no_memory(error);
    qk_system system = {{size, write_sums, s, NULL},
                        right,
                        0,
                        true,
                        outputs,
                        NULL,
                        recipe->ridge,
                        recipe->max_norm};
    for (size_t o = 0; o < outputs; o++) {
        const double *row = s->sums + (size + o) * (size + outputs);
        memcpy(right + o * size, row, size * sizeof *right);
        system.label_squares += row[size + o];
    }
    const quark_status status =
        qk_system_solve(s->readout->weights, solution, &system, context, error);
    free(right);
    return status;
}

quark_status qk_nystrom_solve(qk_readout *readout, qk_solution *solution,
                              const qk_examples *examples, const qk_readout_recipe *recipe,
                              const quark_context *context, quark_error *error)
{
    const size_t size = qk_readout_terms(readout);
    const size_t rows = qk_min(block_rows(examples->width), examples->count);
    const size_t stride = size + readout->outputs;
    const qk_symmetric gram = qk_readout_gram(readout);
    stream s = {.readout = readout,
                .examples = examples->count,
                .factor = qk_alloc(gram.size * gram.size, sizeof(double)),
                .sums = qk_alloc(stride * stride, sizeof(double)),
                .indices = qk_alloc(rows, sizeof(size_t)),
                .fetched = qk_alloc(rows * examples->width, sizeof(double)),
                .mapped = qk_alloc(rows * stride, sizeof(double))};
    quark_status status = s.factor && s.sums && s.indices && s.fetched && s.mapped
                              ? qk_points_create(&s.block, rows, examples->width, error)
                              : qk_no_memory(error);
    double jitter = 0;
    if (status == QUARK_OK)
        status = qk_cholesky(s.factor, &jitter, &gram, context, error);
    if (status == QUARK_OK)
        status = sum_blocks(&s, examples, context, error);
    if (status == QUARK_OK)
        status = solve_sums(&s, solution, recipe, context, error);
    if (status == QUARK_OK && !readout->linear)
        qk_parallel(readout->outputs, 0, unmap_weights, &s, context);
    qk_points_free(&s.block);
    free(s.factor);
    free(s.sums);
    free(s.indices);
    free(s.fetched);
    free(s.mapped);
    return status;
}
