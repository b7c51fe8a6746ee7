#include "learn/fit/verdict.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/ratio.h"

enum { FEWEST_TO_JUDGE = 9 };

bool qk_fit_is_scored(const qk_fitting *fit, qk_scored method, size_t target)
{
    for (size_t t = 0; t < fit->targets; t++)
        if ((target == t || target == QK_ALL_TARGETS) && fit->outcomes[t].predictions[method])
            return true;
    return false;
}

bool qk_fit_shows(const qk_fitting *fit, qk_metric metric)
{
    return fit->model->columns.classes.count
               ? metric >= QK_ACCURACY
               : metric < QK_RMSE || (metric == QK_RMSE && fit->task->independent);
}

static qk_score score_one(const qk_fitting *fit, qk_scored method, size_t target)
{
    const double *predictions = fit->outcomes[target].predictions[method];
    const qk_windows *test = predictions ? &fit->test : &(const qk_windows){0};
    return fit->model->columns.classes.count ? qk_score_classes(test, predictions, 0)
                                             : qk_score_target(test, target, predictions, 1);
}

qk_score qk_fit_score(const qk_fitting *fit, qk_scored method, size_t target)
{
    qk_score mean = score_one(fit, method, target == QK_ALL_TARGETS ? 0 : target);
    for (size_t t = 1; target == QK_ALL_TARGETS && t < fit->targets; t++) {
        const qk_score score = score_one(fit, method, t);
        for (qk_metric metric = 0; metric < QK_RMSE; metric++)
            mean.of[metric].value +=
                (score.of[metric].value - mean.of[metric].value) / (double)(t + 1);
        mean.of[QK_RMSE] = (qk_interval){sqrt(mean.of[QK_MSE].value), NAN, NAN};
    }
    return mean;
}

/* The root of each example's loss. Several targets are taken relative to their variance. */
static void find_errors(double *out, const qk_fitting *fit, qk_scored method, size_t target)
{
    const bool all = target == QK_ALL_TARGETS;
    for (size_t t = all ? 0 : target; t < (all ? fit->targets : target + 1); t++) {
        const double *predictions = fit->outcomes[t].predictions[method];
        const qk_score score = score_one(fit, method, t);
        const double variance = score.of[QK_MSE].value / score.of[QK_NMSE].value;
        const double unit = all && fit->targets > 1
                                ? sqrt((double)fit->targets * (variance > 0 ? variance : 1))
                                : 1;
        for (size_t i = 0; i < fit->test.count; i++) {
            const double residual = qk_window_label(&fit->test, i, t) - predictions[i];
            out[i] =
                fit->model->columns.classes.count ? residual != 0 : hypot(out[i], residual / unit);
        }
    }
}

/* McNemar's exact test for classes, a paired t test for independent targets, and in a series the
 * jackknife of qk_ratio_estimate. */
quark_status qk_fit_contrast(qk_contrast *out, const qk_fitting *fit, qk_scored method,
                             qk_scored rival, size_t target, quark_error *error)
{
    const size_t count = fit->test.count;
    double *own = qk_alloc(2 * count, sizeof *own);
    if (!own)
        return qk_no_memory(error);
    double *theirs = own + count;
    find_errors(own, fit, method, target);
    find_errors(theirs, fit, rival, target);
    const double least = target != QK_ALL_TARGETS ? fit->outcomes[target].least_error : 1e-300;
    *out = (qk_contrast){.ratio = qk_ratio_estimate(own, theirs, count, least)};
    size_t wins = 0, losses = 0;
    for (size_t i = 0; i < count; i++) {
        out->own += own[i] * own[i] / (double)count;
        out->theirs += theirs[i] * theirs[i] / (double)count;
        wins += own[i] < theirs[i];
        losses += own[i] > theirs[i];
    }
    for (size_t i = 0; i < count; i++)
        own[i] = (own[i] * own[i] - theirs[i] * theirs[i]) / (out->own + out->theirs + 1e-300);
    const bool differ = count < FEWEST_TO_JUDGE   ? false
                        : !fit->task->independent ? out->ratio.high < 1 || out->ratio.low > 1
                        : fit->model->columns.classes.count
                            ? qk_sign_test(wins, losses) < 0.05
                            : qk_t_test(own, count) < 0.05 && fabs(out->ratio.value - 1) > 1e-6;
    out->ahead = differ && out->ratio.value < 1;
    out->behind = differ && out->ratio.value > 1;
    free(own);
    return QUARK_OK;
}

/* The best baseline; but if the model clearly beats that one and not some other, that other. */
static quark_status find_strongest(qk_scored *strongest, qk_contrast *out, const qk_fitting *fit,
                                   size_t target, quark_error *error)
{
    *out = (qk_contrast){.theirs = INFINITY, .ahead = true};
    quark_status status = QUARK_OK;
    for (const qk_scored *rival = fit->task->methods; *rival != QK_SCORED && status == QUARK_OK;
         rival++) {
        qk_contrast next;
        if (*rival < QK_BY_UNCOUPLED || !qk_fit_is_scored(fit, *rival, target) ||
            (status = qk_fit_contrast(&next, fit, QK_BY_MODEL, *rival, target, error)) != QUARK_OK)
            continue;
        const bool better = fit->task->independent ? next.theirs * (1 - 1e-12) <= out->theirs
                                                   : next.ratio.value > out->ratio.value;
        if (next.ahead == out->ahead ? better : out->ahead) {
            *out = next;
            *strongest = *rival;
        }
    }
    return status;
}

