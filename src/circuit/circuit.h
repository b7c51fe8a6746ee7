/* A circuit as plain data, for the QASM writer, the compilers, the simulator and providers. */
#ifndef QK_CIRCUIT_CIRCUIT_H
#define QK_CIRCUIT_CIRCUIT_H

#include "reservoir/reservoir.h"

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
    qk_gate_kind kind;
    uint16_t qubits[3]; /* controls first */
    uint16_t bit;       /* where a measurement goes */
    double angle;
} qk_gate;

/* Start from {0}. A failed allocation sticks in `failed`. */
typedef struct {
    size_t qubits;
    size_t bits;
    bool physical; /* qubits are a device's own numbers */
    qk_gate *gates;
    size_t count, capacity;
    bool failed;
} qk_circuit;

void qk_circuit_add(qk_circuit *circuit, qk_gate gate);
/* Empties it and keeps its memory. */
void qk_circuit_clear(qk_circuit *circuit);
void qk_circuit_free(qk_circuit *circuit);

typedef struct {
    size_t depth, one_qubit, two_qubit;
} qk_circuit_size;

qk_circuit_size qk_circuit_measure(const qk_circuit *circuit);

/* The depth of a circuit that realises the whole channel, by the dilation. */
#define QK_DILATION SIZE_MAX

/* One reservoir, driven through one window and read in one setting. Bit j is qubit j. */
typedef struct {
    const qk_bank *bank;
    size_t reservoir;
    const double *rows; /* the window, oldest first */
    size_t depth;       /* k for the trajectory psi_k, or QK_DILATION */
    qk_pauli setting;
} qk_experiment;

/* Replaces `out` with the experiment's circuit, in the method's own gates. */
quark_status qk_circuit_build(qk_circuit *out, const qk_experiment *experiment, quark_error *error);

#endif
