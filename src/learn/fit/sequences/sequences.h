/* The task of learning a label for each sequence of a data set: a stratified sample is held out,
 * and the others validate by leave-one-out error. */
#ifndef QK_FIT_SEQUENCES_SEQUENCES_H
#define QK_FIT_SEQUENCES_SEQUENCES_H

#include "learn/fit/fitting.h"
#include "learn/fit/sequences/examples.h"

/* The sequences under one transform, scaled, as training and held-out examples. */
typedef struct {
    qk_columns columns;
    qk_windows windows, test_windows; /* own the values; the second are those of --test-data */
    qk_labelled train, test;
} qk_split;

typedef struct qk_sequence_state {
    /* The classical baselines read the first, which is untransformed except in a run. */
    qk_split splits[QK_TRANSFORMS];
    size_t split_count;
    const qk_split *split; /* the model's */
} qk_sequence_state;

/* Makes it the model's. */
quark_status qk_sequences_adopt(qk_fitting *fit, const qk_split *split, quark_error *error);
quark_status qk_sequences_design(qk_fitting *fit, quark_error *error);
quark_status qk_sequences_train(qk_fitting *fit, quark_error *error);

/* A bank's features of the windows, within the fit's budget. The caller frees them, even after a
 * failure. */
quark_status qk_sequences_measure(double **out, const qk_fitting *fit, const qk_bank *bank,
                                  const qk_windows *windows, quark_error *error);

#endif
