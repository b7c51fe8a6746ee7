/* One-qubit gates as matrices, for the compiler and the simulator. */
#ifndef QK_CIRCUIT_UNITARY_H
#define QK_CIRCUIT_UNITARY_H

#include "quantum/circuit/circuit.h"

/* C's own complex product checks for infinities, which costs more than the product. */
typedef struct {
    double re, im;
} qk_complex;

static inline qk_complex qk_complex_sum(qk_complex a, qk_complex b)
{
    return (qk_complex){a.re + b.re, a.im + b.im};
}
static inline qk_complex qk_complex_product(qk_complex a, qk_complex b)
{
    return (qk_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
static inline qk_complex qk_complex_scale(qk_complex a, double factor)
{
    return (qk_complex){a.re * factor, a.im * factor};
}
static inline qk_complex qk_complex_conjugate(qk_complex a)
{
    return (qk_complex){a.re, -a.im};
}
static inline double qk_complex_norm(qk_complex a)
{
    return a.re * a.re + a.im * a.im;
}
/* a x + b y */
static inline qk_complex qk_complex_combine(qk_complex a, qk_complex x, qk_complex b, qk_complex y)
{
    return qk_complex_sum(qk_complex_product(a, x), qk_complex_product(b, y));
}

typedef struct {
    qk_complex at[2][2]; /* row, column */
} qk_operator;

#define QK_IDENTITY ((qk_operator){{{{1, 0}, {0, 0}}, {{0, 0}, {1, 0}}}})

/* Of a one-qubit unitary gate, up to a global phase. */
qk_operator qk_operator_of(qk_gate_kind kind, double angle);
/* Makes `first` be followed by `next`. */
void qk_operator_then(qk_operator *first, const qk_operator *next);

#endif
