#include "learn/readout/validate.h"

#include <cblas.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"
#include "learn/readout/points.h"

enum { BAND = 32 };

size_t qk_validation_rows(const qk_validation *validation)
{
    size_t rows = 0;
    for (size_t f = 0; f < validation->fold_count; f++)
        rows += validation->folds[f].end - validation->folds[f].begin;
    return rows;
}

quark_status qk_validator_open(qk_validator *out, size_t rows, size_t targets,
                               const quark_context *context, quark_error *error)
{
    *out =
        (qk_validator){.factor = {qk_alloc(rows * rows, sizeof(double)), .stride = rows},
                       .weights = qk_alloc(targets * rows, sizeof(double)),
                       .kernel_rows = qk_alloc(qk_parallel_threads(context) * rows, sizeof(double)),
                       .context = context};
    return out->factor.values && out->weights && out->kernel_rows ? QUARK_OK : qk_no_memory(error);
}

void qk_validator_free(qk_validator *validator)
{
    free(validator->factor.values);
    free(validator->weights);
    free(validator->kernel_rows);
    *validator = (qk_validator){0};
}

void qk_validator_start(qk_validator *validator, qk_kernel kernel, double ridge)
{
    validator->kernel = kernel;
    validator->latest = (qk_fold){0};
    validator->factor.size = 0;
    validator->factor.ridge = ridge;
}

typedef struct {
    const qk_validator *validator;
    const qk_validation *validation;
    qk_fold fold;
    double *out;
} fold_job;

static void gram_band(size_t index, size_t thread, void *user)
{
    (void)thread;
    const fold_job *job = user;
    const qk_factor *factor = &job->validator->factor;
    const qk_distances *distances = job->validation->distances;
    const size_t first = factor->size + index * BAND;
    const qk_fold latest = job->validator->latest;
    for (size_t i = first; i < qk_min(first + BAND, job->fold.train); i++) {
        const bool predicted = latest.train == factor->size && i >= latest.begin && i < latest.end;
        const size_t known = predicted ? latest.train : 0;
        qk_kernel_apply(factor->values + i * factor->stride + known,
                        distances->squares + i * distances->count + known, i + 1 - known,
                        job->validator->kernel);
    }
}

static void write_gram(double *out, size_t size, const void *source, const quark_context *context)
{
    (void)out;
    fold_job job = *(const fold_job *)source;
    const size_t rows = size - job.validator->factor.size;
    qk_parallel(qk_tiles(rows, BAND), (double)(rows * size) * QK_KERNEL_OPERATIONS, gram_band, &job,
                context);
}

static quark_status factor_rows(qk_validator *validator, const qk_validation *validation,
                                size_t rows, quark_error *error)
{
    const fold_job job = {validator, validation, .fold.train = rows};
    return qk_cholesky_extend(&validator->factor, &(qk_symmetric){rows, write_gram, &job, NULL},
                              validator->context, error);
}

static void predict_band(size_t index, size_t thread, void *user)
{
    const fold_job *job = user;
    const qk_validator *validator = job->validator;
    const qk_distances *distances = job->validation->distances;
    const qk_fold fold = job->fold;
    const size_t stride = validator->factor.stride, first = fold.begin + index * BAND;
    const size_t all_rows = qk_validation_rows(job->validation);
    for (size_t i = first; i < qk_min(first + BAND, fold.end); i++) {
        double *row = i >= validator->factor.size && i < stride
                          ? validator->factor.values + i * stride
                          : validator->kernel_rows + thread * stride;
        const size_t stored = qk_min(i + 1, fold.train);
        qk_kernel_apply(row, distances->squares + i * distances->count, stored, validator->kernel);
        for (size_t j = stored; j < fold.train; j++)
            row[j] = distances->squares[j * distances->count + i];
        qk_kernel_apply(row + stored, row + stored, fold.train - stored, validator->kernel);
        for (size_t t = 0; t < job->validation->targets; t++)
            job->out[t * all_rows + i - fold.begin] +=
                cblas_ddot((int)fold.train, row, 1, validator->weights + t * stride, 1);
    }
}

static bool is_sound(const qk_validation *validation, size_t index, quark_error *error)
{
    const qk_fold fold = validation->folds[index];
    if (fold.train > 0 && fold.begin < fold.end &&
        qk_max(fold.train, fold.end) <= validation->distances->count)
        return true;
    (void)qk_bad_input(error, "too few windows to validate on; give more rows");
    return false;
}

quark_status qk_validator_predict(double *predictions, qk_validator *validator,
                                  const qk_validation *validation, size_t index, quark_error *error)
{
    const qk_fold fold = validation->folds[index];
    quark_status status = is_sound(validation, index, error)
                              ? factor_rows(validator, validation, fold.train, error)
                              : QUARK_ERROR_INPUT;
    if (status != QUARK_OK)
        return status;
    const size_t stride = validator->factor.stride, rows = fold.end - fold.begin;
    const size_t all_rows = qk_validation_rows(validation);
    for (size_t f = 0; f < index; f++)
        predictions += validation->folds[f].end - validation->folds[f].begin;
    for (size_t t = 0; t < validation->targets; t++) {
        const double *labels = validation->labels + t * validation->distances->count;
        const double mean = qk_mean(labels, fold.train);
        for (size_t i = 0; i < fold.train; i++)
            validator->weights[t * stride + i] = labels[i] - mean;
        for (size_t i = 0; i < rows; i++)
            predictions[t * all_rows + i] = mean;
    }
    qk_cholesky_solve(validator->weights, validation->targets, fold.train, validator->factor.values,
                      stride, validator->context);
    qk_parallel(qk_tiles(rows, BAND), (double)(rows * fold.train) * QK_KERNEL_OPERATIONS,
                predict_band, &(fold_job){validator, validation, fold, predictions},
                validator->context);
    validator->latest = fold;
    for (size_t t = 0; t < validation->targets && status == QUARK_OK; t++)
        status = qk_features_check(predictions + t * all_rows, rows, error);
    return status;
}

quark_status qk_validate(double *predictions, const qk_validation *validation, qk_kernel kernel,
                         const double *ridges, size_t ridge_count, const quark_context *context,
                         quark_error *error)
{
    size_t rows = 0;
    for (size_t f = 0; f < validation->fold_count; f++) {
        if (!is_sound(validation, f, error))
            return QUARK_ERROR_INPUT;
        rows = qk_max(rows, validation->folds[f].train);
    }
    qk_validator validator;
    quark_status status = qk_validator_open(&validator, rows, validation->targets, context, error);
    for (size_t r = 0; r < ridge_count && status == QUARK_OK; r++) {
        qk_validator_start(&validator, kernel, ridges[r]);
        status = factor_rows(&validator, validation, rows, error);
        for (size_t f = 0; f < validation->fold_count && status == QUARK_OK; f++)
            status = qk_validator_predict(predictions, &validator, validation, f, error);
        predictions += validation->targets * qk_validation_rows(validation);
    }
    qk_validator_free(&validator);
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
