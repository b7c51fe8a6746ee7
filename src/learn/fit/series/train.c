/* Choosing among the candidates, and training the chosen ones on all the training windows. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "learn/encoders/lags.h"
#include "learn/fit/reservoirs.h"
#include "learn/fit/series/features.h"
#include "learn/linear/esn.h"
#include "learn/model/describe.h"
#include "learn/validation/error_ratio.h"

enum { ESN_TRIALS = 20, FEWEST_ESN_UNITS = 105 };

/* What a kernel must gain over a simpler candidate, beyond doubt. It has been tuned on the folds
 * that judge it, which flatters it by about this much. */
static const double MARGIN = 0.05;
static const double LINEAR_MARGIN = 0.08;

typedef struct {
    const qk_encoder *encoder;
    const qk_cross_validation *cv;
    const qk_predictor *predictor;
    double *out; /* of the held-out windows */
} source;

static quark_status supply(double *out, const size_t *examples, size_t count, void *user,
                           quark_error *error)
{
    const source *from = user;
    return qk_encoder_pick(out, from->encoder, from->cv, examples, count, error);
}

static quark_status take_term(qk_predictor *out, const qk_linear_term_fit *fit, quark_error *error)
{
    out->term = fit->term;
    out->weights = qk_copy(fit->weights, fit->size, sizeof *fit->weights);
    return out->weights ? QUARK_OK : qk_no_memory(error);
}

static quark_status train_readout(qk_predictor *out, const qk_series_target *t,
                                  const qk_encoder *encoder, qk_kernel_mode mode,
                                  const quark_context *context, quark_error *error)
{
    const qk_cross_validation *cv = &t->cv;
    double *labels = qk_alloc(cv->train, sizeof *labels);
    if (!labels)
        return qk_no_memory(error);
    quark_status status = mode == QK_ADDED ? take_term(out, t->base, error) : QUARK_OK;
    for (size_t i = 0; i < cv->train; i++)
        labels[i] = qk_linear_term_residual(out->weights, &cv->windows, i);
    const qk_examples examples = {.count = cv->train,
                                  .width = encoder->width,
                                  .labels = labels,
                                  .features = encoder->held,
                                  .source = supply,
                                  .user = &(source){.encoder = encoder, .cv = cv}};
    if (status == QUARK_OK)
        status =
            qk_readout_train(&out->readout, &examples, &t->settled[mode].recipe, context, error);
    free(labels);
    return status;
}

static quark_status predict_block(const double *rows, const qk_windows *windows, size_t first,
                                  void *user, quark_error *error)
{
    const source *from = user;
    return qk_predictor_apply(from->out + first - from->cv->train, from->predictor, windows, rows,
                              &from->cv->quiet, error);
}

/* Predicts the held-out windows. `out` is NULL if memory ran out, and `encoder` is needed only for
 * a readout. */
static quark_status predict(double *out, const qk_series_target *t, const qk_predictor *predictor,
                            const qk_encoder *encoder, quark_error *error)
{
    const qk_cross_validation *cv = &t->cv;
    if (!out)
        return qk_no_memory(error);
    source from = {encoder, cv, predictor, NULL};
    from.out = out;
    if (predictor->readout)
        return qk_encoder_stream(encoder, cv, cv->train, cv->windows.count, predict_block, &from,
                                 error);
    const qk_windows held_out = qk_windows_slice(&cv->windows, cv->train, SIZE_MAX);
    return predict_block(NULL, &held_out, cv->train, &from, error);
}

/* Trains a readout only to score it. The user hears of its progress, and nothing else. */
static quark_status train_and_predict(double *out, qk_series_target *t, const qk_encoder *encoder,
                                      qk_kernel_mode mode, quark_error *error)
{
    quark_context context = t->cv.quiet;
    context.progress = qk_context_full(t->cv.context).progress;
    qk_predictor predictor = {0};
    quark_status status = t->cv.train < t->cv.windows.count
                              ? train_readout(&predictor, t, encoder, mode, &context, error)
                              : QUARK_OK;
    if (status == QUARK_OK)
        status = predict(out, t, &predictor, encoder, error);
    qk_predictor_free(&predictor);
    qk_settled_forget(t->settled);
    return status;
}

