#include "learn/design/metric.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/validate.h"
#include "learn/trainer/adam.h"
#include "learn/trainer/ridge.h"

enum { VALIDATING_FIT = 640, MOST_VALIDATED = 1000, STRETCHES = 6, DRAWS = 6 };

typedef struct {
    size_t steps, fit, check;
} effort;

static const effort ROUGH = {50, 128, 192}, THOROUGH = {120, 320, 384};
static const double KERNEL_RATE = 0.3, WEIGHT_RATE = 0.05;

typedef struct {
    const qk_labelled_features *set;
    qk_adam adam;
    qk_batch_ridge ridge;
    size_t *picks;
    float *batch;
    double *label_means, label_scale, feature_scale;
} descent;

size_t qk_validation_start(size_t count, size_t overlap)
{
    const size_t before = count - qk_max(count / 4, 1);
    return before - qk_min(overlap, before / 3);
}

double qk_errors_score(qk_errors errors, size_t parameters, size_t examples)
{
    return (errors.batches + 2 * (double)parameters / (double)examples + errors.last) / 2;
}

/* 1 over the root of the columns' total variance, or 0. Leaves their means in `means`, if given. */
static double unit_scale(double *means, const double *rows, size_t count, size_t width)
{
    double variance = 0;
    for (size_t j = 0; j < width; j++) {
        double mean = 0;
        for (size_t i = 0; i < count; i++)
            mean += rows[i * width + j];
        mean /= (double)count;
        for (size_t i = 0; i < count; i++)
            variance += (rows[i * width + j] - mean) * (rows[i * width + j] - mean);
        if (means)
            means[j] = mean;
    }
    return variance > 0 ? sqrt((double)count / variance) : 0;
}

static quark_status begin(descent *d, const qk_labelled_features *set, bool weighted,
                          quark_error *error)
{
    *d = (descent){.set = set,
                   .picks = qk_alloc(2 * set->count, sizeof *d->picks),
                   .label_means = qk_alloc(set->outputs, sizeof(double))};
    if (!qk_adam_create(&d->adam, QK_LOG_WEIGHTS + set->width) || !d->picks || !d->label_means)
        return qk_no_memory(error);
    d->label_scale = sqrt((double)set->outputs) *
                     unit_scale(d->label_means, set->labels, set->count, set->outputs);
    d->feature_scale = fmin(unit_scale(NULL, set->features, set->count, set->width), 1e5);
    qk_ridge_start(d->adam.parameters, 3);
    for (size_t i = 0; i < d->adam.count; i++)
        d->adam.rates[i] = i < QK_LOG_WEIGHTS ? KERNEL_RATE : weighted * WEIGHT_RATE;
    return QUARK_OK;
}

static void end(descent *d)
{
    qk_adam_free(&d->adam);
    qk_ridge_free(&d->ridge);
    free(d->picks);
    free(d->batch);
    free(d->label_means);
}

static quark_status resize(descent *d, size_t fit, size_t check, quark_error *error)
{
    qk_ridge_free(&d->ridge);
    free(d->batch);
    const quark_status status =
        qk_ridge_create(&d->ridge, fit, check, d->set->width, d->set->outputs, error);
    d->batch = qk_alloc(d->set->width * d->ridge.size, sizeof *d->batch);
    return status == QUARK_OK && !d->batch ? qk_no_memory(error) : status;
}

/* The loss on the picks. If the matrix does not factor, the ridge is raised for the next time. */
static double evaluate(descent *d, double *gradient)
{
    const qk_labelled_features *set = d->set;
    const size_t size = d->ridge.size, count = d->ridge.fit + d->ridge.check;
    for (size_t i = 0; i < size; i++) {
        const size_t pick = d->picks[i < count ? i : 0];
        for (size_t j = 0; j < set->width; j++)
            d->batch[j * size + i] =
                (float)(d->feature_scale *
                        (set->features[pick * set->width + j] - set->features[j]));
        for (size_t o = 0; o < set->outputs; o++)
            d->ridge.labels[o * size + i] =
                (float)(d->label_scale *
                        (set->labels[pick * set->outputs + o] - d->label_means[o]));
    }
    const double loss = qk_ridge_loss(&d->ridge, d->batch, d->adam.parameters, gradient);
    if (isfinite(loss) && (!gradient || qk_all_finite(gradient, d->adam.count)))
        return loss;
    d->adam.parameters[QK_LOG_RIDGE] += 1;
    return NAN;
}

/* On the first `count` examples. */
static quark_status descend(descent *d, size_t count, effort plan, uint64_t seed,
                            quark_error *error)
{
    const size_t fit = qk_min(plan.fit, 2 * count / 3), check = qk_min(plan.check, count - fit);
    const quark_status status = resize(d, fit, check, error);
    for (size_t step = 0; step < plan.steps && status == QUARK_OK; step++) {
        qk_rng rng = qk_rng_stream(seed, "metric", step);
        qk_batch_draw(d->picks, count, d->set->overlap, fit, check, &rng);
        if (isnan(evaluate(d, d->adam.gradient)))
            continue;
        qk_adam_step(&d->adam, 1 - (double)step / (double)plan.steps);
        qk_ridge_confine(d->adam.parameters);
    }
    return status;
}

