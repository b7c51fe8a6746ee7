/* A connected part of a circuit, rewritten to need as little memory as it can.
 *
 * A qubit holds a slot of the state only from its first gate with another qubit to its last. The
 * dilation's ancillas thus take turns in one slot, and 2n+1 qubits need n+2. */
#ifndef QK_SIM_PROGRAM_H
#define QK_SIM_PROGRAM_H

#include "quantum/circuit/unitary.h"

enum { QK_MAX_SLOTS = QK_MAX_STATE_QUBITS + 2 };

typedef enum {
    QK_OP_SINGLE,     /* `matrix` on slot 0 */
    QK_OP_PHASE,      /* matrix.at[bit of slot 0][bit of slot 1] multiplies each amplitude */
    QK_OP_EXCHANGE,   /* among the slots' bits, the patterns `from` and `to` change places */
    QK_OP_DISCARD,    /* slot 0 is traced out, and set to |0> */
    QK_OP_DEPOLARIZE, /* with probability `chance` the slots become fully mixed */
    QK_OP_RELAX       /* slot 0 decays with probability `chance`; `coherence` scales X and Y */
} qk_op_kind;

typedef struct {
    qk_op_kind kind;
    uint8_t width;
    uint8_t slots[3];
    union {
        qk_operator matrix;
        struct {
            uint32_t mask, from, to;
        };
        struct {
            double chance, coherence;
        };
    };
} qk_op;

typedef struct {
    size_t slot, bit;
    double flip[2]; /* P(the other value is read | it is i) */
} qk_measured_bit;

typedef struct {
    size_t slots;
    qk_op *ops;
    size_t count, capacity;
    bool mixed; /* it discards, or has noise */
    bool failed;
    qk_measured_bit measured_bits[QK_MAX_SLOTS];
    size_t measured_bit_count;
} qk_program;

void qk_program_add(qk_program *program, qk_op op);

#endif
