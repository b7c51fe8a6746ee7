/* Scores of predictions against their labels, and tests of chance. */
#ifndef QK_FIT_SCORES_H
#define QK_FIT_SCORES_H

#include "data/dataset/windows.h"

/* A figure and its 95% interval, for other independent examples of the same kind. */
typedef struct {
    double value, low, high;
} qk_interval;

typedef enum {
    QK_MSE,
    QK_MAE,
    QK_NMSE,
    QK_RMSE,
    QK_ACCURACY,
    QK_BALANCED_ACCURACY, /* the mean recall of the classes that occur */
    QK_METRICS
} qk_metric;

/* NaN where undefined. The first three have no interval. */
typedef struct {
    qk_interval of[QK_METRICS];
} qk_score;

const char *qk_metric_name(qk_metric metric);

/* How many of that many examples --test holds out. */
double qk_fit_held_out(size_t count, double test);
/* Squared errors must neither overflow when they are added up, nor vanish. */
quark_status qk_fit_check_labels(const qk_windows *windows, size_t target, size_t horizon,
                                 quark_error *error);

/* Of predictions[i * stride]. Examples with no label are left out. */
qk_score qk_score_target(const qk_windows *windows, size_t target, const double *predictions,
                         size_t stride);
/* `predictions` is examples x classes; or, with 0 classes, each example's class. */
qk_score qk_score_classes(const qk_windows *windows, const double *predictions, size_t classes);

/* Wilson's interval for a share of `count` trials. */
qk_interval qk_wilson(double share, double count);
/* The two-sided exact binomial test that wins and losses are equally likely. */
double qk_sign_test(size_t wins, size_t losses);
/* The two-sided test by Student's t that at least two values have a mean of 0. */
double qk_t_test(const double *values, size_t count);

#endif
