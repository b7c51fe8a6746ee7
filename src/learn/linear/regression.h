/* Linear ridge regression on an encoder's features. */
#ifndef QK_LINEAR_REGRESSION_H
#define QK_LINEAR_REGRESSION_H

#include "learn/encoders/encoder.h"

typedef struct {
    const qk_encoder *encoder;
    const qk_cross_validation *cv;
    const double *labels; /* one for each training window */
} qk_regression;

typedef struct {
    double ridge;
    qk_loss loss;
    size_t rung; /* its place among the ridges that are tried */
} qk_ridge;

/* Chooses the ridge by rolling validation. `residuals`,
 * unless NULL, gets one for each window that the sample checks. With a `descent` it is a trial:
 * after each fold it follows only the best ridge and its neighbours, and stops if it is abandoned.
 */
quark_status qk_regression_validate(qk_ridge *out, double *residuals,
                                    const qk_regression *regression, const qk_sample *sample,
                                    const qk_descent *descent, quark_error *error);

/* Trains on the first counts[0] windows, the first counts[1], and so on, ascending.
 * weights: solutions x (width + 1), each with its intercept last. */
quark_status qk_regression_train(double *weights, const size_t *counts, size_t solutions,
                                 const qk_regression *regression, double ridge, quark_error *error);

#endif
