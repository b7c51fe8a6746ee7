/* How a kernel reads every Pauli in few passes over a state.
 *
 * For P = (x, z), <P> = i^|x & z| sum_i (-1)^(i . z) conj(psi[i ^ x]) psi[i]. Paulis with the same
 * x share the products. A marginal sums them over the states and over every bit of i that none of
 * its Paulis touches; a Walsh-Hadamard transform of what is left then holds all their values.
 * Terms i and i ^ x are conjugate, so one bit of x, the pivot, is held at 0.
 *
 * Masks and indices here count vectors: the qubits that lie within a vector are shifted out. */
#ifndef QK_ENGINES_MARGINALS_H
#define QK_ENGINES_MARGINALS_H

#include "quantum/step/pauli.h"

typedef struct {
    size_t flip, lane_flip; /* x, between and within vectors */
    size_t pivot;           /* one bit of flip, or 0 if it has none */
    size_t keep;            /* the bits not summed over */
    size_t first, size;     /* its entries among those of all marginals */
} qk_marginal;

/* Where one Pauli's value ends up. */
typedef struct {
    size_t entry;
    size_t lane_signs; /* z within a vector */
    bool imaginary;
    double factor;
} qk_pauli_entry;

typedef struct {
    size_t count, entries, pauli_count;
    qk_marginal *marginals;
    qk_pauli_entry *readings; /* for each Pauli */

} qk_marginals;

/* Each marginal keeps one of the lowest two bits, if there is one besides its pivot, and has room
 * for an even number of entries. False if memory runs out; free `out` in either case. */
bool qk_marginals_plan(qk_marginals *out, const qk_masks *paulis, size_t count, size_t qubits,
                       size_t lane_qubits);
void qk_marginals_free(qk_marginals *plan);

/* The bits of `value` under `mask`, moved together. */
static inline size_t qk_gather_bits(size_t value, size_t mask)
{
    size_t gathered = 0;
    for (size_t place = 1; value & mask; mask &= mask - 1, place *= 2)
        gathered |= value & mask & -mask ? place : 0;
    return gathered;
}

#endif
