/* The steps that drawing, copying and parsing a bank have in common. */
#ifndef QK_RESERVOIR_BANK_H
#define QK_RESERVOIR_BANK_H

#include "quantum/reservoir/reservoir.h"

/* Bounds that keep every sum finite. */
#define QK_MAX_ANGLE 1e6
#define QK_MAX_PROJECTION 1e100

/* `out` gets all of `shape` but its projection and parameters, which are zeros, and lambdas, which
 * are 1. It shares the steps. Edges that are NULL are theirs. The sizes must be within their
 * limits. */
quark_status qk_bank_create(qk_bank *out, const qk_bank *shape, quark_error *error);
/* Fills bank->paulis and bank->pauli_count, unless there would be too many features. */
quark_status qk_bank_list_paulis(qk_bank *bank, quark_error *error);

/* The parameters of the paper's step, as the lists that its model files have. */
typedef struct {
    const char *key, *each;
    size_t first, count;
} qk_angle_list;

enum { QK_ANGLE_LISTS = 3 };

static inline qk_angle_list qk_paper_angles(const qk_bank *bank, size_t list)
{
    const size_t edges = bank->edge_count, n = bank->qubits;
    const qk_angle_list lists[QK_ANGLE_LISTS] = {
        {"zz", "edge", 0, edges}, {"z", "qubit", edges, n}, {"x", "qubit", edges + n, n}};
    return lists[list];
}

/* The largest locality allowed. A single qubit may have the usual 2, which then means 1. */
static inline size_t qk_most_locality(size_t qubits)
{
    return qubits > 2 ? qubits : 2;
}

#endif
