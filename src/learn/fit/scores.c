#include "learn/fit/scores.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/model/model.h"

static const double LARGEST_LABEL = 1e100, SMALLEST_LABEL = 1e-100;

#define Z95 1.959963984540054

const char *qk_metric_name(qk_metric metric)
{
    static const char *const names[QK_METRICS] = {"mse",  "mae",      "nmse",
                                                  "rmse", "accuracy", "balanced_accuracy"};
    return names[metric];
}

static qk_score undefined(void)
{
    qk_score score;
    for (qk_metric metric = 0; metric < QK_METRICS; metric++)
        score.of[metric] = (qk_interval){NAN, NAN, NAN};
    return score;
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

/* The distribution is a finite series in the cosine of atan(t / sqrt(degrees of freedom)):
 * Abramowitz and Stegun, 26.7.3 and 26.7.4. */
double qk_t_test(const double *values, size_t count)
{
    const double mean = qk_mean(values, count);
    double squares = 0, sum = 0;
    for (size_t i = 0; i < count; i++)
        squares += (values[i] - mean) * (values[i] - mean);
    const double angle = atan2(fabs(mean), sqrt(squares / (double)count)), cosine = cos(angle);
    const size_t odd = (count - 1) % 2;
    double term = odd ? cosine : 1;
    for (size_t power = odd; power + 3 <= count; power += 2) {
        sum += term;
        term *= cosine * cosine * (double)(power + 1) / (double)(power + 2);
    }
    return fmax(1 - (odd ? (angle + sin(angle) * sum) * 2 / QK_PI : sin(angle) * sum), 0);
}

/* Recalls that were all b would give their mean the variance b (1 - b) / n, with
 * n = classes^2 / sum(1 / members); unequal recalls give less. So Wilson's interval serves. */
qk_score qk_score_classes(const qk_windows *windows, const double *predictions, size_t classes)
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
                found += classes ? qk_best_class(predictions + i * classes, classes) == c
                                 : predictions[i] == (double)c;
            }
        if (members == 0)
            continue;
        known += members;
        right += found;
        recalls += found / members;
        inverses += 1 / members;
        present++;
    }
    qk_score score = undefined();
    if (known > 0) {
        score.of[QK_ACCURACY] = qk_wilson(right / known, known);
        score.of[QK_BALANCED_ACCURACY] = qk_wilson(recalls / present, present * present / inverses);
    }
    return score;
}

/* Student's 97.5% point, by the first terms of its expansion in 1 / degrees of freedom. */
static double student(double count)
{
    const double freedom = count - 1;
    return Z95 + 2.3723 / freedom + 2.8225 / (freedom * freedom) + 2.556 / pow(freedom, 3);
}

/* The interval is normal in the logarithm of the mean squared error. */
qk_score qk_score_target(const qk_windows *windows, size_t target, const double *predictions,
                         size_t stride)
{
    double n = 0, mean = 0, variation = 0, squares = 0, sizes = 0, scatter = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const double label = qk_window_label(windows, i, target), before = mean;
        if (isnan(label))
            continue;
        mean += (label - mean) / ++n;
        variation += (label - before) * (label - mean);
        squares += pow(label - predictions[i * stride], 2);
        sizes += fabs(label - predictions[i * stride]);
    }
    qk_score score = undefined();
    if (n == 0 || !isfinite(squares))
        return score;
    const double mse = squares / n;
    for (size_t i = 0; mse > 0 && i < windows->count; i++) {
        const double residual = qk_window_label(windows, i, target) - predictions[i * stride];
        scatter += isnan(residual) ? 0 : pow(residual * residual / mse - 1, 2);
    }
    const double factor = n > 2 ? exp(student(n) * sqrt(scatter / (n * (n - 1))) / 2) : NAN;
    score.of[QK_MSE].value = mse;
    score.of[QK_MAE].value = sizes / n;
    if (variation > 1e-28 * n * mean * mean && isfinite(squares / variation))
        score.of[QK_NMSE].value = squares / variation;
    score.of[QK_RMSE] = (qk_interval){sqrt(mse), sqrt(mse) / factor, sqrt(mse) * factor};
    return score;
}

double qk_fit_held_out(size_t count, double test)
{
    return test >= 1 ? test : test > 0 ? fmax(round(test * (double)count), 1) : 0;
}

quark_status qk_fit_check_labels(const qk_windows *windows, size_t target, size_t horizon,
                                 quark_error *error)
{
    double largest = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const double label = qk_window_label(windows, i, target);
        largest = fmax(largest, fabs(label));
        if (!(fabs(label) <= LARGEST_LABEL))
            return qk_over_limit(error,
                                 "the target is %g in %s %zu, beyond the limit of %g; rescale "
                                 "it, or mark that value with --missing",
                                 label, windows->separate ? "sequence" : "data row",
                                 qk_window_number(windows, i) + horizon, LARGEST_LABEL);
    }
    if (largest > 0 && largest < SMALLEST_LABEL)
        return qk_bad_input(
            error, "the target never exceeds %g, which is under the limit of %g; rescale it",
            largest, SMALLEST_LABEL);
    return QUARK_OK;
}
