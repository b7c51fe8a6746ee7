/* Choosing among the candidates, and training the chosen ones on all the training windows. */
#include "learn/fit/fitting.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/encoders/lags.h"
#include "learn/fit/options.h"
#include "learn/fit/search.h"
#include "learn/linear/esn.h"
#include "learn/model/simulate.h"
#include "learn/readout/search.h"
#include "learn/validation/error_ratio.h"

enum { ESN_TRIALS = 20, MOST_HELD_VALUES = 40 << 20, FEWEST_ESN_UNITS = 105 };

/* What a kernel must gain over a simpler candidate, beyond doubt. It has been tuned on the folds
 * that judge it, which flatters it by about this much. */
static const double MARGIN = 0.05;
static const double LINEAR_MARGIN = 0.08;

typedef struct {
    qk_fitting *fitting;
    const qk_cross_validation *cv;
    qk_linear_term_fit last, linear;
    const qk_linear_term_fit
        *base; /* the better of those two; NULL if a linear term is not allowed */
    double *base_residuals;
    qk_settled settled[QK_KERNEL_MODES]; /* of the latest search */
    double *held;                        /* the quantum features of every window, if they are few */
} trainer;

typedef struct {
    const qk_encoder *encoder;
    const qk_cross_validation *cv;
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

static quark_status train_kernel(qk_predictor *out, const trainer *t, const qk_encoder *encoder,
                                 qk_kernel_mode mode, const quark_context *context,
                                 quark_error *error)
{
    const qk_cross_validation *cv = t->cv;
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
                                  .user = &(source){encoder, cv}};
    if (status == QUARK_OK)
        status =
            qk_readout_train(&out->readout, &examples, &t->settled[mode].recipe, context, error);
    free(labels);
    return status;
}

typedef struct {
    double *out;
    const qk_predictor *predictor;
    const qk_cross_validation *cv;
} entry;

static quark_status predict_block(const double *rows, const qk_windows *windows, size_t first,
                                  void *user, quark_error *error)
{
    const entry *e = user;
    return qk_predictor_apply(e->out + first - e->cv->train, e->predictor, windows, rows,
                              &e->cv->quiet, error);
}

static quark_status make_room(qk_fitting *fitting, qk_predictor_kind kind, quark_error *error)
{
    fitting->predictions[kind] = qk_alloc(qk_held_out(&fitting->cv), sizeof(double));
    return fitting->predictions[kind] ? QUARK_OK : qk_no_memory(error);
}

/* Predicts the held-out windows. `encoder` is needed only for a readout. */
static quark_status predict_held_out(const trainer *t, qk_predictor_kind kind,
                                     const qk_predictor *predictor, const qk_encoder *encoder,
                                     quark_error *error)
{
    const qk_cross_validation *cv = t->cv;
    const quark_status status = make_room(t->fitting, kind, error);
    if (status != QUARK_OK)
        return status;
    entry e = {t->fitting->predictions[kind], predictor, cv};
    if (predictor->readout)
        return qk_encoder_stream(encoder, cv, cv->train, cv->windows.count, predict_block, &e,
                                 error);
    const qk_windows held_out = qk_windows_slice(&cv->windows, cv->train, SIZE_MAX);
    return predict_block(NULL, &held_out, cv->train, &e, error);
}

/* Trains a kernel only to score it. The user hears of its progress, and nothing else. */
static quark_status predict_with_kernel(const trainer *t, qk_predictor_kind kind,
                                        const qk_encoder *encoder, qk_kernel_mode mode,
                                        quark_error *error)
{
    if (qk_held_out(t->cv) == 0)
        return make_room(t->fitting, kind, error);
    quark_context context = t->cv->quiet;
    context.progress = qk_context_full(t->cv->context).progress;
    qk_predictor predictor = {0};
    quark_status status = train_kernel(&predictor, t, encoder, mode, &context, error);
    if (status == QUARK_OK)
        status = predict_held_out(t, kind, &predictor, encoder, error);
    qk_predictor_free(&predictor);
    return status;
}

static qk_ratio compare(const trainer *t, const double *challenger, const double *holder)
{
    return qk_ratio_agreed(t->cv, challenger, holder, t->fitting->sample.rolling.checked);
}

static bool beats(const trainer *t, const double *challenger, const double *holder)
{
    return compare(t, challenger, holder).high < 1 - MARGIN;
}

/* Both plain baselines. The regression becomes the base only if it beats the last value beyond
 * doubt, or by so much that the doubt is not worth the loss. */