static qk_ratio compare(const qk_fitting *fit, const qk_series_target *t, const double *challenger,
                        const double *holder)
{
    return qk_ratio_agreed(&t->cv, challenger, holder, fit->series->sample.rolling.checked);
}

/* Both plain baselines. The regression becomes the base only if it beats the last value beyond
 * doubt, or by so much that the doubt is not worth the loss. */
static quark_status train_terms(qk_fitting *fit, size_t index, quark_error *error)
{
    qk_series_target *t = &fit->series->targets[index];
    const qk_sample *sample = &fit->series->sample;
    fit->outcomes[index].least_error = t->cv.least_error;
    quark_status status = qk_linear_term_regress(&t->linear, &t->cv, false, error);
    if (status == QUARK_OK)
        status = predict(qk_fit_enter(fit, index, QK_BY_LINEAR, "ridge regression on raw windows"),
                         t, &(qk_predictor){.weights = t->linear.weights}, NULL, error);
    if (status == QUARK_OK && t->cv.own != SIZE_MAX)
        status = qk_linear_term_repeat(&t->last, &t->cv, error);
    if (status != QUARK_OK)
        return status;
    t->base = &t->linear;
    qk_linear_term_residuals(t->base_residuals, t->base, &t->cv, sample);
    if (t->last.weights) {
        qk_linear_term_residuals(t->residuals, &t->last, &t->cv, sample);
        const qk_ratio ratio = compare(fit, t, t->base_residuals, t->residuals);
        if (!(ratio.high < 1 || ratio.value < 1 - LINEAR_MARGIN))
            t->base = &t->last;
        qk_linear_term_residuals(t->base_residuals, t->base, &t->cv, sample);
        status = predict(qk_fit_enter(fit, index, QK_BY_PERSISTENCE, "the last value, again"), t,
                         &(qk_predictor){.weights = t->last.weights}, NULL, error);
    }
    /* The paper has no linear term, and a bound on the norm is to hold for the whole predictor. */
    if (fit->options->paper || fit->options->readout.given.max_norm > 0)
        t->base = NULL;
    return status == QUARK_OK ? qk_predict_seasonal(fit, index, error) : status;
}

/* From simple to complex: the linear term, the kernel alone, both. Each must clearly beat the best
 * before it. QK_KERNEL_MODES stands for no kernel, and is returned only if that is allowed. */
static qk_kernel_mode choose_mode(const qk_fitting *fit, const qk_series_target *t,
                                  bool needs_kernel)
{
    const double *alone = t->settled[QK_ALONE].residuals, *added = t->settled[QK_ADDED].residuals;
    const double enough = 1 - MARGIN;
    const qk_ratio gain = compare(fit, t, alone, t->base_residuals);
    /* Whoever pays for a ladder wants its circuits to predict, so half the error will do. */
    if (gain.high < enough || (qk_bank_is_ladder(&fit->model->bank) && gain.value < 0.5))
        return compare(fit, t, added, alone).high < enough ? QK_ADDED : QK_ALONE;
    if (!needs_kernel && !(compare(fit, t, added, t->base_residuals).high < enough))
        return QK_KERNEL_MODES;
    return compare(fit, t, alone, added).high < enough ? QK_ALONE : QK_ADDED;
}

/* Whoever names a measurement, a ladder or a part of the kernel means the model to have one. */
static bool needs_kernel(const qk_fitting *fit)
{
    const qk_fit_options *options = fit->options;
    return options->readout.required || qk_bank_is_ladder(&fit->model->bank) ||
           fit->model->scheme.shots || options->budget.device ||
           !isnan(options->readout.given.nu) || !isnan(options->readout.given.xi) ||
           !isnan(options->readout.given.ridge);
}

