#include "learn/linear/regression.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/simd.h"
#include "learn/readout/linear.h"

/* Ridges as shares of a feature's scatter, simplest first. */
static const double shares[] = {10, 1, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-11};

enum { RIDGES = QK_COUNT(shares) };

typedef struct {
    qk_linear *linear;
    size_t width;
    double *rows, *labels; /* of the sample */
    double *weights;
    double *residuals; /* RIDGES x checked */
    double ridges[RIDGES];
    size_t first, end; /* the ridges that are still in question */
} table;

/* The sum of squares of a feature about its mean, averaged over the features. */
static double typical_scatter(const double *rows, size_t count, size_t width, double *means)
{
    memset(means, 0, width * sizeof *means);
    double scatter = 0;
    for (size_t i = 0; i < count; i++) {
        const double weight = 1 / (double)(i + 1);
#pragma omp simd reduction(+ : scatter)
        for (size_t k = 0; k < width; k++) {
            const double change = rows[i * width + k] - means[k];
            means[k] += weight * change;
            scatter += (1 - weight) * change * change;
        }
    }
    return scatter > 1e-20 ? scatter / (double)width : 1;
}

/* qk_linear_predict, with eight sums apart so that the additions overlap. */
QK_VECTORISED static double predict(const double *weights, const double *row, size_t width)
{
    qk_double4 low = {0}, high = {0};
    size_t k = 0;
    for (; k + 8 <= width; k += 8) {
        low += *(const qk_double4 *)(weights + k) * *(const qk_double4 *)(row + k);
        high += *(const qk_double4 *)(weights + k + 4) * *(const qk_double4 *)(row + k + 4);
    }
    low += high;
    return low[0] + low[1] + low[2] + low[3] + qk_linear_predict(weights + k, row + k, width - k);
}

static quark_status validate_fold(table *t, const qk_folds *rolling, size_t index,
                                  const quark_context *context, quark_error *error)
{
    const qk_fold fold = rolling->folds[index];
    const size_t added = index ? rolling->folds[index - 1].train : 0;
    quark_status status = qk_linear_add(t->linear, t->rows + added * t->width, t->labels + added,
                                        fold.train - added, context, error);
    for (size_t r = t->first; r < t->end && status == QUARK_OK; r++) {
        status = qk_linear_solve(t->weights, t->linear, t->ridges[r], context, error);
        double *residuals = t->residuals + r * rolling->checked;
        for (size_t i = fold.begin; i < fold.end; i++)
            residuals[i - rolling->folds[0].begin] =
                t->labels[i] - predict(t->weights, t->rows + i * t->width, t->width);
    }
    return status;
}

static qk_ridge choose(const table *t, const qk_cross_validation *cv, const qk_sample *sample)
{
    qk_ridge best = {0};
    for (size_t r = t->first; r < t->end; r++) {
        const qk_loss loss = qk_sample_loss(sample, cv, t->residuals + r * sample->rolling.checked);
        if (r == t->first || loss.log_mse < best.loss.log_mse - 1e-4)
            best = (qk_ridge){t->ridges[r], loss, r};
    }
    return best;
}

/* Two on each side, since the best ridge moves as the folds grow. */
static void keep_neighbours(table *t, size_t rung)
{
    t->first = qk_max(t->first + 2, rung) - 2;
    t->end = qk_min(t->end, rung + 3);
}

static quark_status roll(qk_ridge *out, table *t, const qk_cross_validation *cv,
                         const qk_sample *sample, const qk_descent *descent, quark_error *error)
{
    qk_sample done = *sample;
    for (size_t f = 0; f < sample->rolling.count; f++) {
        const quark_status status = validate_fold(t, &sample->rolling, f, &cv->quiet, error);
        if (status != QUARK_OK)
            return status;
        done.rolling.count = f + 1;
        *out = choose(t, cv, &done);
        if (descent && qk_descent_abandons(descent, &out->loss))
            break;
        if (descent)
            keep_neighbours(t, out->rung);
    }
    return QUARK_OK;
}

quark_status qk_regression_validate(qk_ridge *out, double *residuals,
                                    const qk_regression *regression, const qk_sample *sample,
                                    const qk_descent *descent, quark_error *error)
{
    const qk_encoder *encoder = regression->encoder;
    const qk_cross_validation *cv = regression->cv;
    const size_t width = encoder->width, checked = sample->rolling.checked;
    qk_linear *linear = NULL;
    quark_status status = qk_linear_create(&linear, width, error);
    if (status != QUARK_OK)
        return status;
    table t = {.linear = linear,
               .width = width,
               .rows = qk_alloc(sample->count * width, sizeof(double)),
               .labels = qk_alloc(sample->count, sizeof(double)),
               .weights = qk_alloc(width + 1, sizeof(double)),
               .residuals = qk_alloc(RIDGES * checked, sizeof(double)),
               .end = RIDGES};
    status = t.rows && t.labels && t.weights && t.residuals
                 ? qk_encoder_pick(t.rows, encoder, cv, sample->picks, sample->count, error)
                 : qk_no_memory(error);
    if (status == QUARK_OK) {
        for (size_t i = 0; i < sample->count; i++)
            t.labels[i] = regression->labels[sample->picks[i]];
        const double scatter = typical_scatter(t.rows, sample->count, width, t.weights);
        for (size_t r = 0; r < RIDGES; r++)
            t.ridges[r] = qk_round_digits(shares[r] * scatter, 2);
        status = roll(out, &t, cv, sample, descent, error);
    }
    if (status == QUARK_OK && residuals)
        memcpy(residuals, t.residuals + out->rung * checked, checked * sizeof *residuals);
    qk_linear_free(linear);
    free(t.rows);
    free(t.labels);
    free(t.weights);
    free(t.residuals);
    return status;
}

typedef struct {
    qk_linear *linear;
    const double *labels;
    const quark_context *context;
} accumulator;

static quark_status accumulate(const double *rows, const qk_windows *windows, size_t first,
                               void *user, quark_error *error)
{
    const accumulator *sums = user;
    return qk_linear_add(sums->linear, rows, sums->labels + first, windows->count, sums->context,
                         error);
}

quark_status qk_regression_train(double *weights, const size_t *counts, size_t solutions,
                                 const qk_regression *regression, double ridge, quark_error *error)
{
    const qk_encoder *encoder = regression->encoder;
    const qk_cross_validation *cv = regression->cv;
    accumulator sums = {.labels = regression->labels, .context = &cv->quiet};
    quark_status status = qk_linear_create(&sums.linear, encoder->width, error);
    for (size_t s = 0; s < solutions && status == QUARK_OK; s++) {
        status = qk_encoder_stream(encoder, cv, s ? counts[s - 1] : 0, counts[s], accumulate, &sums,
                                   error);
        if (status == QUARK_OK)
            status = qk_linear_solve(weights + s * (encoder->width + 1), sums.linear, ridge,
                                     sums.context, error);
    }
    qk_linear_free(sums.linear);
    return status;
}
