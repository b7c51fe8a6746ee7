#include "learn/linear/linear_term.h"

#include "base/memory.h"
#include "learn/encoders/lags.h"
#include "learn/linear/regression.h"
#include "learn/readout/linear.h"
#include "learn/validation/error_ratio.h"

/* Rows to try. Most are one more than a season: 4, 7, 12, 24, 52, 96 and 168. */
static const size_t ladder[] = {1, 2, 3, 5, 8, 13, 18, 25, 37, 53, 97, 169, 366, QK_MAX_WINDOW};

enum { SAMPLE = 10000, WIDEST = 700, ORDINARY_ROWS = 25 };

/* A gain that is worth taking even if the folds differ about it. */
static const double EVIDENT_GAIN = 0.06;
/* What a model with many more weights must gain, beyond doubt. */
static const double LARGER_MARGIN = 0.02;

double qk_linear_term_residual(const double *weights, const qk_windows *windows, size_t index)
{
    const size_t width = windows->window * windows->inputs;
    return windows->labels[index] -
           (weights ? qk_linear_predict(weights, qk_window_rows(windows, index), width) : 0);
}

void qk_linear_term_residuals(double *out, const qk_linear_term_fit *fit,
                              const qk_cross_validation *cv, const qk_sample *sample)
{
    for (size_t f = 0; f < sample->rolling.count; f++)
        for (size_t i = sample->rolling.folds[f].begin; i < sample->rolling.folds[f].end; i++)
            *out++ = qk_linear_term_residual(qk_linear_term_of_fold(fit, f), &cv->windows,
                                             sample->picks[i]);
}

void qk_linear_term_fit_free(qk_linear_term_fit *fit)
{
    free(fit->weights);
    *fit = (qk_linear_term_fit){0};
}

static quark_status begin(qk_linear_term_fit *out, qk_linear_term term,
                          const qk_cross_validation *cv, quark_error *error)
{
    const size_t size = cv->windows.window * cv->windows.inputs + 1;
    *out = (qk_linear_term_fit){term, 1, size,
                                qk_alloc(size, (1 + QK_ROLLING_FOLDS) * sizeof(double))};
    return out->weights ? QUARK_OK : qk_no_memory(error);
}

static void add_last_value(qk_linear_term_fit *fit, const qk_cross_validation *cv)
{
    for (size_t f = 0; f <= cv->rolling.count; f++) {
        double *intercept = fit->weights + (f + 1) * fit->size - 1;
        *(intercept - cv->windows.inputs + cv->own) += cv->scale;
        *intercept += cv->offset;
    }
}

quark_status qk_linear_term_repeat(qk_linear_term_fit *out, const qk_cross_validation *cv,
                                   quark_error *error)
{
    const quark_status status = begin(out, QK_TERM_LAST, cv, error);
    if (status == QUARK_OK)
        add_last_value(out, cv);
    return status;
}

/* A regression on levels shrinks towards the mean label. One on changes predicts the change since
 * the last value and shrinks towards that, which suits a series that drifts. */
typedef struct {
    qk_lags lags;
    qk_ridge ridge;
    double *residuals;
} candidate;

typedef struct {
    const qk_cross_validation *cv;
    qk_sample sample;
    double *changes; /* label - last value, for each training window */
    candidate best, leader, next;
} selection;

static const double *labels_for(const selection *s, const qk_lags *lags)
{
    return lags->changes ? s->changes : s->cv->windows.labels;
}

static bool displaces(const candidate *challenger, const candidate *holder, bool larger,
                      const selection *s)
{
    const qk_loss *next = &challenger->ridge.loss, *best = &holder->ridge.loss;
    if (best->folds == 0)
        return true;
    if (!qk_loss_beats(next, best) && next->log_mse > best->log_mse - EVIDENT_GAIN)
        return false;
    if (!larger)
        return true;
    const qk_ratio ratio =
        qk_ratio_agreed(s->cv, challenger->residuals, holder->residuals, s->sample.rolling.checked);
    return ratio.high < 1 && ratio.value < 1 - LARGER_MARGIN;
}

static void promote(candidate *holder, candidate *challenger, bool larger, const selection *s)
{
    if (!displaces(challenger, holder, larger, s))
        return;
    const candidate former = *holder;
    *holder = *challenger;
    *challenger = former;
}

