/* The rows that a forecast starts from, and what is known of the inputs after them. */
#ifndef QK_FORECAST_INPUTS_H
#define QK_FORECAST_INPUTS_H

#include "learn/model/model.h"

typedef struct {
    size_t *columns; /* as qk_columns_find gives them */
    size_t rows;     /* of the series, up to the last with a target; the forecast follows them */
    qk_windows past; /* those rows, scaled and filled */
    size_t known_steps;
    double *future; /* known_steps x inputs, scaled; NaN where unknown, and for a target */
} qk_forecast_inputs;

/* The future comes from last rows that lack the target, and then from `future` unless it is NULL.
 * Free `out` after a failure too. */
quark_status qk_forecast_inputs_read(qk_forecast_inputs *out, const quark_model *model,
                                     const quark_series *series, const quark_series *future,
                                     size_t steps, const quark_context *context,
                                     quark_error *error);
void qk_forecast_inputs_free(qk_forecast_inputs *inputs);

bool qk_input_is_target(const qk_columns *columns, size_t input);
/* An input's scaled value `step` rows after the first `origin` rows, if the real forecast knows it
 * at that step; else NaN. */
double qk_known_input(const qk_forecast_inputs *inputs, size_t origin, size_t step, size_t input);

#endif
