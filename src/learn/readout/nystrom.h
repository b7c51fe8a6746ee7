/* Ridge regression on every example, from sums over explicit features: those of a kernel within
 * the span of a few centres, or a linear readout's own. */
#ifndef QK_READOUT_NYSTROM_H
#define QK_READOUT_NYSTROM_H

#include "learn/readout/readout.h"
#include "learn/readout/solve.h"

/* The most numbers that qk_nystrom_solve holds at once. */
double qk_nystrom_numbers(size_t centres, size_t width);
/* Fills the weights of a readout that has its kernel and centres, or their origin if it is linear.
 * The labels must be centred, and scaled by the roots of the weights. Features are taken a block at
 * a time, so memory does not grow with their number. */
quark_status qk_nystrom_solve(qk_readout *readout, qk_solution *solution,
                              const qk_examples *examples, const qk_readout_recipe *recipe,
                              const quark_context *context, quark_error *error);

#endif
