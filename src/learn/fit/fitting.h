/* A fit in progress, and its stages. */
#ifndef QK_FIT_FITTING_H
#define QK_FIT_FITTING_H

#include "learn/design/design.h"
#include "learn/encoders/encoder.h"
#include "learn/linear/linear_term.h"
#include <quark/external.h>

/* Everything that is scored. The classical baselines go from QK_PERSISTENCE to QK_UNCOUPLED, whose
 * qubits never interact. */
typedef enum {
    QK_MODEL,
    QK_RESERVOIR,
    QK_PERSISTENCE,
    QK_SEASONAL,
    QK_LINEAR,
    QK_MATERN,
    QK_ESN,
    QK_UNCOUPLED,
    QK_RANDOM,
    QK_PREDICTOR_KINDS
} qk_predictor_kind;

/* The most windows in the sample on which candidates are compared. */
enum { QK_COMPARED = 2500 };

const char *qk_score_name(qk_predictor_kind kind);

typedef struct qk_fitting {
    quark_model *model; /* has its bank, columns, scheme and source from the start */
    const quark_fit_options *options;
    qk_cross_validation cv;
    quark_source made_by;
    bool given_features; /* of a run, so that only the readout is open */
    qk_buffer understood;
    char reason[QK_REASON_SIZE];    /* for the design, if one was chosen */
    qk_encoder *uncoupled, *random; /* other reservoirs to score, or NULL; set only for training */
    bool base_helps;                /* the verdict of the fit that made a run's model */
    size_t gap;                     /* windows left out before the held-out ones */
    size_t seen;                    /* held-out windows known to have trained the encoding */

    qk_sample sample;  /* on which candidates are compared */
    double *residuals; /* of the saved predictor, on the windows that the sample checks */
    double *predictions[QK_PREDICTOR_KINDS]; /* of the held-out windows; NULL for one that takes no
                                                part */
    qk_linear_term matern_term;
    size_t esn_units;
    double season; /* of the seasonal baseline, in rows */

    struct qk_fitting *parts; /* with several targets, a fitting for each holds the results */
    size_t part_count;
} qk_fitting;

static inline size_t qk_held_out(const qk_cross_validation *cv)
{
    return cv->windows.count - cv->train;
}

/* Tunes and trains the model's predictor and the baselines, and predicts the held-out windows. */
quark_status qk_fitting_train(qk_fitting *fitting, qk_encoder *quantum, quark_error *error);
/* Fills the model's response from the features that it was trained on. */
quark_status qk_fitting_respond(qk_fitting *fitting, const qk_encoder *quantum, quark_error *error);
/* Fills the model's bootstrap data. */
quark_status qk_fitting_store_bootstrap(qk_fitting *fitting, quark_error *error);
/* Fills the model's record of the training, with the verdict. */
quark_status qk_fitting_record(qk_fitting *fitting, quark_error *error);
quark_status qk_fitting_summarise(quark_summary **out, const qk_fitting *fitting,
                                  quark_error *error);
/* What the summary of any fit says of a trained encoding. */
void qk_fit_note_training(quark_summary *summary, const qk_bank *bank, bool of_run, size_t seen);

/* NaN where undefined. */
typedef struct {
    double mse, mae, nmse;
} qk_score;

qk_score qk_fitting_score(const qk_fitting *fitting, qk_predictor_kind kind);

#endif
