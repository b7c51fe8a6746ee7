/* Where a series is cut into windows, and where those are split. */
#ifndef QK_FIT_SERIES_CUT_H
#define QK_FIT_SERIES_CUT_H

#include "learn/fit/options.h"

/* The window is not known yet, so the held-out rows are reckoned generously. */
qk_column_request qk_fit_request_columns(const quark_series *series, const qk_fit_options *options);
/* The window and the stride. The columns are unscaled. No held-out row plays a part. */
quark_status qk_fit_choose_cut(qk_cut *out, const quark_series *series, const qk_columns *columns,
                               const qk_fit_options *options, const quark_context *context,
                               quark_error *error);
/* How many of that many windows train. */
quark_status qk_fit_split(size_t *train, size_t count, double test, quark_error *error);
/* How many of those to leave out, because their labels lie past the first held-out window's last
 * row, where nobody could know them yet. */
size_t qk_fit_gap(const qk_windows *windows, size_t train, size_t horizon);

#endif
