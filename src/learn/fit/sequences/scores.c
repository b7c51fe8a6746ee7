#include "learn/fit/sequences/scores.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/points.h"

enum { FEWEST_TO_JUDGE = 9 };

#define Z95 1.959963984540054

const char *qk_method_name(const qk_supervised *fit, qk_method method)
{
    static const char *const names[QK_METHODS] = {"model",     "reservoir", "random",
                                                  "uncoupled", "projected", "mean",
                                                  "linear",    "matern",    "dtw"};
    return method == QK_BY_CONSTANT && fit->split->train.classes ? "majority" : names[method];
}

qk_interval qk_wilson(double share, double count)
{
    const double pull = Z95 * Z95 / count, centre = (share + pull / 2) / (1 + pull);
    const double half = sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull);
    return (qk_interval){share, fmax(centre - half, 0), fmin(centre + half, 1)};
}

double qk_sign_test(size_t wins, size_t losses)
{
    const double count = (double)(wins + losses);
    double tail = 0, log_term = -count * log(2);
    for (size_t k = 0; k <= qk_min(wins, losses); k++) {
        tail += exp(log_term);
        log_term += log((count - (double)k) / (double)(k + 1));
    }
    return fmin(2 * tail, 1);
}

static bool is_right(const qk_windows *windows, const double *predictions, size_t classes,
                     size_t index)
{
    return (double)qk_best_class(predictions + index * classes, classes) == windows->labels[index];
}

/* Recalls that were all b would give their mean the variance b (1 - b) / n, with
 * n = classes^2 / sum(1 / members); unequal recalls give less. So Wilson's interval serves. */
qk_class_scores qk_score_classes(const qk_windows *windows, const double *predictions,
                                 size_t classes)
{
    const size_t count = windows->count;
    double last = 0, known = 0, right = 0, recalls = 0, present = 0, inverses = 0;
    for (size_t i = 0; i < count; i++)
        last = fmax(last, windows->labels[i]);
    for (size_t c = 0; c <= (size_t)last; c++) {
        double members = 0, found = 0;
        for (size_t i = 0; i < count; i++)
            if (windows->labels[i] == (double)c) {
                members++;
                found += is_right(windows, predictions, classes, i);
            }
        if (members == 0)
            continue;
        known += members;
        right += found;
        recalls += found / members;
        inverses += 1 / members;
        present++;
    }
    if (known == 0)
        return (qk_class_scores){{NAN, NAN, NAN}, {NAN, NAN, NAN}};
    return (qk_class_scores){qk_wilson(right / known, known),
                             qk_wilson(recalls / present, present * present / inverses)};
}

/* Student's 97.5% point, by the first terms of its expansion in 1 / degrees of freedom. */
static double student(size_t count)
{
    const double freedom = (double)count - 1;
    return Z95 + 2.3723 / freedom + 2.8225 / (freedom * freedom) + 2.556 / pow(freedom, 3);
}

/* The interval is normal in the logarithm of the mean squared error. */
qk_target_scores qk_score_target(const qk_labelled *set, const double *predictions, size_t target)
{
    const size_t count = set->windows.count;
    if (count == 0)
        return (qk_target_scores){NAN, NAN, NAN, {NAN, NAN, NAN}};
    const double *labels = set->labels + target * count, n = (double)count;
    const double mean = qk_mean(labels, count);
    double mse = 0, mae = 0, variance = 0, scatter = 0;
    for (size_t i = 0; i < count; i++) {
        const double residual = labels[i] - predictions[i * set->outputs + target];
        mse += residual * residual / n;
        mae += fabs(residual) / n;
        variance += (labels[i] - mean) * (labels[i] - mean) / n;
    }
    for (size_t i = 0; mse > 0 && i < count; i++)
        scatter += pow(pow(labels[i] - predictions[i * set->outputs + target], 2) / mse - 1, 2);
    const double factor = count > 2 ? exp(student(count) * sqrt(scatter / (n * (n - 1))) / 2) : NAN;
    return (qk_target_scores){mse,
                              mae,
                              variance > 0 ? mse / variance : NAN,
                              {sqrt(mse), sqrt(mse) / factor, sqrt(mse) * factor}};
}