static quark_status train_terms(trainer *t, quark_error *error)
{
    const qk_cross_validation *cv = t->cv;
    const qk_sample *sample = &t->fitting->sample;
    quark_status status = qk_linear_term_regress(&t->linear, cv, false, error);
    if (status == QUARK_OK)
        status = predict_held_out(t, QK_LINEAR, &(qk_predictor){.weights = t->linear.weights}, NULL,
                                  error);
    if (status == QUARK_OK && cv->own != SIZE_MAX)
        status = qk_linear_term_repeat(&t->last, cv, error);
    if (status != QUARK_OK)
        return status;
    t->base = &t->linear;
    qk_linear_term_residuals(t->base_residuals, t->base, cv, sample);
    if (!t->last.weights)
        return QUARK_OK;
    double *last_residuals = t->settled[QK_ALONE].residuals; /* not in use yet */
    qk_linear_term_residuals(last_residuals, &t->last, cv, sample);
    const qk_ratio ratio = compare(t, t->base_residuals, last_residuals);
    if (!(ratio.high < 1 || ratio.value < 1 - LINEAR_MARGIN)) {
        t->base = &t->last;
        qk_linear_term_residuals(t->base_residuals, t->base, cv, sample);
    }
    return predict_held_out(t, QK_PERSISTENCE, &(qk_predictor){.weights = t->last.weights}, NULL,
                            error);
}

/* From simple to complex: the linear term, the kernel alone, both. Each must clearly beat the best
 * before it. QK_KERNEL_MODES stands for no kernel, and is returned only if that is allowed. */
static qk_kernel_mode choose_mode(const trainer *t, bool needs_kernel)
{
    if (!t->base)
        return QK_ALONE;
    const double *alone = t->settled[QK_ALONE].residuals, *added = t->settled[QK_ADDED].residuals;
    /* Whoever pays for a ladder wants its circuits to predict, so half the error will do. */
    const bool ladder = qk_bank_is_ladder(&t->fitting->model->bank);
    if (beats(t, alone, t->base_residuals) ||
        (ladder && compare(t, alone, t->base_residuals).value < 0.5))
        return beats(t, added, alone) ? QK_ADDED : QK_ALONE;
    if (!needs_kernel && !beats(t, added, t->base_residuals))
        return QK_KERNEL_MODES;
    return beats(t, alone, added) ? QK_ALONE : QK_ADDED;
}

static void free_factors(trainer *t)
{
    for (qk_kernel_mode mode = QK_ALONE; mode < QK_KERNEL_MODES; mode++) {
        free(t->settled[mode].factor.values);
        t->settled[mode].factor = (qk_factor){0};
    }
}

static quark_status hold(trainer *t, qk_encoder *encoder, quark_error *error)
{
    const qk_windows *windows = &t->cv->windows;
    const size_t values = qk_product(windows->count, encoder->width);
    if (encoder->held || values > MOST_HELD_VALUES)
        return QUARK_OK;
    if (!(t->held = qk_alloc(values, sizeof *t->held)))
        return qk_no_memory(error);
    encoder->held = t->held;
    return encoder->encode(t->held, encoder, windows, t->cv->context, error);
}

/* Fixes nu and xi as the paper does. */
static quark_status tune_as_paper(qk_search *search, const qk_sample *sample, quark_error *error)
{
    const qk_cross_validation *cv = search->cv;
    const size_t width = search->encoder->width;
    qk_readout_recipe *given = &search->given;
    qk_choice choice = {.nu = given->nu, .xi = given->xi, .ridge = given->ridge};
    double *features = qk_alloc(sample->count * width, sizeof *features);
    double *labels = qk_alloc(sample->count, sizeof *labels);
    quark_status status = features && labels ? QUARK_OK : qk_no_memory(error);
    for (size_t i = 0; i < sample->count && status == QUARK_OK; i++)
        labels[i] = cv->windows.labels[sample->picks[i]];
    if (status == QUARK_OK)
        status =
            qk_encoder_pick(features, search->encoder, cv, sample->picks, sample->count, error);
    if (status == QUARK_OK)
        status = qk_search_paper(&choice, features, sample->count, width, labels, 1, cv->seed,
                                 cv->context, error);
    double chosen[] = {choice.nu, isnan(given->xi) ? qk_round_digits(choice.xi, 4) : given->xi};
    qk_agree(chosen, QK_COUNT(chosen), cv);
    given->nu = chosen[0];
    given->xi = chosen[1];
    free(features);
    free(labels);
    return status;
}

