/* Symmetric matrices, held row by row as their lower triangles, and their Cholesky factors. */
#ifndef QK_READOUT_CHOLESKY_H
#define QK_READOUT_CHOLESKY_H

#include "base/context.h"

/* A positive semidefinite matrix that can be written out again, as factoring overwrites it. */
typedef struct {
    size_t size;
    void (*write)(double *out, size_t size, const void *source, const quark_context *context);
    const void *source;
    const char *task; /* if not NULL, factoring reports its progress under this name */
} qk_symmetric;

/* factor (size x size) gets the L of L L' = matrix + ridge I. While a pivot is lost in rounding,
 * the ridge is raised tenfold and the work repeated. */
quark_status qk_cholesky(double *factor, double *ridge, const qk_symmetric *matrix,
                         const quark_context *context, quark_error *error);

/* The factor of a leading block, which is the leading block of the whole factor. */
typedef struct {
    double *values;
    size_t stride; /* between rows */
    size_t size;   /* the rows factored so far */
    double ridge;
} qk_factor;

/* As qk_cholesky, for the rows from factor->size to matrix->size. `write` must fill just those, at
 * the factor's stride. Raising the ridge puts factor->size back to 0. */
quark_status qk_cholesky_extend(qk_factor *factor, const qk_symmetric *matrix,
                                const quark_context *context, quark_error *error);

/* Replaces each of `count` vectors x, of length `size`, by (L L')^-1 x. L is the leading block of
 * `factor`. The rows of both are `stride` apart. */
void qk_cholesky_solve(double *vectors, size_t count, size_t size, const double *factor,
                       size_t stride, const quark_context *context);

/* Scales row and column i of a lower triangle by the root of weights[i], unless they are NULL. */
void qk_symmetric_weigh(double *matrix, size_t size, const double *weights);

/* sums (width x width) += rows' rows, for rows of count x width. */
void qk_symmetric_add(double *sums, const double *rows, size_t count, size_t width,
                      const quark_context *context);

#endif
