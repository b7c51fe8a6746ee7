/* The paper's two theorems, as numbers. */
#ifndef QK_PAPER_THEOREMS_H
#define QK_PAPER_THEOREMS_H

#include "learn/readout/readout.h"

/* Theorem 1: within a norm L <= L* = sqrt(y' K^-1 y), the least training error is at most
 * (1 - L / L*)^2 mean(y^2). Here y are the centred labels. */
typedef struct {
    double norm;      /* L*; NaN for a Nystrom readout, which does not hold every window */
    bool lower_bound; /* K is singular to rounding, so L* is at least `norm` */
    double ceiling;   /* at the readout's own norm; NaN unless L* is known */
    double variance;  /* mean(y^2); NaN for a Nystrom readout */
} qk_interpolant;

quark_status qk_interpolant_find(qk_interpolant *out, const qk_readout *readout,
                                 const quark_context *context, quark_error *error);

/* What Theorem 2 is given. */
typedef struct {
    double norm;        /* Lambda */
    double label_bound; /* Upsilon */
    size_t windows;     /* N; an odd one is left out */
    double delta, beta;
    double nu, xi;
    size_t features; /* R |O| */
    double lambda;   /* the largest of the reservoirs' */
    size_t window;
} qk_premises;

/* Its bound on |true risk - training error| is the sum of three terms. */
typedef struct {
    double delta_prime; /* delta - 4 (N/2 - 1) beta */
    double rademacher;
    double mixing;     /* NaN unless delta_prime > 0 */
    double truncation; /* NaN unless nu > 1 */
    double total;
} qk_terms;

/* Every term is NaN for fewer than two windows. */
qk_terms qk_terms_of(const qk_premises *premises);
/* The shortest window that brings the truncation term within `tolerance`; NaN if none does. */
double qk_window_needed(const qk_premises *premises, double tolerance);

#endif
