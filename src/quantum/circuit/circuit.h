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

/* One reservoir, driven through one window and read in one setting: bit j is qubit j. A step that
 * measures is not read again, and each step has bits of its own, after those of the one before. */
typedef struct {
    const qk_bank *bank;
    size_t reservoir;
    const double *rows; /* the window; a depth beyond it reads the rows before */
    size_t depth;       /* k for the trajectory psi_k, whose steps take the last rows */
    qk_setting setting;
    bool dilation; /* the whole channel on the whole window, in place of a trajectory */
} qk_experiment;

size_t qk_experiment_steps(const qk_experiment *experiment);
/* Room for qk_experiment_evaluate, or NULL. */
double *qk_experiment_values(const qk_experiment *experiment);
/* The value of each of the step's expressions in one step, counted from 0. */
quark_status qk_experiment_evaluate(double *values, const qk_experiment *experiment, size_t index,
                                    quark_error *error);
/* The angle of Ry that makes the dilation's coin 1 with probability 1 - lambda. */
double qk_coin_angle(double lambda);

typedef enum { QK_PART_PREPARE, QK_PART_STEP, QK_PART_CHANNEL, QK_PART_READING } qk_part_kind;

typedef struct {
    qk_part_kind kind;
    size_t first_gate;
} qk_circuit_part;

typedef struct {
    size_t count;
    qk_circuit_part *items; /* for the caller to free, even after a failure */
} qk_circuit_parts;

/* Replaces `out` with the experiment's circuit, in the step's own gates. The dilation's qubits are
 * the reservoir's n, then n ancillas, then the coin. `parts` may be NULL. */
quark_status qk_circuit_build(qk_circuit *out, qk_circuit_parts *parts,
                              const qk_experiment *experiment, quark_error *error);

#endif
