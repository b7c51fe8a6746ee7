/* Several targets of one series. They share the reservoirs, the kernel and its centres, so one set
 * of circuits and one kernel row serve them all. Each has its own linear term and ridge, and so a
 * fitting of its own, whose model is a view of the real one with that target alone. */
#ifndef QK_FIT_TARGETS_H
#define QK_FIT_TARGETS_H

#include "learn/fit/fitting.h"

/* qk_fitting_train, for any number of targets. */
quark_status qk_fitting_train_targets(qk_fitting *fitting, qk_encoder *quantum, quark_error *error);
/* Scores what was trained, and completes the model for forecasts. */
quark_status qk_fitting_complete(qk_fitting *fitting, quark_error *error);
/* Everything but the model. */
void qk_fitting_free(qk_fitting *fitting);

#endif