static quark_status tune_model(const qk_fitting *fit, qk_series_target *t, qk_features *features,
                               qk_readout_recipe given, quark_error *error)
{
    const qk_linear_term_fit *base = given.linear ? NULL : t->base;
    const quark_status status = qk_features_tune(features, fit, t, base, given, error);
    if (status != QUARK_OK)
        return status;
    /* A trained encoding has seen the labels of every fold. Akaike's estimate of what that gains is
     * added back to the residuals, which choose the linear term and size a forecast's intervals. */
    const double share = (double)qk_trained_parameters(&fit->model->bank) / (double)t->cv.train;
    for (qk_kernel_mode mode = QK_ALONE; mode < QK_KERNEL_MODES; mode++)
        for (size_t i = 0; i < fit->series->sample.rolling.checked; i++)
            t->settled[mode].residuals[i] *= exp(fmin(share, 0.5));
    t->mode = base ? choose_mode(fit, t, needs_kernel(fit) || !isnan(given.nu)) : QK_ALONE;
    return QUARK_OK;
}

/* The median smoothness and the geometric mean of the length scales that the targets choose alone.
 * Those that need no kernel have no say. False if there is nothing to agree on. */
static bool agree_on_kernel(qk_readout_recipe *given, const qk_series_state *state)
{
    double nus[QK_MAX_OUTPUTS], logs = 0;
    size_t count = 0;
    for (const qk_series_target *t = state->targets; t < state->targets + state->target_count; t++)
        if (t->mode != QK_KERNEL_MODES) {
            nus[count++] = t->settled[t->mode].recipe.nu;
            logs += log(t->settled[t->mode].recipe.xi);
        }
    if (count < 2 || given->linear || !isnan(given->nu + given->xi))
        return false;
    qk_sort_numbers(nus, count);
    given->nu = isnan(given->nu) ? nus[count / 2] : given->nu;
    given->xi = isnan(given->xi) ? qk_round_digits(exp(logs / (double)count), 2) : given->xi;
    return true;
}

static quark_status train_target(qk_fitting *fit, size_t index, const qk_encoder *encoder,
                                 quark_error *error)
{
    qk_series_target *t = &fit->series->targets[index];
    const bool reads = t->mode != QK_KERNEL_MODES;
    memcpy(t->residuals, reads ? t->settled[t->mode].residuals : t->base_residuals,
           fit->series->sample.rolling.checked * sizeof *t->residuals);
    fit->outcomes[index].alone = reads ? QK_TERM_NONE : t->base->term;
    double *saved = qk_fit_enter(fit, index, QK_BY_MODEL, "what is saved");
    double *alone = qk_fit_enter(fit, index, QK_BY_RESERVOIR, "%s on quantum features alone",
                                 fit->options->readout.given.linear ? "ridge" : "kernel");
    quark_status status =
        reads ? train_readout(&t->predictor, t, encoder, t->mode, fit->context, error)
              : take_term(&t->predictor, t->base, error);
    if (status == QUARK_OK)
        status = alone ? predict(saved, t, &t->predictor, encoder, error) : qk_no_memory(error);
    if (status == QUARK_OK && t->mode != QK_ALONE)
        return train_and_predict(alone, t, encoder, QK_ALONE, error);
    if (status == QUARK_OK)
        memcpy(alone, saved, fit->test.count * sizeof *alone);
    qk_settled_forget(t->settled);
    return status;
}

static quark_status train_model(qk_fitting *fit, qk_features *features, quark_error *error)
{
    qk_series_state *state = fit->series;
    qk_readout_recipe given = fit->options->readout.given;
    quark_status status = QUARK_OK;
    size_t centres = 0; /* of the first readout, which the others must share */
    for (size_t t = 0; t < fit->targets && status == QUARK_OK; t++)
        status = tune_model(fit, &state->targets[t], features, given, error);
    const bool again = status == QUARK_OK && agree_on_kernel(&given, state);
    for (size_t t = 0; t < fit->targets && status == QUARK_OK; t++) {
        if (again && state->targets[t].mode != QK_KERNEL_MODES)
            status = tune_model(fit, &state->targets[t], features, given, error);
        qk_series_target *target = &state->targets[t];
        if (target->mode != QK_KERNEL_MODES) {
            target->settled[target->mode].recipe.centres = centres;
            target->settled[target->mode].recipe.thrifty &= fit->targets == 1;
        }
        if (status == QUARK_OK)
            status = train_target(fit, t, features->encoder, error);
        centres = target->predictor.readout ? target->predictor.readout->centres.count : centres;
    }
    if (status == QUARK_OK)
        status = qk_series_complete(fit, error);
    return status == QUARK_OK ? qk_features_keep(features, fit, error) : status;
}