static quark_status tune_quantum(trainer *t, qk_encoder *quantum, quark_error *error)
{
    const quark_fit_options *options = t->fitting->options;
    qk_search search = {.encoder = quantum,
                        .cv = t->cv,
                        .base = qk_wants_linear(options) ? NULL : t->base,
                        .given = {.nu = options->nu,
                                  .xi = options->xi,
                                  .ridge = options->ridge,
                                  .max_norm = isnan(options->max_norm) ? 0 : options->max_norm,
                                  .seed = options->seed,
                                  .linear = qk_wants_linear(options)},
                        .task = "tuning the reservoirs",
                        .keeps_factors = !qk_wants_linear(options)};
    quark_status status = QUARK_OK;
    if (!qk_encoder_is_open(quantum)) {
        if (quantum->adopt)
            quantum->adopt(quantum, quantum->starts[0], false);
        status = hold(t, quantum, error);
    }
    if (status == QUARK_OK && options->paper && !search.given.linear)
        status = tune_as_paper(&search, &t->fitting->sample, error);
    if (status == QUARK_OK)
        status = qk_search_design(&search, error);
    if (status == QUARK_OK)
        status = hold(t, quantum, error);
    if (status == QUARK_OK)
        status = qk_search_settle(t->settled, &search, &t->fitting->sample, error);
    return status;
}

/* Whoever names a measurement, a ladder or a part of the kernel means the model to have one. */
static bool needs_kernel(const qk_fitting *fitting)
{
    const quark_fit_options *options = fitting->options;
    return options->quantum || qk_bank_is_ladder(&fitting->model->bank) ||
           fitting->model->scheme.shots || options->device || !isnan(options->nu) ||
           !isnan(options->xi) || !isnan(options->ridge);
}

/* A trained encoding has seen the labels of every fold. Akaike's estimate of what that gains is
 * added back to the residuals, which choose the linear term and size a forecast's intervals. */
static void charge_for_training(const trainer *t)
{
    const double share =
        (double)qk_trained_parameters(&t->fitting->model->bank) / (double)t->cv->train;
    const double factor = exp(fmin(share, 0.5));
    for (qk_kernel_mode mode = QK_ALONE; mode < QK_KERNEL_MODES; mode++)
        for (size_t i = 0; i < t->fitting->sample.rolling.checked; i++)
            t->settled[mode].residuals[i] *= factor;
}

static quark_status keep_denoiser(qk_predictor *predictor, const qk_encoder *quantum,
                                  quark_error *error)
{
    const qk_denoiser *map = quantum->denoiser;
    if (!map || !map->matrix || !predictor->readout)
        return QUARK_OK;
    predictor->denoiser = *map;
    predictor->denoiser.matrix = qk_copy(map->matrix, map->kept * map->width, sizeof(double));
    return predictor->denoiser.matrix ? QUARK_OK : qk_no_memory(error);
}

static quark_status train_model(trainer *t, qk_encoder *quantum, quark_error *error)
{
    qk_fitting *fitting = t->fitting;
    qk_predictor *predictor = &fitting->model->predictor;
    quark_status status = tune_quantum(t, quantum, error);
    if (status != QUARK_OK)
        return status;
    charge_for_training(t);
    const qk_kernel_mode mode =
        qk_wants_linear(fitting->options) ? QK_ALONE : choose_mode(t, needs_kernel(fitting));
    memcpy(fitting->residuals,
           mode == QK_KERNEL_MODES ? t->base_residuals : t->settled[mode].residuals,
           fitting->sample.rolling.checked * sizeof *fitting->residuals);
    status = mode == QK_KERNEL_MODES
                 ? take_term(predictor, t->base, error)
                 : train_kernel(predictor, t, quantum, mode, t->cv->context, error);
    if (status == QUARK_OK)
        status = predict_held_out(t, QK_MODEL, predictor, quantum, error);
    if (status == QUARK_OK)
        status = keep_denoiser(predictor, quantum, error);
    if (status != QUARK_OK)
        return status;
    if (mode != QK_ALONE)
        return predict_with_kernel(t, QK_RESERVOIR, quantum, QK_ALONE, error);
    fitting->predictions[QK_RESERVOIR] =
        qk_copy(fitting->predictions[QK_MODEL], qk_held_out(t->cv), sizeof(double));
    return fitting->predictions[QK_RESERVOIR] ? QUARK_OK : qk_no_memory(error);
}

