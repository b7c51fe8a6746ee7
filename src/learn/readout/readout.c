#include "learn/readout/readout.h"

#include <cblas.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

/* Each task takes BAND rows against TILE centres at a time, which stays in the cache. Progress is
 * reported after each round of rows. */
enum { BAND = 192, TILE = 512, ROUND = 64 * BAND };

quark_status qk_examples_fetch(double *out, const qk_examples *examples, const size_t *picks,
                               size_t count, quark_error *error)
{
    const size_t width = examples->width;
    if (!examples->features)
        return examples->source(out, picks, count, examples->user, error);
    for (size_t i = 0; i < count; i++)
        memcpy(out + i * width, examples->features + picks[i] * width, width * sizeof *out);
    return QUARK_OK;
}

typedef struct {
    const qk_readout *readout;
    const double *features;
    double *out;
    size_t count;
    size_t height;   /* the most rows in a band */
    qk_points bands; /* one for each thread */
    double *tiles;   /* likewise */
} predictor;

static void predict_band(size_t index, size_t thread, void *user)
{
    const predictor *p = user;
    const qk_readout *readout = p->readout;
    const size_t first = index * BAND;
    double *out = p->out + first * readout->outputs;
    double *tile = p->tiles + thread * p->height * TILE;
    qk_points band = qk_points_slice(&p->bands, thread * p->height, qk_min(BAND, p->count - first));
    qk_points_place(&band, p->features + first * band.width, readout->centres.origin);
    band.blur = readout->blur;
    for (size_t i = 0; i < band.count * readout->outputs; i++)
        out[i] = 0;
    for (size_t j = 0; j < readout->centres.count; j += TILE) {
        const qk_points centres = qk_points_slice(&readout->centres, j, TILE);
        qk_points_cross(tile, TILE, &band, &centres, (qk_kernel){readout->matern, readout->xi});
        for (size_t o = 0; o < readout->outputs; o++)
            cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)band.count, (int)centres.count, 1, tile,
                        TILE, readout->weights + o * readout->centres.count + j, 1, 1, out + o,
                        (int)readout->outputs);
    }
    for (size_t i = 0; i < band.count * readout->outputs; i++)
        out[i] += readout->intercepts[i % readout->outputs];
}

static void predict_linearly(size_t index, size_t thread, void *user)
{
    (void)thread;
    const predictor *p = user;
    const size_t width = p->readout->centres.width, outputs = p->readout->outputs;
    for (size_t i = index * BAND; i < qk_min((index + 1) * BAND, p->count); i++)
        for (size_t o = 0; o < outputs; o++)
            p->out[i * outputs + o] =
                p->readout->intercepts[o] + cblas_ddot((int)width, p->features + i * width, 1,
                                                       p->readout->weights + o * width, 1);
}

quark_status qk_readout_predict(double *out, const qk_readout *readout, const double *features,
                                size_t count, const quark_context *context, quark_error *error)
{
    const size_t width = readout->centres.width;
    predictor p = {.readout = readout, .height = qk_min(BAND, count)};
    const size_t rows = p.height * qk_min(qk_parallel_threads(context), qk_tiles(count, BAND));
    p.tiles = qk_alloc(rows * TILE, sizeof *p.tiles);
    quark_status status =
        p.tiles ? qk_points_create(&p.bands, rows, width, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_features_check(features, count * width, error);
    if (status == QUARK_OK)
        status = qk_algebra_check(0, "predicting", "", error);
    for (size_t first = 0; first < count && status == QUARK_OK; first += ROUND) {
        p.features = features + first * width;
        p.out = out + first * readout->outputs;
        p.count = qk_min(ROUND, count - first);
        qk_parallel(qk_tiles(p.count, BAND), qk_points_operations(&readout->centres, p.count),
                    readout->linear ? predict_linearly : predict_band, &p, context);
        if (count > ROUND)
            qk_progress(context, "predicting", (double)(first + p.count) / (double)count);
        status = qk_check_interrupt(context, error);
    }
    if (status == QUARK_OK && !qk_all_finite(out, count * readout->outputs))
        status = qk_fail(error, QUARK_ERROR_NUMERIC,
                         "a prediction overflows; rescale the target and fit again");
    qk_points_free(&p.bands);
    free(p.tiles);
    return status;
}

static void write_gram(double *out, size_t size, const void *source, const quark_context *context)
{
    const qk_readout *readout = source;
    qk_points_gram(out, size, 0, &readout->centres, &(qk_kernel){readout->matern, readout->xi},
                   context);
}

qk_symmetric qk_readout_gram(const qk_readout *readout)
{
    return (qk_symmetric){readout->centres.count, write_gram, readout, NULL};
}

void qk_readout_free(qk_readout *readout)
{
    if (!readout)
        return;
    qk_points_free(&readout->centres);
    qk_matern_free(readout->matern);
    free(readout->weights);
    free(readout->intercepts);
    free(readout);
}
