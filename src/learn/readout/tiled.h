/* The exact solve of a large kernel ridge regression, in 0.28 of its Gram matrix's memory. */
#ifndef QK_READOUT_TILED_H
#define QK_READOUT_TILED_H

#include "learn/readout/readout.h"
#include "learn/readout/solve.h"

/* The most numbers that qk_tiled_solve holds at once. */
double qk_tiled_numbers(size_t count);
/* Fills the weights of a readout whose centres are all the examples. The labels must be centred,
 * and unweighted. The ridge is raised as qk_cholesky raises it. */
quark_status qk_tiled_solve(qk_readout *readout, qk_solution *solution, const double *labels,
                            double ridge, const quark_context *context, quark_error *error);

#endif
