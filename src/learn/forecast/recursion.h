/* The model's own forecasts, which feed each prediction back as the next row. */
#ifndef QK_FORECAST_RECURSION_H
#define QK_FORECAST_RECURSION_H

#include "learn/forecast/bounds.h"
#include "learn/forecast/inputs.h"

typedef struct {
    const quark_model *model;
    const qk_forecast_inputs *inputs;
    const qk_bounds *bounds; /* for each target */
    const quark_context *context;
} qk_recursion;

/* From after the first `origins[i]` rows of the past. out: targets x count x steps. */
quark_status qk_recursion_forecast(double *out, const qk_recursion *recursion,
                                   const size_t *origins, size_t count, size_t steps,
                                   quark_error *error);
/* From after the last row, with the half widths of intervals that the model's stored errors give.
 * Each output is targets x steps. */
quark_status qk_recursion_simulate(double *out, double *half_widths, const qk_recursion *recursion,
                                   size_t steps, double level, uint64_t seed, quark_error *error);

#endif
