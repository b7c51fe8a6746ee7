/* Scores on the held-out sequences, their uncertainty, and what they say of the quantum features.
 */
#ifndef QK_FIT_SEQUENCES_SCORES_H
#define QK_FIT_SEQUENCES_SCORES_H

#include "learn/fit/sequences/fitting.h"

/* A figure and its 95% interval, for other sequences of the same kind. NaN where undefined. */
typedef struct {
    double value, low, high;
} qk_interval;

/* Wilson's interval for a share of `count` trials. */
qk_interval qk_wilson(double share, double count);
/* The two-sided exact binomial test that wins and losses are equally likely. */
double qk_sign_test(size_t wins, size_t losses);

typedef struct {
    qk_interval accuracy, balanced_accuracy;
} qk_class_scores;

typedef struct {
    double mse, mae, nmse;
    qk_interval rmse;
} qk_target_scores;

const char *qk_method_name(const qk_supervised *fit, qk_method method);
/* `predictions` is examples x outputs. Balanced accuracy is the mean recall of the classes that
 * occur. */
qk_class_scores qk_score_classes(const qk_windows *windows, const double *predictions,
                                 size_t classes);
qk_target_scores qk_score_target(const qk_labelled *set, const double *predictions, size_t target);
/* Fills the model's record of the training, with the verdict. */
quark_status qk_supervised_judge(qk_supervised *fit, quark_error *error);

#endif
