#include "readout/validate.h"

#include <cblas.h>

#include "base/memory.h"
#include "readout/cholesky.h"
#include "readout/parallel.h"
#include "readout/points.h"

enum { BAND = 64 };

typedef struct {
    const qk_validation *validation;
    qk_kernel kernel;
    size_t size;     /* training rows of the largest fold */
    size_t fits;     /* of one fold: ridges x targets */
    double *weights; /* folds x fits x size */
    double *matrix;  /* the factor; afterwards, a band of kernel rows for each thread */
    size_t fold;     /* the one being predicted */
    double *out;     /* its first prediction */
} validator;

size_t qk_validation_rows(const qk_validation *validation)
{
    size_t rows = 0;
    for (size_t f = 0; f < validation->fold_count; f++)
        rows += validation->folds[f].end - validation->folds[f].begin;
    return rows;
}

static void gram_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const validator *v = user;
    const qk_distances *distances = v->validation->distances;
    for (size_t i = index * BAND; i < qk_min((index + 1) * BAND, v->size); i++)
        qk_kernel_apply(v->matrix + i * v->size, distances->squares + i * distances->count, i + 1,
                        v->kernel);
}

static void write_gram(double *out, size_t size, const void *source, const quark_context *context)
{
    validator v = *(const validator *)source;
    v.matrix = out;
    qk_parallel(qk_tiles(size, BAND), (double)(size * size) * QK_KERNEL_OPERATIONS / 2, gram_band,
                &v, context);
}

/* Solves every fold and target with the factor of one ridge. */
static void solve_folds(const validator *v, size_t ridge, const quark_context *context)
{
    const qk_validation *validation = v->validation;
    for (size_t f = 0; f < validation->fold_count; f++) {
        const size_t train = validation->folds[f].train;
        double *weights = v->weights + (f * v->fits + ridge * validation->targets) * v->size;
        for (size_t t = 0; t < validation->targets; t++) {
            const double *labels = validation->labels + t * validation->distances->count;
            const double mean = qk_mean(labels, train);
            for (size_t i = 0; i < train; i++)
                weights[t * v->size + i] = labels[i] - mean;
        }
        qk_cholesky_solve(weights, validation->targets, train, v->matrix, v->size, context);
    }
}

static void predict_band(size_t index, size_t thread, void *user)
{
    const validator *v = user;
    const qk_distances *distances = v->validation->distances;
    const qk_fold fold = v->validation->folds[v->fold];
    const size_t first = fold.begin + index * BAND;
    const size_t rows = qk_min(BAND, fold.end - first);
    double *band = v->matrix + thread * BAND * v->size;
    for (size_t i = first; i < first + rows; i++) {
        double *row = band + (i - first) * v->size;
        for (size_t j = 0; j < fold.train; j++)
            row[j] = distances->squares[qk_max(i, j) * distances->count + qk_min(i, j)];
        qk_kernel_apply(row, row, fold.train, v->kernel);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)v->fits, (int)rows, (int)fold.train,
                1, v->weights + v->fold * v->fits * v->size, (int)v->size, band, (int)v->size, 1,
                v->out + index * BAND, (int)qk_validation_rows(v->validation));
}

static void predict_folds(double *predictions, validator *v, const quark_context *context)
{
    const qk_validation *validation = v->validation;
    const size_t all_rows = qk_validation_rows(validation);
    v->out = predictions;
    for (v->fold = 0; v->fold < validation->fold_count; v->fold++) {
        const qk_fold fold = validation->folds[v->fold];
        const size_t rows = fold.end - fold.begin;
        for (size_t fit = 0; fit < v->fits; fit++) {
            const size_t target = fit % validation->targets;
            const double mean =
                qk_mean(validation->labels + target * validation->distances->count, fold.train);
            for (size_t i = 0; i < rows; i++)
                v->out[fit * all_rows + i] = mean;
        }
        const size_t operations = rows * fold.train * (QK_KERNEL_OPERATIONS + 2 * v->fits);
        qk_parallel(qk_tiles(rows, BAND), (double)operations, predict_band, v, context);
        v->out += rows;
    }
}

quark_status qk_validate(double *predictions, const qk_validation *validation, qk_kernel kernel,
                         const double *ridges, size_t ridge_count, const quark_context *context,
                         quark_error *error)
{
    validator v = {validation, kernel, .fits = ridge_count * validation->targets};
    for (size_t f = 0; f < validation->fold_count; f++) {
        const qk_fold fold = validation->folds[f];
        if (fold.train == 0 || fold.begin >= fold.end ||
            qk_max(fold.train, fold.end) > validation->distances->count)
            return qk_bad_input(error, "too few windows to validate on; give more rows");
        v.size = qk_max(v.size, fold.train);
    }
    const size_t height = qk_max(v.size, BAND * qk_parallel_threads(context));
    v.matrix = qk_alloc(height * v.size, sizeof *v.matrix);
    v.weights = qk_alloc(validation->fold_count * v.fits * v.size, sizeof *v.weights);
    quark_status status = v.matrix && v.weights ? QUARK_OK : qk_no_memory(error);

    const qk_symmetric gram = {v.size, write_gram, &v, NULL};
    for (size_t r = 0; r < ridge_count && status == QUARK_OK; r++) {
        double ridge = ridges[r];
        status = qk_cholesky(v.matrix, &ridge, &gram, context, error);
        if (status == QUARK_OK)
            solve_folds(&v, r, context);
    }
    if (status == QUARK_OK) {
        predict_folds(predictions, &v, context);
        status = qk_features_check(predictions, v.fits * qk_validation_rows(validation), error);
    }
    free(v.matrix);
    free(v.weights);
    return status;
}

quark_status qk_validate_mse(double *mse, const qk_validation *validation, qk_kernel kernel,
                             const double *ridges, size_t ridge_count, const quark_context *context,
                             quark_error *error)
{
    const size_t fits = ridge_count * validation->targets;
    double *predictions = qk_alloc(fits * qk_validation_rows(validation), sizeof *predictions);
    if (!predictions)
        return qk_no_memory(error);
    const quark_status status =
        qk_validate(predictions, validation, kernel, ridges, ridge_count, context, error);
    const double *next = predictions;
    for (size_t fit = 0; fit < fits && status == QUARK_OK; fit++) {
        const double *labels =
            validation->labels + fit % validation->targets * validation->distances->count;
        for (size_t f = 0; f < validation->fold_count; f++) {
            const qk_fold fold = validation->folds[f];
            double sum = 0;
            for (size_t i = fold.begin; i < fold.end; i++, next++)
                sum += (*next - labels[i]) * (*next - labels[i]);
            *mse++ = sum / (double)(fold.end - fold.begin);
        }
    }
    free(predictions);
    return status;
}