/* Another reservoir, tuned and scored as QK_BY_RESERVOIR is. */
static quark_status train_control(qk_fitting *fit, qk_scored control, qk_bank *bank,
                                  quark_error *error)
{
    if (!bank->count)
        return QUARK_OK;
    qk_features features;
    quark_status status = qk_features_open(&features, fit, bank, error);
    for (size_t index = 0; index < fit->targets && status == QUARK_OK; index++) {
        qk_series_target *t = &fit->series->targets[index];
        status = qk_features_tune(&features, fit, t, NULL, fit->options->readout.given, error);
        if (status == QUARK_OK)
            status = train_and_predict(
                qk_fit_enter(fit, index, control, "%s", qk_fit_control_meaning(fit, control)), t,
                features.encoder, QK_ALONE, error);
    }
    qk_features_free(&features);
    return status;
}

/* The same search and the same choice of a linear term, with the raw window as the features. */
static quark_status train_matern(qk_fitting *fit, size_t index, quark_error *error)
{
    qk_series_target *t = &fit->series->targets[index];
    qk_lags lags = qk_lags_open(&t->cv);
    qk_search search = {.encoder = &lags.encoder,
                        .cv = &t->cv,
                        .base = t->base,
                        .given = {.nu = fit->options->readout.given.nu,
                                  .xi = NAN,
                                  .ridge = NAN,
                                  .seed = t->cv.seed,
                                  .thrifty = true},
                        .task = "tuning the baselines",
                        .keeps_factors = true};
    quark_status status = fit->test.count ? qk_search_design(&search, error) : QUARK_OK;
    if (status == QUARK_OK && fit->test.count)
        status = qk_search_settle(t->settled, &search, &fit->series->sample, error);
    if (status != QUARK_OK)
        return status;
    const qk_kernel_mode mode = t->base && fit->test.count ? choose_mode(fit, t, true) : QK_ALONE;
    const char *added = mode == QK_ALONE ? "" : t->base == &t->last ? " + last" : " + linear";
    return train_and_predict(
        qk_fit_enter(fit, index, QK_BY_MATERN, "kernel on raw windows%s", added), t, &lags.encoder,
        mode, error);
}

static quark_status train_esn(qk_fitting *fit, size_t index, quark_error *error)
{
    /* A ladder's few features would make a feeble network. */
    const qk_bank *bank = &fit->model->bank;
    const size_t units =
        qk_min(qk_max(qk_bank_features(bank), qk_bank_is_ladder(bank) ? FEWEST_ESN_UNITS : 0),
               QK_ESN_MOST_UNITS);
    double *out =
        qk_fit_enter(fit, index, QK_BY_ESN, "echo state network, %s units", qk_grouped(units).text);
    if (!out || !fit->test.count)
        return out ? QUARK_OK : qk_no_memory(error);
    /* It is tuned if the reservoirs are, as kept ones were when their model was fitted. */
    return qk_esn_predict(out, &fit->series->targets[index].cv, units,
                          fit->tuned || fit->kept ? ESN_TRIALS : 0, error);
}

quark_status qk_series_train(qk_fitting *fit, quark_error *error)
{
    qk_features features;
    quark_status status = qk_features_open(&features, fit, &fit->model->bank, error);
    for (size_t t = 0; t < fit->targets && status == QUARK_OK; t++)
        status = train_terms(fit, t, error);
    if (status == QUARK_OK)
        status = train_model(fit, &features, error);
    qk_features_free(&features);
    if (status == QUARK_OK)
        status = train_control(fit, QK_BY_UNCOUPLED, &fit->uncoupled, error);
    if (status == QUARK_OK)
        status = train_control(fit, QK_BY_RANDOM, &fit->random, error);
    for (size_t t = 0; t < fit->targets && status == QUARK_OK && !fit->options->no_baselines; t++) {
        status = train_matern(fit, t, error);
        if (status == QUARK_OK)
            status = train_esn(fit, t, error);
    }
    return status;
}