/* Sets the leader: the best regression on these inputs. */
static quark_status climb_ladder(selection *s, bool own_only, quark_error *error)
{
    const qk_cross_validation *cv = s->cv;
    const size_t window = cv->windows.window;
    s->leader.ridge.loss.folds = 0;
    for (size_t rung = 0; rung == 0 || ladder[rung - 1] < window; rung++) {
        const size_t rows = qk_min(ladder[rung], window);
        for (int changes = cv->own != SIZE_MAX; changes >= 0; changes--) {
            candidate *next = &s->next;
            next->lags = qk_lags_fixed(cv, rows, own_only, changes);
            if (rows > 1 && next->lags.encoder.width > WIDEST)
                return QUARK_OK;
            const quark_status status = qk_regression_validate(
                &next->ridge, next->residuals,
                &(qk_regression){&next->lags.encoder, cv, labels_for(s, &next->lags)}, &s->sample,
                NULL, error);
            if (status != QUARK_OK)
                return status;
            promote(&s->leader, next, rows > ORDINARY_ROWS && rows > s->leader.lags.rows, s);
        }
    }
    return QUARK_OK;
}

static quark_status train_best(qk_linear_term_fit *out, const selection *s, quark_error *error)
{
    const qk_cross_validation *cv = s->cv;
    const qk_lags *lags = &s->best.lags;
    const size_t folds = cv->rolling.count, size = lags->encoder.width + 1;
    size_t counts[QK_ROLLING_FOLDS + 1];
    for (size_t f = 0; f <= folds; f++)
        counts[f] = f < folds ? cv->rolling.folds[f].train : cv->train;
    double *weights = qk_alloc((folds + 1) * size, sizeof *weights);
    if (!weights)
        return qk_no_memory(error);
    const quark_status status = qk_regression_train(
        weights, counts, folds + 1, &(qk_regression){&lags->encoder, cv, labels_for(s, lags)},
        s->best.ridge.ridge, error);
    for (size_t f = 0; f <= folds; f++)
        qk_lags_unfold(out->weights + (f < folds ? 1 + f : 0) * out->size, lags,
                       weights + f * size);
    if (lags->changes)
        add_last_value(out, cv);
    out->rows = lags->rows;
    free(weights);
    return status;
}

static quark_status select_and_train(qk_linear_term_fit *out, selection *s, bool own_only,
                                     quark_error *error)
{
    const qk_cross_validation *cv = s->cv;
    const qk_windows *windows = &cv->windows;
    const bool has_own = cv->own != SIZE_MAX;
    quark_status status = QUARK_OK;

    if (has_own) {
        for (size_t i = 0; i < cv->train; i++) {
            const double last = windows->values[windows->ends[i] * windows->inputs + cv->own];
            s->changes[i] = windows->labels[i] - cv->offset - cv->scale * last;
        }
        status = climb_ladder(s, true, error);
        promote(&s->best, &s->leader, false, s);
    }
    if (status == QUARK_OK &&
        (!has_own || (!own_only && windows->inputs > 1 && windows->inputs <= WIDEST))) {
        status = climb_ladder(s, false, error);
        if (status == QUARK_OK)
            promote(&s->best, &s->leader, true, s);
    }
    return status == QUARK_OK ? train_best(out, s, error) : status;
}

quark_status qk_linear_term_regress(qk_linear_term_fit *out, const qk_cross_validation *cv,
                                    bool own_only, quark_error *error)
{
    selection s = {.cv = cv};
    quark_status status = begin(out, QK_TERM_LINEAR, cv, error);
    if (status == QUARK_OK)
        status = qk_sample_draw(&s.sample, cv, SAMPLE, error);
    const size_t checked = s.sample.rolling.checked;
    double *residuals = qk_alloc(3 * checked, sizeof *residuals);
    s.changes = qk_alloc(cv->train, sizeof *s.changes);
    if (status == QUARK_OK && (!residuals || !s.changes))
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        s.best.residuals = residuals;
        s.leader.residuals = residuals + checked;
        s.next.residuals = residuals + 2 * checked;
        status = select_and_train(out, &s, own_only, error);
    }
    if (status != QUARK_OK)
        qk_linear_term_fit_free(out);
    qk_sample_free(&s.sample);
    free(s.changes);
    free(residuals);
    return status;
}
