/* Scores on the held-out windows, and what they say about the quantum features. */
#include "fit/fitting.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "readout/points.h"
#include "validation/error_ratio.h"

enum { FEWEST_TO_JUDGE = 9, DISTORTION_ROWS = 1000 };

const char *qk_entrant_name(qk_entrant entrant)
{
    static const char *const names[QK_ENTRANTS] = {"model",    "reservoir", "persistence",
                                                   "seasonal", "linear",    "matern",
                                                   "esn",      "uncoupled", "random"};
    return names[entrant];
}

static double defined(double value)
{
    return isfinite(value) ? value : NAN;
}

qk_score qk_fitting_score(const qk_fitting *fitting, qk_entrant entrant)
{
    const size_t count = qk_held_out(&fitting->problem);
    if (count == 0)
        return (qk_score){NAN, NAN, NAN};
    const double *labels = fitting->problem.windows.labels + fitting->problem.train;
    const double mean = qk_mean(labels, count);
    double squares = 0, sizes = 0, variation = 0;
    for (size_t i = 0; i < count; i++) {
        const double miss = labels[i] - fitting->predictions[entrant][i];
        squares += miss * miss;
        sizes += fabs(miss);
        variation += (labels[i] - mean) * (labels[i] - mean);
    }
    return (qk_score){.mse = defined(squares / (double)count),
                      .mae = defined(sizes / (double)count),
                      .nmse = variation > 0 ? defined(squares / variation) : NAN};
}

static void held_out_misses(double *out, const qk_fitting *fitting, qk_entrant entrant)
{
    const qk_problem *problem = &fitting->problem;
    for (size_t i = 0; i < qk_held_out(problem); i++)
        out[i] = problem->windows.labels[problem->train + i] - fitting->predictions[entrant][i];
}

typedef struct {
    qk_entrant baseline;
    qk_ratio ratio; /* the model's mean squared error over the baseline's */
} rival;

/* The best baseline; but if the model clearly beats that one and not some other, that other. */
static rival strongest_rival(const qk_fitting *fitting, double *own, double *theirs)
{
    const size_t count = qk_held_out(&fitting->problem);
    held_out_misses(own, fitting, QK_MODEL);
    rival strongest = {QK_LINEAR, {0, 0, 0}};
    for (qk_entrant baseline = QK_PERSISTENCE; baseline <= QK_UNCOUPLED; baseline++) {
        if (!fitting->predictions[baseline])
            continue;
        held_out_misses(theirs, fitting, baseline);
        const qk_ratio ratio = qk_ratio_estimate(own, theirs, count, fitting->problem.least_error);
        const bool beaten = ratio.high < 1, strongest_beaten = strongest.ratio.high < 1;
        if (beaten == strongest_beaten ? ratio.value > strongest.ratio.value : strongest_beaten)
            strongest = (rival){baseline, ratio};
    }
    return strongest;
}

static quark_status give_verdict(qk_training *training, const qk_fitting *fitting,
                                 quark_error *error)
{
    const qk_predictor *predictor = &fitting->model->predictor;
    const size_t count = qk_held_out(&fitting->problem);
    if (!predictor->readout) {
        qk_format(training->verdict, sizeof training->verdict,
                  "The quantum features do not help here: in validation they were not clearly "
                  "better than %s, so the model leaves them out.",
                  predictor->path == QK_PATH_LAST ? "repeating the last value" : "a linear model");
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
    double *misses = qk_alloc(2 * count, sizeof *misses);
    if (!misses)
        return qk_no_memory(error);
    const rival strongest = strongest_rival(fitting, misses, misses + count);
    free(misses);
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
              strongest.ratio.value, qk_entrant_name(strongest.baseline), interval);
    return QUARK_OK;
}

/* On the last patches of some training windows. */
static quark_status measure_distortion(qk_distortion *out, const qk_fitting *fitting,
                                       quark_error *error)
{
    const qk_windows *windows = &fitting->problem.windows;
    const qk_bank *bank = &fitting->model->bank;
    const size_t train = fitting->problem.train, count = qk_min(train, DISTORTION_ROWS);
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

quark_status qk_fitting_judge(qk_fitting *fitting, quark_error *error)
{
    const qk_problem *problem = &fitting->problem;
    const double *labels = problem->windows.labels;
    qk_training *training = &fitting->model->training;
    training->windows = problem->train;
    training->test_windows = qk_held_out(problem);
    training->test_mse = qk_fitting_score(fitting, QK_MODEL).mse;
    const double mean = qk_mean(labels, problem->train);
    for (size_t i = 0; i < problem->train; i++) {
        training->label_bound = fmax(training->label_bound, fabs(labels[i]));
        training->label_reach = fmax(training->label_reach, fabs(labels[i] - mean));
    }
    const quark_status status = measure_distortion(&training->distortion, fitting, error);
    return status == QUARK_OK ? give_verdict(training, fitting, error) : status;
}
