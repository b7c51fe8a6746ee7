/* Sharing a state's shots among its depths.
 *
 * A stratum is a range of depths that one circuit for each setting serves. Each of those circuits
 * draws its depth from the range, by weight, so nothing is biased however few strata there are.
 * Heavy depths get a stratum to themselves, and light ones share. */
#ifndef QK_MEASUREMENT_STRATA_H
#define QK_MEASUREMENT_STRATA_H

#include "quantum/reservoir/reservoir.h"

enum { QK_MAX_STRATA = 128, QK_MAX_SHOT_VALUES = 6 };

/* The variance of a Pauli's expectation between depths, and its square, as assumed before any
 * input is seen. A random state of five qubits has 1/33. */
#define QK_TYPICAL_SQUARE 0.04

typedef struct {
    size_t first, last; /* depths */
    double weight;
    double purity; /* the sum of its depths' squared weights */
    size_t shots;  /* of each circuit, but for */
    size_t raised; /* this many, which take up the remainder with */
    size_t raised_shots;
} qk_stratum;

/* One reservoir's strata. */
typedef struct {
    size_t cut;  /* the deepest trajectory, which also carries the weight of deeper ones */
    double mass; /* the weight that is measured; the rest is psi_0's, which is known */
    size_t count;
    qk_stratum items[QK_MAX_STRATA];
} qk_strata;

/* Groups depths 1..cut into at most `most` strata, and into fewer if that costs little when each
 * setting has `shots` in all. */
quark_status qk_strata_group(qk_strata *out, double lambda, size_t cut, size_t most, size_t shots,
                             quark_error *error);
/* Shares `shots` among each reservoir's strata, of `width` circuits each, by weight. All the
 * circuits' shots take at most QK_MAX_SHOT_VALUES values, and fewer if that costs little. */
void qk_strata_allot(qk_strata *all, size_t reservoirs, size_t width, size_t shots);
/* The mean of 1/shots over a stratum's circuits. */
double qk_stratum_inverse_shots(const qk_stratum *stratum, size_t width);

#endif
