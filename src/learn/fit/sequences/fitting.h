/* A fit to labelled sequences in progress, and its stages. */
#ifndef QK_FIT_SEQUENCES_FITTING_H
#define QK_FIT_SEQUENCES_FITTING_H

#include "learn/fit/sequences/examples.h"
#include "learn/model/simulate.h"
#include <quark/external.h>
#include <string.h>

/* Everything that is scored. The classical ones come from QK_BY_UNCOUPLED on: qubits without
 * couplings are simulated one at a time. */
typedef enum {
    QK_BY_MODEL,
    QK_BY_RESERVOIR,
    QK_BY_RANDOM,
    QK_BY_UNCOUPLED,
    QK_BY_PROJECTED,
    QK_BY_CONSTANT,
    QK_BY_LINEAR,
    QK_BY_MATERN,
    QK_BY_DTW,
    QK_METHODS
} qk_method;

/* The sequences under one transform, scaled, as training and held-out examples. */
typedef struct {
    qk_columns columns;
    qk_windows windows, test_windows; /* own the values; the second are those of --test-data */
    qk_labelled train, test;
} qk_split;

typedef struct {
    quark_model *model;
    const quark_fit_options *options;
    const quark_context *context;
    quark_context quiet;
    qk_simulation simulation;
    quark_source made_by;
    bool given_features; /* of a run, whose windows are all that is known of the sequences */
    size_t seen;         /* held-out sequences known to have trained the encoding */
    bool base_helps;     /* the verdict of the fit that made a run's model */
    char reason[256];    /* for the design, if one was chosen */
    qk_buffer understood;

    qk_split splits[QK_TRANSFORMS];
    size_t split_count;
    const qk_split *split; /* the model's */

    double *predictions[QK_METHODS]; /* held-out x outputs; NULL for one that takes no part */
    size_t dtw_length, dtw_band;
} qk_supervised;

/* Sequences take a ladder, unless an option belongs to mixtures. */
static inline bool qk_wants_mixture(const quark_fit_options *options)
{
    return options->memory ? strcmp(options->memory, "mixture") == 0
                           : options->lambda_count || options->paper ||
                                 options->measure == QUARK_MEASURE_SHADOWS;
}

/* The split that the classical baselines read: the untransformed one, where it is known. */
static inline const qk_split *qk_raw_split(const qk_supervised *fit)
{
    return &fit->splits[0];
}

/* Reads and checks the options into `options`, and makes an empty model. */
quark_status qk_supervised_begin(qk_supervised *fit, quark_fit_options *options,
                                 const quark_fit_options *given, const quark_context *context,
                                 quark_error *error);
/* Chooses the task, the channels and the window, and cuts a split for each transform in play. */
quark_status qk_supervised_prepare(qk_supervised *fit, const quark_series *series,
                                   quark_error *error);
/* Divides the windows, or takes split->test_windows as the held-out ones if there are any. */
quark_status qk_split_divide(qk_split *split, const qk_windows *windows,
                             const quark_fit_options *options, quark_error *error);
void qk_split_free(qk_split *split);

/* A bank's features of the windows, within the fit's budget. The caller frees them, even after a
 * failure. */
quark_status qk_supervised_measure(double **out, const qk_supervised *fit, const qk_bank *bank,
                                   const qk_windows *windows, quark_error *error);
/* The fit's measurement, with the budget divided over that bank's circuits. */
quark_status qk_supervised_scheme(qk_scheme *out, const qk_supervised *fit, const qk_bank *bank,
                                  quark_error *error);

/* Trains a kernel on rows of the training examples, and predicts from those of the held-out ones.
 * `readout`, unless NULL, keeps it. Only the model's own kernel obeys --nu, --xi and --ridge. */
quark_status qk_supervised_predict(qk_readout **readout, qk_supervised *fit, qk_method method,
                                   const double *train, const double *test, size_t width,
                                   quark_error *error);
quark_status qk_supervised_baselines(qk_supervised *fit, quark_error *error);
quark_status qk_supervised_summarise(quark_summary **out, const qk_supervised *fit,
                                     quark_error *error);

#endif
