/* The paper's input process and its four labels. */
#ifndef QK_GENERATE_VARMA_H
#define QK_GENERATE_VARMA_H

#include "base/error.h"
#include <quark/result.h>

enum { QK_VARMA_ORDER = 3, QK_VARMA_MAX_DIMENSION = 256, QK_VARMA_LABELS = 4 };

/* Z(t) = sum_i Phi_i Z(t-i) + e(t) + sum_j Theta_j e(t-j), with e standard normal; X = tanh Z. */
typedef struct {
    size_t dimension;
    double *phi;   /* QK_VARMA_ORDER matrices, each row by row; their 2-norms sum to 0.7 */
    double *theta; /* the same; the 2-norm of Theta_j is 0.5^j */
    double *u, *v; /* the labels' orthonormal directions; v = u in one dimension */
} qk_varma;

/* The parameters depend on the seed and the dimension alone. */
quark_status qk_varma_draw(qk_varma *out, size_t dimension, uint64_t seed, quark_error *error);
void qk_varma_free(qk_varma *process);
/* Columns x1..xd, last, next, exp, volterra. A longer table begins with the shorter one. */
quark_status qk_varma_generate(quark_table **out, const qk_varma *process, size_t rows,
                               size_t window, uint64_t seed, quark_error *error);

#endif