static void phrase_contrast(qk_buffer *words, const qk_fitting *fit, const qk_contrast *c,
                            qk_scored rival)
{
    if (fit->model->columns.classes.count)
        qk_buffer_printf(words, "accuracy is %.3f, against %.3f for", 1 - c->own, 1 - c->theirs);
    else if (c->theirs > 0 || !fit->task->independent)
        qk_buffer_printf(words, "%s is %s times that of",
                         fit->task->independent && fit->targets > 1 ? "mean NMSE" : "MSE",
                         qk_ratio_text(c->ratio.value, 3).text);
    else
        qk_buffer_printf(words, "MSE is %.3g, against 0 for", c->own);
    qk_buffer_printf(words, " the strongest classical baseline, %s", qk_scored_name(rival));
    if (fit->task->independent)
        qk_buffer_puts(words, c->behind ? ", which is better by more than the uncertainty" : "");
    else if (c->ratio.high < INFINITY)
        qk_buffer_printf(words, " (95%% interval %s to %s)", qk_ratio_text(c->ratio.low, 3).text,
                         qk_ratio_text(c->ratio.high, 3).text);
    else
        qk_buffer_printf(words, " (95%% interval from %s up)", qk_ratio_text(c->ratio.low, 3).text);
}

typedef enum { NOT_KNOWN, NO_HELP, HELPS } finding;

static quark_status give_verdict(finding *out, qk_buffer *words, const qk_fitting *fit,
                                 size_t target, quark_error *error)
{
    static const char unknown[] = "Whether the quantum features help is not known";
    const qk_linear_term alone =
        target == QK_ALL_TARGETS ? QK_TERM_NONE : fit->outcomes[target].alone;
    const bool trained = fit->model->bank.trained;
    const char *examples = fit->task->independent ? "sequences" : "rows";
    qk_scored rival = QK_BY_LINEAR;
    qk_contrast c = {0};
    const bool comparable = qk_fit_has_baselines(fit) && fit->test.count >= FEWEST_TO_JUDGE;
    const quark_status status =
        comparable ? find_strongest(&rival, &c, fit, target, error) : QUARK_OK;
    *out = NOT_KNOWN;
    if (alone != QK_TERM_NONE) {
        *out = NO_HELP;
        qk_buffer_printf(words,
                         "The quantum features do not help here: in validation they were not "
                         "clearly better than %s, so the model leaves them out.",
                         alone == QK_TERM_LAST ? "repeating the last value" : "a linear model");
    } else if (fit->seen && (trained || c.ahead)) {
        qk_buffer_printf(words, "%s: held-out %s %s, so the scores are too good.", unknown,
                         examples, trained ? "trained the encoding" : "tuned the reservoirs");
    } else if (fit->options->no_baselines &&
               (fit->test.count >= FEWEST_TO_JUDGE || !fit->task->independent)) {
        qk_buffer_printf(words, "%s: the baselines were left out (--no-baselines).", unknown);
    } else if (!comparable) {
        qk_buffer_printf(words,
                         "%s: that takes at least %d held-out %s (--test%s), and the fit had %zu.",
                         unknown, FEWEST_TO_JUDGE, fit->task->examples,
                         fit->task->independent ? " or --test-data" : "", fit->test.count);
    } else {
        /* The twin of a kept encoding is trained from one start only, so the lead may be the
         * training's.
         */
        *out = c.ahead && !(fit->kept && trained && !fit->kept->training.helps) ? HELPS : NO_HELP;
        qk_buffer_printf(words, "The quantum features %s: the model's held-out ",
                         *out == HELPS ? "help by more than the uncertainty"
                         : c.ahead     ? "are not shown to help, since a classically trained "
                                         "encoding may lead without couplings too"
                         : c.ratio.value < 1 - 1e-12 ? "do not help by more than the uncertainty"
                                                     : "do not help here");
        phrase_contrast(words, fit, &c, rival);
        qk_buffer_puts(words, ".");
    }
    return status == QUARK_OK && words->failed ? qk_no_memory(error) : status;
}

/* The targets of a series are judged one by one, and those of a data set together. */
quark_status qk_fit_judge(qk_fitting *fit, quark_error *error)
{
    qk_training *training = &fit->model->training;
    training->windows = fit->train.count;
    training->test_windows = fit->test.count;
    training->test_mse = qk_fit_score(fit, QK_BY_MODEL, QK_ALL_TARGETS).of[QK_MSE].value;
    const size_t count = fit->task->independent ? 1 : fit->targets;
    size_t findings[HELPS + 1] = {0};
    quark_status status = QUARK_OK;
    for (size_t t = 0; t < count && status == QUARK_OK; t++) {
        qk_buffer words = {0};
        finding found;
        status =
            give_verdict(&found, &words, fit, fit->task->independent ? QK_ALL_TARGETS : t, error);
        qk_format(fit->outcomes[t].verdict, QK_VERDICT_SIZE, "%s", qk_buffer_text(&words));
        qk_buffer_free(&words);
        findings[found]++;
    }
    training->helps = findings[HELPS] == count;
    if (count > 1 && findings[NOT_KNOWN] < count)
        qk_format(training->verdict, sizeof training->verdict,
                  "The quantum features beat the strongest classical baseline by more than the "
                  "uncertainty for %zu of the %zu targets.",
                  findings[HELPS], count);
    else
        qk_format(training->verdict, sizeof training->verdict, "%s", fit->outcomes->verdict);
    return status;
}
