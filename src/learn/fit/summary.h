/* The summary of a fit: its text, its JSON and its tables. */
#ifndef QK_FIT_SUMMARY_H
#define QK_FIT_SUMMARY_H

#include "learn/fit/repeats.h"

quark_status qk_fit_summarise(quark_summary **out, const qk_fitting *fit, const qk_repeats *repeats,
                              quark_error *error);

#endif
