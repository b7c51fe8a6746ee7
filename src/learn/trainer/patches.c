#include "learn/trainer/patches.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { MOST_EXAMPLES = 8000, MOST_SIDE = 400, MOST_SAMPLED = 2000 };

/* A component of mean square m is scaled by (m + FLOOR largest m)^(-WHITENING / 2). */
static const double WHITENING = 0.5, FLOOR = 1e-4;

typedef struct {
    qk_patches *out;
    const qk_dataset *data;
    bool done;
} preparation;

static size_t example_at(const qk_patches *patches, size_t index)
{
    return index * patches->windows->count / patches->count;
}

const double *qk_patches_row(const qk_patches *patches, size_t example, size_t step)
{
    const qk_windows *windows = patches->windows;
    return qk_window_rows(windows, example_at(patches, example)) +
           windows->window * windows->inputs - (patches->steps - step) * patches->width;
}

/* The leading eigenvectors of X'X for a sample X of patches; by way of X X' if that is smaller. */
static bool find_axes(const preparation *p, double *sample, size_t count, double *square,
                      double *values)
{
    qk_patches *out = p->out;
    const size_t width = out->width, side = qk_min(count, width);
    for (size_t i = 0; i < count; i++)
        memcpy(sample + i * width, qk_patches_row(out, i * out->count / count, i % out->steps),
               width * sizeof *sample);
    for (size_t at = 0; at < count * width; at++)
        out->centre[at % width] += sample[at] / (double)count;
    for (size_t at = 0; at < count * width; at++)
        sample[at] -= out->centre[at % width];
    const bool dual = count < width;
    cblas_dsyrk(CblasRowMajor, CblasLower, dual ? CblasNoTrans : CblasTrans, (int)side,
                (int)qk_max(count, width), 1 / (double)count, sample, (int)width, 0, square,
                (int)side);
    if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', (int)side, square, (int)side, values) != 0)
        return false;
    const double largest = fmax(values[side - 1], 1e-12);
    for (size_t k = 0; k + 1 < out->components; k++) {
        const double value = fmax(values[side - 1 - k], 0),
                     *vector = square + (side - 1 - k) * side;
        if (!dual)
            memcpy(out->axes + k * width, vector, width * sizeof *vector);
        else if (value > 1e-12 * largest)
            cblas_dgemv(CblasRowMajor, CblasTrans, (int)count, (int)width,
                        1 / sqrt(value * (double)count), sample, (int)width, vector, 1, 0,
                        out->axes + k * width, 1);
        out->scales[k] = pow(value / largest + FLOOR, -WHITENING / 2) / sqrt(largest);
    }
    return true;
}

static void fill_values(const preparation *p, double *centred, double *coordinates)
{
    const qk_patches *out = p->out;
    const size_t axes = out->components - 1, width = out->width;
    for (size_t at = 0; at < out->count * out->steps; at++) {
        const double *patch = qk_patches_row(out, at / out->steps, at % out->steps);
        for (size_t i = 0; i < width; i++)
            centred[i] = patch[i] - out->centre[i];
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)axes, (int)width, 1, out->axes, (int)width,
                    centred, 1, 0, coordinates, 1);
        float *values = out->values + at * out->components;
        for (size_t k = 0; k < axes; k++)
            values[k] = (float)fmax(fmin(coordinates[k] * out->scales[k], 1e6), -1e6);
        values[axes] = 1;
    }
}

static void fill_labels(const preparation *p, double *means)
{
    const qk_patches *out = p->out;
    const size_t outputs = out->outputs, total = out->count * outputs;
    const double *labels = p->data->labels;
    for (size_t at = 0; at < total; at++)
        means[at % outputs] +=
            labels[example_at(out, at / outputs) * outputs + at % outputs] / (double)out->count;
    double squares = 0;
    for (size_t at = 0; at < total; at++)
        squares += pow(labels[example_at(out, at / outputs) * outputs + at % outputs] -
                           means[at % outputs],
                       2);
    const double scale = squares > 0 ? sqrt((double)total / squares) : 0;
    for (size_t at = 0; at < total; at++)
        out->labels[at] =
            (float)(scale * (labels[example_at(out, at / outputs) * outputs + at % outputs] -
                             means[at % outputs]));
}

static size_t sample_size(const qk_patches *patches)
{
    return qk_min(patches->count * patches->steps,
                  patches->width > MOST_SIDE ? MOST_SIDE : MOST_SAMPLED);
}

static void prepare(size_t index, size_t thread, void *user)
{
    (void)index;
    (void)thread;
    preparation *p = user;
    const qk_patches *out = p->out;
    const size_t count = sample_size(out), side = qk_min(count, out->width);
    double *sample = qk_alloc(qk_product(count, out->width), sizeof *sample);
    double *square = qk_alloc(side * (side + 1), sizeof *square);
    double *coordinates = qk_alloc(out->components, sizeof *coordinates);
    double *means = qk_alloc(out->outputs, sizeof *means);
    p->done = sample && square && coordinates && means &&
              find_axes(p, sample, count, square, square + side * side);
    if (p->done) {
        fill_values(p, sample, coordinates);
        fill_labels(p, means);
    }
    free(sample);
    free(square);
    free(coordinates);
    free(means);
}

quark_status qk_patches_create(qk_patches *out, const qk_dataset *data, size_t patch, size_t steps,
                               const quark_context *context, quark_error *error)
{
    const size_t count = qk_min(data->windows->count, MOST_EXAMPLES);
    *out = (qk_patches){.windows = data->windows,
                        .count = count,
                        .outputs = data->outputs,
                        .overlap = qk_tiles(data->overlap * count, data->windows->count),
                        .steps = steps,
                        .width = patch * data->windows->inputs};
    out->components = qk_min(qk_min(sample_size(out), out->width), QK_MOST_COMPONENTS) + 1;
    out->centre = qk_alloc(out->width, sizeof *out->centre);
    out->axes = qk_alloc(qk_product(out->components, out->width), sizeof *out->axes);
    out->scales = qk_alloc(out->components, sizeof *out->scales);
    out->values = qk_alloc(count * steps * out->components, sizeof *out->values);
    out->labels = qk_alloc(qk_product(count, out->outputs), sizeof *out->labels);
    preparation p = {out, data, false};
    quark_status status =
        qk_algebra_check(8 * (double)sample_size(out) * (double)out->width, "training the encoding",
                         "give a smaller --patch, or --encoding random", error);
    if (status == QUARK_OK && out->centre && out->axes && out->scales && out->values && out->labels)
        qk_parallel(1, 0, prepare, &p, context);
    if (status == QUARK_OK && !p.done)
        status = qk_no_memory(error);
    if (status != QUARK_OK)
        qk_patches_free(out);
    return status;
}

void qk_patches_free(qk_patches *patches)
{
    free(patches->centre);
    free(patches->axes);
    free(patches->scales);
    free(patches->values);
    free(patches->labels);
    *patches = (qk_patches){0};
}
