/* A step as plain data: the circuit that one row, or one patch of rows, drives. */
#ifndef QK_STEP_STEP_H
#define QK_STEP_STEP_H

#include "base/string_list.h"
#include "quantum/step/expression.h"
#include "quantum/step/gate.h"

/* Any gate but CCX and CSWAP: the parser writes all others with these, up to a global phase. */
typedef struct {
    qk_gate_kind kind;
    uint16_t qubits[2]; /* the control first */
    uint16_t bit;       /* where a measurement goes */
    uint32_t angle;     /* a node, if the gate has an angle */
    uint32_t line;      /* of the statement that it came from, from 1 */
} qk_operation;

/* It never changes once it is made, so its owners share it. */
typedef struct {
    char *text; /* the OpenQASM that it was read from */
    size_t qubits, bits;
    size_t data_inputs;    /* one more than the highest j of an input xj */
    qk_strings parameters; /* the other inputs, in the order of their declarations */
    qk_expressions angles;
    size_t count;
    qk_operation *operations;
    size_t edge_count;
    qk_edge *edges; /* the pairs that a gate joins, each once, as its first gate has them */
    bool resets, measures;
    _Atomic size_t owners;
} qk_step;

/* Adds an owner, and returns the step. Both take NULL. */
qk_step *qk_step_share(qk_step *step);
void qk_step_free(qk_step *step);
/* Whether they have the same qubits, parameters and operations, however their texts differ. */
bool qk_step_equal(const qk_step *a, const qk_step *b);

#endif
