/* Fitting with the reservoirs of another model: a run's, or the one that --model names. */
#ifndef QK_FIT_KEPT_H
#define QK_FIT_KEPT_H

#include "learn/model/model.h"
#include <quark/fit.h>

/* Refuses the caller's options that a run has settled; or else those that a kept model has. */
quark_status qk_fit_refuse_settled(const quark_fit_options *given, bool by_run, quark_error *error);

typedef struct {
    quark_model *model;
    qk_buffer targets, inputs; /* as options name them */
} qk_kept_model;

/* Reads options->model, and gives its window and columns to the options that are not set. Free
 * `out` even after a failure. */
quark_status qk_kept_model_open(qk_kept_model *out, quark_fit_options *options, bool sequences,
                                const quark_context *context, quark_error *error);
void qk_kept_model_free(qk_kept_model *kept);

/* Refuses columns that are not as many as the reservoirs take. `same` tells whether they are the
 * model's own, which then keep its scaling. */
quark_status qk_kept_columns_check(bool *same, const quark_model *kept, const qk_columns *columns,
                                   quark_error *error);

#endif
