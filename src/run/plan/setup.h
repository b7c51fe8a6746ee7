/* From a model, a series and options to everything that planning a run needs. */
#ifndef QK_PLAN_SETUP_H
#define QK_PLAN_SETUP_H

#include "run/plan/target.h"

/* It points into itself, so a copy is only a view of the original. */
typedef struct {
    quark_run_options options;
    const quark_series *series; /* lent */
    qk_record record;
    qk_target target;
    qk_planner *planner;
    qk_windows windows;
    qk_device *saved_device;
    const quark_context *context;
    bool dry_run;
} qk_setup;

/* Start from {0}, or with dry_run or target.backend set. Free it even after a failure. */
quark_status qk_setup_make(qk_setup *setup, const quark_model *model, const quark_series *series,
                           const quark_run_options *options, const quark_context *context,
                           quark_error *error);
void qk_setup_free(qk_setup *setup);

#endif
