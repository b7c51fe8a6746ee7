/* The options of a fit that a run has fixed already. */
#ifndef QK_COMPARE_FIXED_H
#define QK_COMPARE_FIXED_H

#include <quark/fit.h>

/* Refuses any that was changed from its initial value. `given` may be NULL. */
quark_status qk_refuse_fixed_options(const quark_fit_options *given, quark_error *error);

#endif
