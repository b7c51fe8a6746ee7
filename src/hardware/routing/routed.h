/* A step as gates between the wires of a tile.
 *
 * Every two-qubit gate is a ZZ rotation between one-qubit gates, so a step falls into layers of
 * rotations that commute. A layer takes one pass of the tile's network, or, if that is cheaper, a
 * ladder of CX there and back for each rotation whose qubits are apart. */
#ifndef QK_ROUTING_ROUTED_H
#define QK_ROUTING_ROUTED_H

#include "hardware/routing/network.h"

#define QK_FIXED_ANGLE UINT32_MAX

/* A one-qubit gate, a reset, a measurement, a CX that only moves qubits, or an Rzz. An Rzz whose
 * wires are the same is an Rz on the parity that the wire holds. */
typedef struct {
    qk_gate_kind kind;
    uint16_t wires[2];
    uint16_t qubit; /* of the step; an Rzz's first */
    uint16_t bit;
    uint32_t node; /* that gives the angle, or QK_FIXED_ANGLE */
    double angle;  /* if it is fixed */
} qk_routed_gate;

typedef struct {
    qk_routed_gate *gates;
    size_t count, capacity;
    size_t layers;
    bool crosses; /* it leaves the qubits at the network's other end */
    bool failed;
} qk_routed;

/* The step, for qubits that stand at the network's end, or else at its start. Whether it crosses is
 * the same for both. With `stays` it takes no pass. `step` may be NULL. */
void qk_routed_make(qk_routed *out, const qk_step *step, const qk_network *network,
                    const qk_bank *bank, bool from_end, bool stays);
void qk_routed_free(qk_routed *routed);

#endif
