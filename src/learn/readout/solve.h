/* Ridge regression as a linear system, with the ridge given or found from a bound on the norm. */
#ifndef QK_READOUT_SOLVE_H
#define QK_READOUT_SOLVE_H

#include "learn/readout/cholesky.h"

/* (matrix + ridge I) x = right. In the dual form these are the Gram matrix K and the labels y, and
 * the fitted function has squared norm x'Kx. In the primal form they are F'F and F'y, for explicit
 * features F, and the squared norm is x'x. */
typedef struct {
    qk_symmetric matrix;
    const double *right;
    double label_squares; /* y'y */
    bool primal;
    size_t outputs;   /* right-hand sides, back to back, which count as one long vector */
    qk_factor *begun; /* NULL, or the factor to extend, whose other rows the matrix writes */
    /* With max_norm above 0, `ridge` is ignored, and x has the least error within that norm. */
    double ridge, max_norm;
} qk_system;

typedef struct {
    double ridge;
    double norm;
    double squared_error; /* summed over the examples */
} qk_solution;

quark_status qk_system_solve(double *x, qk_solution *solution, const qk_system *system,
                             const quark_context *context, quark_error *error);

#endif
