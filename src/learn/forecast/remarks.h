/* What a forecast tells its user: whose it is, what it assumes, and which bounds it met. */
#ifndef QK_FORECAST_REMARKS_H
#define QK_FORECAST_REMARKS_H

#include "learn/forecast/combination.h"

/* `shares` is NULL for a forecast by the model alone. */
void qk_phrase_shares(qk_buffer *out, const quark_model *model, size_t target,
                      const qk_shares *shares, const qk_seasons *seasons);
void qk_remark_on_inputs(const quark_model *model, const qk_forecast_inputs *inputs, size_t steps,
                         const quark_context *context);
void qk_remark_on_bounds(const char *target, const qk_bounds *bounds, bool met_floor,
                         bool met_ceiling, const quark_context *context);

#endif
