/* Leave-one-out predictions of kernel ridge regression, from one factorisation for all outputs. */
#ifndef QK_READOUT_LEAVE_ONE_OUT_H
#define QK_READOUT_LEAVE_ONE_OUT_H

#include "learn/readout/readout.h"

/* predictions: outputs x count, for at least two examples, whose features are not read. Prediction
 * i is that of a readout trained on all the others, with their mean label m as its intercept. With
 * G = (gram + ridge I)^-1, it is y_i - (G (y - m))_i / G_ii. `gram` is weighed as the examples are.
 */
quark_status qk_leave_one_out(double *predictions, const qk_symmetric *gram, double ridge,
                              const qk_examples *examples, const quark_context *context,
                              quark_error *error);

#endif
