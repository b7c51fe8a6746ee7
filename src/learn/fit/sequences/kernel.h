/* Tuning a kernel readout on labelled examples by its leave-one-out error, and training it. */
#ifndef QK_FIT_SEQUENCES_KERNEL_H
#define QK_FIT_SEQUENCES_KERNEL_H

#include "learn/fit/sequences/examples.h"
#include "learn/readout/readout.h"

/* A row of features for each example. */
typedef struct {
    const qk_labelled *set;
    const double *features;
    size_t width;
} qk_rows;

/* Chooses the xi and ridge that `recipe` leaves open, and if `thorough` its nu too. The xi of a
 * linear recipe, if given, is the size of a row. `losses`, unless NULL, gets each example's
 * leave-one-out loss. It takes some 15 factorisations, or 50. */
quark_status qk_kernel_tune(qk_readout_recipe *recipe, double *losses, const qk_rows *rows,
                            bool thorough, const quark_context *context, quark_error *error);
/* Tunes on a stratified sample, and trains on all. */
quark_status qk_kernel_train(qk_readout **out, qk_readout_recipe recipe, const qk_rows *rows,
                             bool thorough, const quark_context *context, quark_error *error);

#endif
