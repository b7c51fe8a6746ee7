/* The order in which a density matrix meets a circuit's gates, so that it holds few qubits at once.
 * A qubit in |0> joins at its first gate, and is traced out after the last that matters. */
#ifndef QK_GATES_SCHEDULE_H
#define QK_GATES_SCHEDULE_H

#include "quantum/engines/gates/primitives.h"

/* A set of qubits, and from QK_FIRST_BIT on of classical bits. */
typedef uint64_t qk_wire_set;
enum { QK_FIRST_BIT = 32 };

/* A gate or measurement that matters. Resets are left out: the qubit has been traced out before. */
typedef struct {
    uint32_t primitive;
    uint32_t last; /* the qubits that are traced out after it */
    bool recorded; /* its bit is read */
} qk_ordered_gate;

typedef struct {
    size_t count;
    qk_ordered_gate *events;
    uint32_t held; /* the qubits of the incoming state that matter */
} qk_gate_order;

/* The qubits whose state must be kept between steps, if `read` is wanted after the last. */
uint32_t qk_carried_qubits(const qk_primitives *list, qk_wire_set read);
/* `carried` come with a state, and the others in |0>. False if memory runs out. Free `events`. */
bool qk_gate_order_make(qk_gate_order *out, const qk_primitives *list, qk_step_stage stage,
                        uint32_t carried, qk_wire_set wanted);

#endif
