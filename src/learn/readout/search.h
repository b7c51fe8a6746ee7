/* The paper's way of choosing the kernel. */
#ifndef QK_READOUT_SEARCH_H
#define QK_READOUT_SEARCH_H

#include "learn/readout/readout.h"
#include "learn/readout/validate.h"

typedef struct {
    double nu, xi, ridge;
    double mse; /* on the validation rows */
} qk_choice;

/* The ridge under which the paper compares kernels. */
#define QK_PAPER_RIDGE 1e-6

/* The paper's tuner: nu in {0.5, 1.5, 2.5, 5}, and for each a bounded search of log xi over
 * [1e-3, 1e3], scored on a shuffled fifth of the rows. It takes some 60 factorisations, so past
 * 2,000 rows it draws that many.
 *
 * choices: one for each target. On entry a value that is NaN is open and any other is fixed; an
 * open ridge becomes QK_PAPER_RIDGE. The features must be at hand. */
quark_status qk_search_paper(qk_choice *choices, const qk_examples *examples, uint64_t seed,
                             const quark_context *context, quark_error *error);

#endif
