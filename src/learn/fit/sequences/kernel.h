/* Tuning a kernel readout on labelled examples by its leave-one-out error, and training it. */
#ifndef QK_FIT_SEQUENCES_KERNEL_H
#define QK_FIT_SEQUENCES_KERNEL_H

#include "learn/fit/sequences/examples.h"
#include "learn/readout/readout.h"
#include <quark/fit.h>

/* Chooses the xi and ridge that `fixed` leaves open, and if `thorough` its nu too. `losses`, unless
 * NULL, gets each example's leave-one-out loss. It takes some 15 factorisations, or 50. */
quark_status qk_kernel_tune(qk_readout_recipe *out, double *losses, const qk_labelled *set,
                            const double *features, size_t width, const quark_fit_options *fixed,
                            bool thorough, const quark_context *context, quark_error *error);
/* Tunes on a stratified sample, and trains on all. */
quark_status qk_kernel_train(qk_readout **out, const qk_labelled *set, const qk_columns *columns,
                             const double *features, size_t width, const quark_fit_options *fixed,
                             bool thorough, const quark_context *context, quark_error *error);

#endif
