/* How noisy each feature will be, from the exact states of a few windows. */
#ifndef QK_SHADOWS_PILOT_H
#define QK_SHADOWS_PILOT_H

#include "shadows/noise.h"
#include "shadows/planner.h"

/* For each feature: the variance of its estimate, and the mean square of the expectation that its
 * circuits measure. `noise` may be NULL. There must be a window. */
quark_status qk_pilot_run(qk_moments *out, const qk_planner *planner, const qk_noise *noise,
                          const qk_windows *windows, const quark_context *context,
                          quark_error *error);

#endif
