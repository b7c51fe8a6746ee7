/* A circuit as plain data, for the QASM writer, the compilers, the simulator and providers. */
#ifndef QK_CIRCUIT_CIRCUIT_H
#define QK_CIRCUIT_CIRCUIT_H

#include "quantum/reservoir/reservoir.h"

typedef struct {
    qk_gate_kind kind;
    uint16_t qubits[3]; /* controls first */
    uint16_t bit;       /* where a measurement goes */
    double angle;
} qk_gate;

/* No circuit has more qubits, or more bits. */
enum { QK_MAX_CIRCUIT_QUBITS = 4096 };

/* Start from {0}. A failed allocation sticks in `failed`. */
typedef struct {
    size_t qubits;
    size_t bits;
    bool physical; /* qubits are a device's own numbers */
    qk_gate *gates;
    size_t count, capacity;
    bool failed;
} qk_circuit;

/* Raises `qubits` and `bits` to cover the gate. */
void qk_circuit_add(qk_circuit *circuit, qk_gate gate);
/* Empties it and keeps its memory. */
void qk_circuit_clear(qk_circuit *circuit);
void qk_circuit_free(qk_circuit *circuit);

typedef struct {
    size_t depth, one_qubit, two_qubit;
} qk_circuit_size;

/* A gate on three qubits counts as the CX gates it is made of: 6 for ccx, 8 for cswap. Resets and
 * measurements add to the depth only. */
qk_circuit_size qk_circuit_measure(const qk_circuit *circuit);

/* A circuit that measures the readout error prepares 1 where its setting has X, and 0 elsewhere. */
static inline unsigned qk_prepared_bit(const qk_setting *state, size_t qubit)
{
    return state->blocks[qubit / 32].x >> qubit % 32 & 1;
}

/* The depth of a circuit that realises the whole channel, by the dilation. */
#define QK_DILATION SIZE_MAX

/* One reservoir, driven through one window and read in one setting. Bit j is qubit j. */
typedef struct {
    const qk_bank *bank;
    size_t reservoir;
    const double *rows; /* the window, oldest first */
    size_t depth;       /* k for the trajectory psi_k, or QK_DILATION */
    qk_setting setting;
} qk_experiment;

/* The number of steps, which take the window's last rows. */
size_t qk_experiment_steps(const qk_experiment *experiment);
/* The angle of Ry on each qubit in a step, counted from 0. */
void qk_experiment_encode(double *angles, const qk_experiment *experiment, size_t step);
/* The angle of Ry that makes the dilation's coin 1 with probability 1 - lambda. */
double qk_coin_angle(double lambda);

/* The statements of the templates, read once for all the circuits of one width. */
typedef struct qk_circuit_templates qk_circuit_templates;

/* Free it even after a failure. */
quark_status qk_templates_read(qk_circuit_templates **out, size_t qubits, quark_error *error);
void qk_templates_free(qk_circuit_templates *templates);

/* Replaces `out` with the experiment's circuit, in the method's own gates. The dilation's qubits
 * are the reservoir's n, then n ancillas, then the coin. */
quark_status qk_circuit_build(qk_circuit *out, const qk_circuit_templates *templates,
                              const qk_experiment *experiment, quark_error *error);

#endif
