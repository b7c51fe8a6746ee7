/* Leave-one-out predictions of kernel ridge regression, from one factorisation for all outputs. */
#ifndef QK_READOUT_LEAVE_ONE_OUT_H
#define QK_READOUT_LEAVE_ONE_OUT_H

#include "learn/readout/cholesky.h"

/* predictions and labels: outputs x gram->size, for at least two examples. Prediction i is that of
 * a readout trained on all the others, with their mean label m as its intercept. With
 * G = (gram + ridge I)^-1, it is y_i - (G (y - m))_i / G_ii. */
quark_status qk_leave_one_out(double *predictions, const qk_symmetric *gram, double ridge,
                              const double *labels, size_t outputs, const quark_context *context,
                              quark_error *error);

/* A qk_symmetric's `write` for a source that holds the matrix itself. */
void qk_symmetric_copy(double *out, size_t size, const void *source, const quark_context *context);

#endif
