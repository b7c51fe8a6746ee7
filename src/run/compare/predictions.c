/* What the measured features do to the model's predictions. */
#include "base/memory.h"
#include "base/random.h"
#include "learn/fit/scores.h"
#include "learn/model/simulate.h"
#include "run/compare/comparison.h"

enum { NOISE_DRAWS = 5 };

/* With several targets, each figure is its mean over those that have labels. */
static qk_forecast_scores score_targets(const double *predictions, const qk_windows *windows,
                                        size_t targets)
{
    qk_forecast_scores total = {.accuracy = NAN, .balanced_accuracy = NAN};
    double scored = 0;
    for (size_t t = 0; t < targets; t++) {
        const qk_score own = qk_score_target(windows, t, predictions + t, targets);
        if (isnan(own.of[QK_MSE].value))
            continue;
        scored++;
        total.mse += own.of[QK_MSE].value;
        total.mae += own.of[QK_MAE].value;
        total.nmse += own.of[QK_NMSE].value;
    }
    const double share = scored > 0 ? 1 / scored : NAN;
    total.mse *= share;
    total.mae *= share;
    total.nmse *= share;
    return total;
}

static qk_forecast_scores score(const double *predictions, const qk_windows *windows,
                                const qk_columns *columns)
{
    if (columns->classes.count == 0)
        return score_targets(predictions, windows, qk_columns_targets(columns));
    const qk_score scores = qk_score_classes(windows, predictions, columns->classes.count);
    return (qk_forecast_scores){NAN, NAN, NAN, scores.of[QK_ACCURACY].value,
                                scores.of[QK_BALANCED_ACCURACY].value};
}

static size_t count_changes(const double *first, const double *second, size_t count, size_t classes)
{
    size_t changed = 0;
    for (size_t at = 0; at < count * classes; at += classes)
        changed += qk_best_class(first + at, classes) != qk_best_class(second + at, classes);
    return changed;
}

/* How many labels a perfect device would change with as many shots. */
static quark_status expect_changes(qk_comparison *c, const quark_context *context,
                                   quark_error *error)
{
    const qk_record *record = c->reader.record;
    const qk_windows *windows = &c->reader.windows;
    const size_t classes = record->model->columns.classes.count;
    double *scores = qk_alloc(windows->count, classes * sizeof *scores);
    quark_status status = scores ? QUARK_OK : qk_no_memory(error);
    size_t changed = 0;
    for (size_t draw = 0; draw < NOISE_DRAWS && status == QUARK_OK; draw++) {
        qk_simulation simulation = {.scheme = record->scheme};
        simulation.scheme.seed = qk_seed_mix(record->scheme.seed, draw + 1);
        status = qk_model_simulate(scores, record->model, &simulation, windows, context, error);
        changed += count_changes(scores, c->forecast.reference, windows->count, classes);
    }
    c->forecast.changed_by_shots = (double)changed / NOISE_DRAWS;
    free(scores);
    return status;
}

quark_status qk_comparison_predict(qk_comparison *c, quark_error *error)
{
    const quark_model *model = c->reader.record->model;
    const qk_windows *windows = &c->reader.windows;
    qk_forecast_effect *effect = &c->forecast;
    if (!qk_model_is_fitted(model) || c->unreached)
        return QUARK_OK;
    const size_t classes = model->columns.classes.count;
    const size_t values = windows->count * qk_predictor_outputs(&model->predictor);
    effect->measured = qk_alloc(values, sizeof(double));
    effect->reference = qk_alloc(values, sizeof(double));
    if (!effect->measured || !effect->reference)
        return qk_no_memory(error);
    const quark_context silent = qk_context_silent(c->reader.context);
    quark_status status =
        qk_model_predict(effect->measured, model, windows, c->measured, &silent, error);
    /* Exact features go the way of quark_predict, which allows for a readout trained on noise. */
    if (status == QUARK_OK)
        status = c->other.run ? qk_model_predict(effect->reference, model, windows, c->reference,
                                                 &silent, error)
                              : qk_model_simulate(effect->reference, model, &(qk_simulation){0},
                                                  windows, &silent, error);
    for (size_t i = 0; i < windows->count; i++)
        effect->labelled += isnan(windows->labels[i]) ? 0 : 1;
    for (size_t at = 0; at < values; at++)
        effect->shift += pow(effect->measured[at] - effect->reference[at], 2);
    effect->shift = sqrt(effect->shift / (double)values);
    effect->of_measured = score(effect->measured, windows, &model->columns);
    effect->of_reference = score(effect->reference, windows, &model->columns);
    effect->changed_by_shots = NAN;
    if (classes == 0 || status != QUARK_OK)
        return status;
    effect->changed = count_changes(effect->measured, effect->reference, windows->count, classes);
    return c->other.run ? QUARK_OK : expect_changes(c, &silent, error);
}
