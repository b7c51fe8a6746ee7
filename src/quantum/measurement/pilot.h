/* How noisy each feature will be, from the exact states of a few windows. */
#ifndef QK_MEASUREMENT_PILOT_H
#define QK_MEASUREMENT_PILOT_H

#include "quantum/measurement/planner.h"
#include "quantum/noise/noise.h"

enum { QK_PILOT_WINDOWS = 6 };

/* A view of a few windows, spread evenly, which borrows `ends`. There must be a window. */
qk_windows qk_pilot_windows(size_t ends[QK_PILOT_WINDOWS], const qk_windows *windows);

/* For each feature of a mixture: the variance of its estimate, and the mean square of the
 * expectation that its circuits measure. `noise` may be NULL. There must be a window. */
quark_status qk_pilot_run(qk_stratum_moments *out, const qk_planner *planner, const qk_noise *noise,
                          const qk_windows *windows, const quark_context *context,
                          quark_error *error);

#endif
