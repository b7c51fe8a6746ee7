/* What every candidate is trained and validated on. */
#ifndef QK_VALIDATION_CROSS_VALIDATION_H
#define QK_VALIDATION_CROSS_VALIDATION_H

#include "data/dataset/windows.h"
#include "learn/readout/validate.h"

enum { QK_ROLLING_FOLDS = 5, QK_FEWEST_TRAINING = 4 };

/* Rolling validation. Each fold predicts a later stretch of the training windows from those before
 * it, less a gap, so that no row or label of one side is a row of the other. */
typedef struct {
    qk_fold folds[QK_ROLLING_FOLDS];
    size_t count;
    size_t checked; /* windows that they predict: the last so many, back to back */
} qk_folds;

typedef struct {
    qk_windows windows; /* a view, all labelled: the training windows, then the held-out ones */
    size_t train;
    size_t own;           /* the target's place among the inputs, or SIZE_MAX */
    double offset, scale; /* of that input */
    qk_folds rolling;
    bool overlapping;   /* the windows were too few for the gap */
    double least_error; /* a mean squared error below this is rounding */
    uint64_t seed;
    const quark_context *context;
    quark_context quiet;
} qk_cross_validation;

/* Needs at least QK_FEWEST_TRAINING windows to train on. It borrows, and is not freed. */
qk_cross_validation qk_cross_validation_make(const qk_windows *windows, size_t train,
                                             const qk_columns *columns, uint64_t seed,
                                             const quark_context *context);

/* Some training windows, spread evenly, with the cross-validation's folds. */
typedef struct {
    size_t count;
    size_t *picks; /* ascending */
    qk_folds rolling;
} qk_sample;

/* Takes all of them if there are at most `most`, which must be 200 or more. */
quark_status qk_sample_draw(qk_sample *out, const qk_cross_validation *cv, size_t most,
                            quark_error *error);
void qk_sample_free(qk_sample *sample);

/* What searches minimise. */
typedef struct {
    size_t folds;
    double roots[QK_ROLLING_FOLDS]; /* each fold's root mean squared error */
    double log_mse;                 /* twice the logarithm of their mean */
} qk_loss;

/* `residuals` holds label - prediction for each checked window. */
qk_loss qk_sample_loss(const qk_sample *sample, const qk_cross_validation *cv,
                       const double *residuals);
/* Whether the challenger is better by more than the standard error of that gain over the folds. A
 * gain in one fold alone is luck with some rare event, and following it overfits. */
bool qk_loss_beats(const qk_loss *challenger, const qk_loss *holder);

/* Replaces the values with the first rank's. Ranks on unlike processors round differently, yet
 * must decide alike. */
void qk_agree(double *values, size_t count, const qk_cross_validation *cv);

#endif