/* Another reservoir, tuned and scored as QK_RESERVOIR is. */
static quark_status train_control(const trainer *t, qk_predictor_kind kind, qk_encoder *encoder,
                                  quark_error *error)
{
    if (!encoder)
        return QUARK_OK;
    trainer own = *t;
    own.base = NULL;
    own.held = NULL;
    quark_status status = tune_quantum(&own, encoder, error);
    if (status == QUARK_OK)
        status = predict_with_kernel(&own, kind, encoder, QK_ALONE, error);
    encoder->held = NULL;
    free(own.held);
    free_factors(&own);
    return status;
}

/* The same search and the same choice of a linear term, with the raw window as the features. */
static quark_status train_matern(trainer *t, quark_error *error)
{
    qk_fitting *fitting = t->fitting;
    qk_lags lags = qk_lags_open(t->cv);
    qk_search search = {
        .encoder = &lags.encoder,
        .cv = t->cv,
        .base = t->base,
        .given = {.nu = fitting->options->nu, .xi = NAN, .ridge = NAN, .seed = t->cv->seed},
        .task = "tuning the baselines",
        .keeps_factors = true};
    quark_status status = qk_search_design(&search, error);
    if (status == QUARK_OK)
        status = qk_search_settle(t->settled, &search, &fitting->sample, error);
    if (status != QUARK_OK)
        return status;
    const qk_kernel_mode mode = choose_mode(t, true);
    fitting->matern_term = mode == QK_ADDED ? t->base->term : QK_TERM_NONE;
    return predict_with_kernel(t, QK_MATERN, &lags.encoder, mode, error);
}

static quark_status train_baselines(trainer *t, const qk_encoder *quantum, quark_error *error)
{
    qk_fitting *fitting = t->fitting;
    /* A ladder's few features would make a feeble network. */
    const qk_bank *bank = &fitting->model->bank;
    const size_t units =
        qk_max(qk_bank_features(bank), qk_bank_is_ladder(bank) ? FEWEST_ESN_UNITS : 0);
    fitting->esn_units = qk_min(units, QK_ESN_MOST_UNITS);
    quark_status status = make_room(fitting, QK_ESN, error);
    if (status != QUARK_OK)
        return status;
    if (qk_held_out(t->cv) == 0)
        return make_room(fitting, QK_MATERN, error);
    /* The features of a run were tuned when its model was fitted. */
    const bool tuned =
        qk_encoder_is_open(quantum) || fitting->given_features || qk_bank_is_ladder(bank);
    status = train_matern(t, error);
    if (status == QUARK_OK)
        status = qk_esn_predict(fitting->predictions[QK_ESN], t->cv, fitting->esn_units,
                                tuned ? ESN_TRIALS : 0, error);
    return status;
}

quark_status qk_fitting_train(qk_fitting *fitting, qk_encoder *quantum, quark_error *error)
{
    trainer t = {.fitting = fitting, .cv = &fitting->cv};
    quark_status status = qk_sample_draw(&fitting->sample, t.cv, QK_COMPARED, error);
    const size_t checked = fitting->sample.rolling.checked;
    double *residuals = qk_alloc((1 + QK_KERNEL_MODES) * checked, sizeof *residuals);
    fitting->residuals = qk_alloc(checked, sizeof *fitting->residuals);
    if (status == QUARK_OK && (!residuals || !fitting->residuals))
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        t.base_residuals = residuals;
        t.settled[QK_ALONE].residuals = residuals + checked;
        t.settled[QK_ADDED].residuals = residuals + 2 * checked;
        status = train_terms(&t, error);
    }
    /* The paper has no linear term, and a bound on the norm is to hold for the whole predictor. */
    if (fitting->options->paper || !isnan(fitting->options->max_norm))
        t.base = NULL;
    if (status == QUARK_OK)
        status = train_model(&t, quantum, error);
    if (status == QUARK_OK)
        status = qk_fitting_respond(fitting, quantum, error);
    quantum->held = NULL;
    free(t.held);
    free_factors(&t);
    if (status == QUARK_OK)
        status = train_control(&t, QK_UNCOUPLED, fitting->uncoupled, error);
    if (status == QUARK_OK)
        status = train_control(&t, QK_RANDOM, fitting->random, error);
    fitting->uncoupled = fitting->random = NULL;
    if (status == QUARK_OK && !fitting->options->no_baselines)
        status = train_baselines(&t, quantum, error);
    free_factors(&t);
    qk_linear_term_fit_free(&t.last);
    qk_linear_term_fit_free(&t.linear);
    free(residuals);
    return status;
}
