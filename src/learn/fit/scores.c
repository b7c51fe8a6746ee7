/* Scores on the held-out windows, and what they say about the quantum features. */
#include "learn/fit/fitting.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/points.h"
#include "learn/validation/error_ratio.h"

enum { FEWEST_TO_JUDGE = 9, DISTORTION_ROWS = 1000 };

const char *qk_score_name(qk_predictor_kind kind)
{
    static const char *const names[QK_PREDICTOR_KINDS] = {"model",    "reservoir", "persistence",
                                                          "seasonal", "linear",    "matern",
                                                          "esn",      "uncoupled", "random"};
    return names[kind];
}

static double defined(double value)
{
    return isfinite(value) ? value : NAN;
}

qk_score qk_fitting_score(const qk_fitting *fitting, qk_predictor_kind kind)
{
    const size_t count = qk_held_out(&fitting->cv);
    if (count == 0)
        return (qk_score){NAN, NAN, NAN};
    const double *labels = fitting->cv.windows.labels + fitting->cv.train;
    const double mean = qk_mean(labels, count);
    double squares = 0, sizes = 0, variation = 0;
    for (size_t i = 0; i < count; i++) {
        const double residual = labels[i] - fitting->predictions[kind][i];
        squares += residual * residual;
        sizes += fabs(residual);
        variation += (labels[i] - mean) * (labels[i] - mean);
    }
    return (qk_score){.mse = defined(squares / (double)count),
                      .mae = defined(sizes / (double)count),
                      .nmse = variation > 0 ? defined(squares / variation) : NAN};
}

static void held_out_residuals(double *out, const qk_fitting *fitting, qk_predictor_kind kind)
{
    const qk_cross_validation *cv = &fitting->cv;
    for (size_t i = 0; i < qk_held_out(cv); i++)
        out[i] = cv->windows.labels[cv->train + i] - fitting->predictions[kind][i];
}

typedef struct {
    qk_predictor_kind baseline;
    qk_ratio ratio; /* the model's mean squared error over the baseline's */
} baseline_ratio;

/* The best baseline; but if the model clearly beats that one and not some other, that other. */
static baseline_ratio strongest_baseline(const qk_fitting *fitting, double *own, double *theirs)
{
    const size_t count = qk_held_out(&fitting->cv);
    held_out_residuals(own, fitting, QK_MODEL);
    baseline_ratio strongest = {QK_LINEAR, {0, 0, 0}};
    for (qk_predictor_kind baseline = QK_PERSISTENCE; baseline <= QK_UNCOUPLED; baseline++) {
        if (!fitting->predictions[baseline])
            continue;
        held_out_residuals(theirs, fitting, baseline);
        const qk_ratio ratio = qk_ratio_estimate(own, theirs, count, fitting->cv.least_error);
        const bool beaten = ratio.high < 1, strongest_beaten = strongest.ratio.high < 1;
        if (beaten == strongest_beaten ? ratio.value > strongest.ratio.value : strongest_beaten)
            strongest = (baseline_ratio){baseline, ratio};
    }
    return strongest;
}

static quark_status give_verdict(qk_training *training, const qk_fitting *fitting,
                                 quark_error *error)
{
    const qk_predictor *predictor = &fitting->model->predictor;
    const size_t count = qk_held_out(&fitting->cv);
    if (!predictor->readout) {
        qk_format(training->verdict, sizeof training->verdict,
                  "The quantum features do not help here: in validation they were not clearly "
                  "better than %s, so the model leaves them out.",
                  predictor->term == QK_TERM_LAST ? "repeating the last value" : "a linear model");
        return QUARK_OK;
    }
    if (fitting->options->no_baselines || fitting->seen) {
        qk_format(training->verdict, sizeof training->verdict,
                  "Whether the quantum features help is not known: %s.",
                  fitting->seen ? "held-out rows trained the encoding, so the scores are too good"
                                : "the baselines were left out (--no-baselines)");
        return QUARK_OK;
    }
    if (count < FEWEST_TO_JUDGE) {
        qk_format(training->verdict, sizeof training->verdict,
                  "Whether the quantum features help is not known: that takes at least %d held-out "
                  "windows (--test), and the fit had %zu.",
                  FEWEST_TO_JUDGE, count);
        return QUARK_OK;
    }
    double *residuals = qk_alloc(2 * count, sizeof *residuals);
    if (!residuals)
        return qk_no_memory(error);
    const baseline_ratio strongest = strongest_baseline(fitting, residuals, residuals + count);
    free(residuals);
    /* A run has no uncoupled twin, and its lead may be all the classical training's. */
    const bool unshown =
        fitting->given_features && fitting->model->bank.trained && !fitting->base_helps;
    training->helps = strongest.ratio.high < 1 && !unshown;
    char interval[64];
    if (strongest.ratio.high < INFINITY)
        qk_format(interval, sizeof interval, "%.3g to %.3g", strongest.ratio.low,
                  strongest.ratio.high);
    else
        qk_format(interval, sizeof interval, "from %.3g up", strongest.ratio.low);
    qk_format(training->verdict, sizeof training->verdict,
              "The quantum features %s: the model's held-out MSE is %.3g times that of the "
              "strongest classical baseline, %s (95%% interval %s).",
              training->helps             ? "help by more than the uncertainty"
              : strongest.ratio.high < 1  ? "are not shown to help, since a classically trained "
                                            "encoding may lead without couplings too"
              : strongest.ratio.value < 1 ? "do not help by more than the uncertainty"
                                          : "do not help here",
              strongest.ratio.value, qk_score_name(strongest.baseline), interval);
    return QUARK_OK;
}

/* On the last patches of some training windows. */
static quark_status measure_distortion(qk_distortion *out, const qk_fitting *fitting,
                                       quark_error *error)
{
    const qk_windows *windows = &fitting->cv.windows;
    const qk_bank *bank = &fitting->model->bank;
    const size_t train = fitting->cv.train, count = qk_min(train, DISTORTION_ROWS);
    const size_t width = qk_bank_step_inputs(bank),
                 skipped = windows->window * windows->inputs - width;
    double *rows = qk_alloc(count * width, sizeof *rows);
    if (!rows)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++)
        memcpy(rows + i * width, qk_window_rows(windows, i * train / count) + skipped,
               width * sizeof *rows);
    *out = qk_distortion_measure(bank->projection, bank->qubits, width, rows, count);
    free(rows);
    return QUARK_OK;
}

quark_status qk_fitting_record(qk_fitting *fitting, quark_error *error)
{
    const qk_cross_validation *cv = &fitting->cv;
    const double *labels = cv->windows.labels;
    qk_training *training = &fitting->model->training;
    training->windows = cv->train;
    training->test_windows = qk_held_out(cv);
    training->test_mse = qk_fitting_score(fitting, QK_MODEL).mse;
    const double mean = qk_mean(labels, cv->train);
    for (size_t i = 0; i < cv->train; i++) {
        training->label_bound = fmax(training->label_bound, fabs(labels[i]));
        training->label_reach = fmax(training->label_reach, fabs(labels[i] - mean));
    }
    const quark_status status = measure_distortion(&training->distortion, fitting, error);
    return status == QUARK_OK ? give_verdict(training, fitting, error) : status;
}
