/* Linear ridge regression with a free intercept, from running sums. Solving does not disturb the
 * sums, so rolling folds are: add rows, solve for each ridge, add more. */
#ifndef QK_READOUT_LINEAR_H
#define QK_READOUT_LINEAR_H

#include "base/context.h"

typedef struct qk_linear qk_linear;

/* Holds width^2 numbers, however many rows are added. */
quark_status qk_linear_create(qk_linear **out, size_t width, quark_error *error);
void qk_linear_free(qk_linear *linear);
/* rows: count x width. */
quark_status qk_linear_add(qk_linear *linear, const double *rows, const double *labels,
                           size_t count, const quark_context *context, quark_error *error);
/* Minimises the sum of squared errors plus ridge |w|^2, as scikit-learn's Ridge does. `weights`
 * gets width + 1 numbers, the intercept last. A ridge too small to solve with is raised. */
quark_status qk_linear_solve(double *weights, const qk_linear *linear, double ridge,
                             const quark_context *context, quark_error *error);
double qk_linear_predict(const double *weights, const double *row, size_t width);

#endif
