/* From what the caller asked for to what is fitted. */
#ifndef QK_FIT_OPTIONS_H
#define QK_FIT_OPTIONS_H

#include "learn/model/model.h"
#include <string.h>

static inline bool qk_wants_linear(const quark_fit_options *options)
{
    return options->readout && strcmp(options->readout, "linear") == 0;
}

/* Reads and checks the caller's options, and fills the defaults that do not depend on the data. The
 * number of reservoirs may stay 0, since it depends on the design. */
quark_status qk_fit_options_read(quark_fit_options *out, const quark_fit_options *given,
                                 quark_error *error);
/* The window is not known yet, so the held-out rows are reckoned generously. */
qk_column_request qk_fit_request_columns(const quark_series *series,
                                         const quark_fit_options *options);
/* The window and the stride. The columns are unscaled. No held-out row plays a part. */
quark_status qk_fit_choose_cut(qk_cut *out, const quark_series *series, const qk_columns *columns,
                               const quark_fit_options *options, const quark_context *context,
                               quark_error *error);
/* How many of that many windows train. */
quark_status qk_fit_split(size_t *train, size_t count, double test, quark_error *error);
/* How many of those to leave out, because their labels lie past the first held-out window's last
 * row, where nobody could know them yet. */
size_t qk_fit_gap(const qk_windows *windows, size_t train, size_t horizon);
/* Draws the reservoirs at a gain and a spread of 1. */
quark_status qk_fit_draw(qk_bank *out, const quark_fit_options *options, size_t window,
                         size_t inputs, quark_error *error);

#endif
