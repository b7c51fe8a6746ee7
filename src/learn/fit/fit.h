/* Training on features that are given. */
#ifndef QK_FIT_FIT_H
#define QK_FIT_FIT_H

#include "learn/fit/measurements.h"
#include <quark/fit.h>

/* As quark_fit. Windows with no label are left out. */
quark_status qk_fit_readout(quark_model **model, quark_summary **summary,
                            const qk_measurements *run, const quark_fit_options *options,
                            const quark_context *context, quark_error *error);

#endif
