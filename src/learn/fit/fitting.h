/* A fit in progress. A task turns a series, a data set or a run's windows into training and
 * held-out examples, and predicts the latter by each of its methods. All else is shared. */
#ifndef QK_FIT_FITTING_H
#define QK_FIT_FITTING_H

#include "learn/design/design.h"
#include "learn/encoders/encoder.h"
#include "learn/fit/measurements.h"
#include "learn/fit/recipe.h"
#include "learn/model/simulate.h"

/* Everything that is scored. The classical baselines come from QK_BY_UNCOUPLED on: qubits without
 * couplings are simulated one at a time. */
typedef enum {
    QK_BY_MODEL,
    QK_BY_RESERVOIR,
    QK_BY_RANDOM,
    QK_BY_UNCOUPLED,
    QK_BY_PROJECTED,
    QK_BY_MEAN,
    QK_BY_MAJORITY,
    QK_BY_PERSISTENCE,
    QK_BY_SEASONAL,
    QK_BY_LINEAR,
    QK_BY_MATERN,
    QK_BY_ESN,
    QK_BY_DTW,
    QK_SCORED
} qk_scored;

const char *qk_scored_name(qk_scored method);

/* The held-out results for one target, or for the class. */
typedef struct {
    double *predictions[QK_SCORED]; /* a value or a class's place; NULL: it takes no part */
    char meanings[QK_SCORED][64];
    double least_error;   /* a mean squared error below this is rounding */
    qk_linear_term alone; /* that predicts it with no quantum features; else QK_TERM_NONE */
    char verdict[QK_VERDICT_SIZE];
} qk_outcome;

typedef struct qk_fitting qk_fitting;

typedef struct {
    const char *examples; /* what users call them */
    bool independent;     /* else they are in time order, and neighbours' errors go together */
    qk_scored methods[QK_SCORED]; /* in the order shown, up to QK_SCORED */
    /* Sets the model's columns, `train` and `test`: from the series, or if that is NULL from
     * `measured`. */
    quark_status (*split)(qk_fitting *fit, const quark_series *series, quark_error *error);
    /* Chooses the model's reservoirs, and those that are scored beside them. */
    quark_status (*design)(qk_fitting *fit, quark_error *error);
    /* Trains the model's predictor and the baselines, and fills the outcomes. */
    quark_status (*train)(qk_fitting *fit, quark_error *error);
    void (*release)(qk_fitting *fit);
} qk_task_kind;

extern const qk_task_kind qk_series_task, qk_sequence_task;

struct qk_fitting {
    const qk_task_kind *task;
    const qk_fit_options *options;
    qk_fit_options lengthened; /* the options, if the window had to grow */
    const quark_context *context;
    quark_context quiet;
    const quark_model *kept;    /* whose reservoirs are used, or NULL to choose them */
    const qk_measurements *run; /* or NULL to simulate the features */
    qk_windows measured;        /* a view of those of the run's windows that have features left */
    qk_simulation simulation;   /* as the options give it, before it is divided over a bank */

    quark_model *model;
    qk_bank uncoupled, random; /* a count of 0: it takes no part */
    bool tuned;                /* the labels had a say in the reservoirs */
    qk_buffer understood;
    char reason[QK_DESIGN_REASON_SIZE];

    qk_windows train, test; /* views */
    qk_windows in_order;    /* of a series: a view of both, with the file's own labels */
    size_t gap;             /* windows left out before the held-out ones */
    size_t overlap;         /* as in qk_dataset */
    size_t seen;            /* held-out examples known to have shaped the kept reservoirs */
    size_t targets;
    qk_outcome *outcomes; /* one for each target */

    struct qk_series_state *series; /* the task's own */
    struct qk_sequence_state *sequences;
};

/* Whether the scores that need tuning of their own are wanted. */
static inline bool qk_fit_has_baselines(const qk_fitting *fit)
{
    return !fit->options->no_baselines && fit->test.count > 0;
}

/* Borrows the options. Free `fit` even after a failure. */
quark_status qk_fitting_begin(qk_fitting *fit, const qk_task_kind *task,
                              const qk_fit_options *options, const quark_context *context,
                              quark_error *error);
void qk_fitting_free(qk_fitting *fit);

/* Makes room for a method's predictions of one target, and says what it is. NULL if memory runs
 * out. */
QK_PRINTF(4, 5)
double *qk_fit_enter(qk_fitting *fit, size_t target, qk_scored method, const char *meaning, ...);

#endif
