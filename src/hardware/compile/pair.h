/* Two qubits that are coupled only to each other. However many steps they take, their state is
 * one Rzz on |++>, and then a rotation of each: its Schmidt decomposition. */
#ifndef QK_COMPILE_PAIR_H
#define QK_COMPILE_PAIR_H

#include "quantum/circuit/unitary.h"

/* A pair's state is a matrix: its row is the bit of end 0, and its column that of end 1. */
#define QK_PAIR_START ((qk_operator){{{{1, 0}, {0, 0}}, {{0, 0}, {0, 0}}}})

/* Applies a one-qubit gate to an end, or an Rzz to both. */
void qk_pair_apply(qk_operator *state, size_t end, qk_gate_kind kind, double angle);

/* In time order: Rzz(angle) on |++>; on each end of the edge H, then Rz, Ry and Rz by `turns`. */
typedef struct {
    double angle;
    double turns[2][3];
} qk_pair_circuit;

qk_pair_circuit qk_pair_decompose(qk_operator state);

#endif
