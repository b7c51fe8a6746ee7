/* The gates of which steps and circuits are made. Qubit j is bit j of a basis index, and
 * R_P(t) = exp(-i t P / 2). */
#ifndef QK_STEP_GATE_H
#define QK_STEP_GATE_H

#include <quark/common.h>

typedef enum {
    QK_GATE_H,
    QK_GATE_X,
    QK_GATE_SX,
    QK_GATE_SDG,
    QK_GATE_RX,
    QK_GATE_RY,
    QK_GATE_RZ,
    QK_GATE_CX,
    QK_GATE_CZ,
    QK_GATE_RZZ,
    QK_GATE_CCX,
    QK_GATE_CSWAP,
    QK_GATE_RESET,
    QK_GATE_MEASURE
} qk_gate_kind;

typedef struct {
    const char *name; /* in OpenQASM */
    size_t qubits;
    bool has_angle;
    size_t entanglers; /* the two-qubit gates that it is made of */
} qk_gate_type;

const qk_gate_type *qk_gate_type_of(qk_gate_kind kind);

typedef struct {
    size_t a, b;
} qk_edge;

#endif
