/* Two qubits that are coupled only to each other. However many steps they take, their state is
 * one Rzz on |++>, and then a rotation of each: its Schmidt decomposition. */
#ifndef QK_COMPILE_PAIR_H
#define QK_COMPILE_PAIR_H

#include "quantum/circuit/circuit.h"

/* In time order: Rzz(angle) on |++>; on each end of the edge H, then Rz, Ry and Rz by `turns`. */
typedef struct {
    double angle;
    double turns[2][3];
} qk_pair_state;

/* The state in which a trajectory leaves the ends of an edge. */
qk_pair_state qk_pair_decompose(const qk_experiment *experiment, size_t edge);

#endif
