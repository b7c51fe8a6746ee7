/* The summary of a fit: its text, its JSON and its tables. */
#ifndef QK_FIT_SUMMARY_H
#define QK_FIT_SUMMARY_H

#include "learn/fit/repeats.h"

/* `series` is NULL for a run. */
quark_status qk_fit_summarise(quark_summary **out, const qk_fitting *fit, const qk_repeats *repeats,
                              const quark_series *series, quark_error *error);

#endif