/* Small batches favour designs that see little, so the error is taken on large ones.
 * Their squares are pooled, since rare events decide a held-out score. */
static quark_status cross_validate(double *loss, descent *d, size_t count, uint64_t seed,
                                   quark_error *error)
{
    const size_t fit = qk_min(VALIDATING_FIT, 2 * count / 3),
                 check = qk_min(count - fit, MOST_VALIDATED);
    const quark_status status = resize(d, fit, check, error);
    double sum = 0, terms = 0;
    for (size_t draw = 0; draw < DRAWS && status == QUARK_OK; draw++) {
        qk_rng rng = qk_rng_stream(seed, "cross-validation", draw);
        qk_batch_draw(d->picks, count, d->set->overlap, fit, check, &rng);
        const double value = evaluate(d, NULL);
        sum += isnan(value) ? 0 : exp(value);
        terms += !isnan(value);
    }
    *loss = terms > 0 ? log(sum / terms) : INFINITY;
    return status;
}

/* Stretches are averaged by their roots, so that one rare event weighs less. */
static double robust_error(const qk_batch_ridge *ridge)
{
    const size_t stretches = qk_min(STRETCHES, ridge->check);
    double mean = 0;
    for (size_t s = 0; s < stretches; s++) {
        const size_t first = s * ridge->check / stretches,
                     last = (s + 1) * ridge->check / stretches;
        double squares = 0;
        for (size_t o = 0; o < ridge->outputs; o++)
            for (size_t i = first; i < last; i++)
                squares += pow(ridge->residuals[o * ridge->size + ridge->fit + i], 2);
        mean +=
            sqrt(squares / (double)((last - first) * ridge->outputs) + 1e-9) / (double)stretches;
    }
    return 2 * log(mean);
}

quark_status qk_metric_validate(qk_errors *out, const qk_labelled_features *set, bool weighted,
                                uint64_t seed, quark_error *error)
{
    const size_t before = qk_validation_start(set->count, set->overlap),
                 last = qk_max(set->count / 4, 1);
    const size_t fit = qk_min(before, VALIDATING_FIT), check = qk_min(last, MOST_VALIDATED);
    *out = (qk_errors){INFINITY, INFINITY};
    descent d;
    quark_status status = begin(&d, set, weighted, error);
    if (status == QUARK_OK)
        status = descend(&d, before, ROUGH, seed, error);
    if (status == QUARK_OK)
        status = cross_validate(&out->batches, &d, before, seed, error);
    if (status == QUARK_OK)
        status = resize(&d, fit, check, error);
    for (size_t i = 0; i < fit + check && status == QUARK_OK; i++)
        d.picks[i] = i < fit ? i * before / fit : set->count - last + (i - fit) * last / check;
    for (int attempt = 0; attempt < 8 && status == QUARK_OK && isinf(out->last); attempt++)
        if (!isnan(evaluate(&d, NULL)))
            out->last = robust_error(&d.ridge);
    end(&d);
    return status;
}

quark_status qk_linear_validate(qk_errors *out, const qk_labelled_features *set, quark_error *error)
{
    static const double shares[] = {10, 0.3, 1e-2, 1e-4, 1e-7};
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    const size_t count = set->count, outputs = set->outputs;
    const size_t before = qk_validation_start(count, set->overlap),
                 early = qk_max(2 * before / 3, 1);
    const qk_fold folds[] = {{early, early, before}, {before, count - qk_max(count / 4, 1), count}};
    qk_distances products = {.products = true};
    double *labels = qk_alloc(count + 2, outputs * sizeof *labels);
    quark_status status =
        labels ? qk_distances_restart(&products, count, set->width, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_distances_add(&products, set->features, count, &alone, error);
    const double scale = unit_scale(NULL, set->labels, count, outputs);
    for (size_t at = 0; status == QUARK_OK && at < count * outputs; at++)
        labels[at % outputs * count + at / outputs] = scale * set->labels[at];
    *out = (qk_errors){INFINITY, INFINITY};
    for (size_t r = 0; r < QK_COUNT(shares) && status == QUARK_OK; r++) {
        const double ridge = shares[r] * products.typical * products.typical;
        double *mse = labels + count * outputs, sums[] = {1e-12, 1e-12};
        status = qk_validate_mse(mse, &(qk_validation){&products, labels, outputs, folds, 2},
                                 (qk_kernel){NULL, products.typical}, &ridge, 1, &alone, error);
        for (size_t at = 0; at < 2 * outputs; at++)
            sums[at % 2] += mse[at];
        if (log(sums[0] * sums[1]) < out->batches + out->last)
            *out = (qk_errors){log(sums[0]), log(sums[1])};
    }
    qk_distances_free(&products);
    free(labels);
    return status;
}

quark_status qk_metric_learn(double *weights, const qk_labelled_features *set, uint64_t seed,
                             quark_error *error)
{
    descent d;
    quark_status status = begin(&d, set, true, error);
    if (status == QUARK_OK)
        status = descend(&d, set->count, set->width > 100 ? ROUGH : THOROUGH, seed, error);
    for (size_t j = 0; j < set->width && status == QUARK_OK; j++)
        weights[j] = exp(d.adam.parameters[QK_LOG_WEIGHTS + j]);
    end(&d);
    return status;
}