static void held_out_losses(double *out, const qk_supervised *fit, qk_method method)
{
    const qk_labelled *test = &fit->split->test;
    if (!test->classes)
        qk_labelled_losses(out, test, fit->predictions[method], test->outputs, 1);
    for (size_t i = 0; test->classes && i < test->windows.count; i++)
        out[i] = !is_right(&test->windows, fit->predictions[method], test->outputs, i);
}

/* McNemar's exact test for classes, and a paired t test of the squared errors for targets. */
static bool clearly_beats(const qk_labelled *test, const double *first, const double *second)
{
    const size_t count = test->windows.count;
    if (!test->classes)
        return qk_losses_beat(first, second, count,
                              student(count) * sqrt((double)count / (double)(count - 1)));
    size_t wins = 0, losses = 0;
    for (size_t i = 0; i < count; i++) {
        wins += first[i] < second[i];
        losses += first[i] > second[i];
    }
    return wins > losses && qk_sign_test(wins, losses) < 0.05;
}

static void give_verdict(qk_training *training, const qk_supervised *fit, double *own,
                         double *theirs)
{
    const qk_labelled *test = &fit->split->test;
    const size_t count = test->windows.count;
    held_out_losses(own, fit, QK_BY_MODEL);
    qk_method best = QK_BY_CONSTANT;
    double least = INFINITY;
    bool leads = true;
    for (qk_method method = QK_METHODS - 1; method >= QK_BY_UNCOUPLED; method--) {
        if (!fit->predictions[method])
            continue;
        held_out_losses(theirs, fit, method);
        leads = leads && clearly_beats(test, own, theirs);
        if (qk_mean(theirs, count) < least * (1 - 1e-12))
            least = qk_mean(theirs, count), best = method;
    }
    /* A run has no uncoupled twin, and its lead may be all the classical training's. */
    training->helps =
        leads && !(fit->given_features && fit->model->bank.trained && !fit->base_helps);
    held_out_losses(theirs, fit, best);
    const double loss = qk_mean(own, count);
    char figures[160];
    if (test->classes)
        qk_format(figures, sizeof figures, "accuracy is %.3f, against %.3f for", 1 - loss,
                  1 - least);
    else if (least > 0)
        qk_format(figures, sizeof figures, "%s is %.3g times that of",
                  test->outputs > 1 ? "mean NMSE" : "MSE", loss / least);
    else
        qk_format(figures, sizeof figures, "MSE is %.3g, against 0 for", loss);
    qk_format(training->verdict, sizeof training->verdict,
              "The quantum features %s: the model's held-out %s the strongest classical baseline, "
              "%s%s.",
              training->helps              ? "help by more than the uncertainty"
              : leads                      ? "are not shown to help, since a classically trained "
                                             "encoding may lead without couplings too"
              : loss < least * (1 - 1e-12) ? "do not help by more than the uncertainty"
                                           : "do not help here",
              figures, qk_method_name(fit, best),
              clearly_beats(test, theirs, own) ? ", which is better by more than the uncertainty"
                                               : "");
}

quark_status qk_supervised_judge(qk_supervised *fit, quark_error *error)
{
    const qk_labelled *train = &fit->split->train, *test = &fit->split->test;
    const size_t count = test->windows.count;
    qk_training *training = &fit->model->training;
    training->windows = train->windows.count;
    training->test_windows = count;
    training->test_mse =
        test->classes ? NAN : qk_score_target(test, fit->predictions[QK_BY_MODEL], 0).mse;
    training->label_bound = training->label_reach = NAN;
    training->distortion.least = training->distortion.greatest = NAN;
    if (count < FEWEST_TO_JUDGE || fit->seen || !fit->predictions[QK_BY_CONSTANT]) {
        if (count < FEWEST_TO_JUDGE && !fit->seen)
            qk_format(training->verdict, sizeof training->verdict,
                      "Whether the quantum features help is not known: that takes at least %d "
                      "held-out sequences (--test or --test-data), and the fit had %zu.",
                      FEWEST_TO_JUDGE, count);
        else
            qk_format(training->verdict, sizeof training->verdict,
                      "Whether the quantum features help is not known: %s.",
                      fit->seen
                          ? "held-out sequences trained the encoding, so the scores are too good"
                          : "the baselines were left out (--no-baselines)");
        return QUARK_OK;
    }
    double *losses = qk_alloc(2 * count, sizeof *losses);
    if (!losses)
        return qk_no_memory(error);
    give_verdict(training, fit, losses, losses + count);
    free(losses);
    return QUARK_OK;
}
