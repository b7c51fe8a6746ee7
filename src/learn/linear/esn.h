/* The echo state network baseline: a classical reservoir with a linear readout. */
#ifndef QK_LINEAR_ESN_H
#define QK_LINEAR_ESN_H

#include "learn/validation/cross_validation.h"

enum { QK_ESN_MOST_UNITS = 2000 };

/* Tunes a network of that many units, trains it, and predicts each held-out window. It tries its
 * starting designs, and then at most `trials` more. */
quark_status qk_esn_predict(double *out, const qk_cross_validation *cv, size_t units, size_t trials,
                            quark_error *error);

#endif
