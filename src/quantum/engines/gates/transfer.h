/* A circuit's action on a density matrix, which is held as the real numbers <P>, one for each Pauli
 * string P. A rotation by t about G turns each P that anticommutes with G towards iGP, by t. So the
 * circuit is a list of plane rotations between slots of memory.
 *
 * Clifford gates only rename the slots, and cost nothing. Strings that are known to be 0, or that
 * nothing reads, get no slot. No slot is used twice, so the list can be run backwards. */
#ifndef QK_GATES_TRANSFER_H
#define QK_GATES_TRANSFER_H

#include "quantum/engines/gates/schedule.h"

typedef struct {
    qk_wire_set x, z;
} qk_pauli_string;

typedef struct {
    uint32_t a, b;
} qk_slot_pair;

/* For each of its pairs, (a, b) becomes (a cos t + b sin t, b cos t - a sin t); or a becomes b. */
typedef struct {
    uint32_t primitive; /* whose angle is t, or QK_COPY */
    size_t end;         /* of its pairs, which follow those of the one before */
} qk_transfer_pass;

#define QK_COPY UINT32_MAX

typedef struct {
    uint32_t slot;
    float sign;
} qk_signed_slot;

/* The first slots hold the incoming state, and the one after them holds 0. A state's string number
 * i has a letter for each carried qubit, by the digits of i in base 4: I, X, Z, Y. */
typedef struct {
    size_t inputs, slots;
    size_t count, output_count;
    qk_transfer_pass *sweeps;
    qk_slot_pair *pairs;
    qk_signed_slot *outputs;
} qk_transfer;

typedef struct {
    const qk_primitives *list;
    qk_step_stage stage;
    uint32_t carried;
    const qk_pauli_string *outputs; /* NULL: the state of the carried qubits */
    size_t count;
} qk_transfer_request;

/* Free `out` after a failure too. */
quark_status qk_transfer_compile(qk_transfer *out, const qk_transfer_request *request,
                                 quark_error *error);
void qk_transfer_free(qk_transfer *transfer);
/* The error for a density matrix of too many qubits. */
quark_status qk_refuse_mixed(quark_error *error);
/* String number `index` on those qubits. */
qk_pauli_string qk_pauli_string_at(size_t index, uint32_t qubits);

#endif
