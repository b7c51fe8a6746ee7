/* A part of a circuit as operations on the slots of a state, with the device's errors among them.
 */
#ifndef QK_SIM_PROGRAM_H
#define QK_SIM_PROGRAM_H

#include "hardware/simulator/blocks.h"
#include "quantum/circuit/unitary.h"

enum { QK_MAX_SLOTS = 26 };

typedef enum {
    QK_OP_SINGLE, /* `matrix` */
    QK_OP_CZ,
    QK_OP_ZZ, /* `turn` multiplies the amplitudes whose two bits differ */
    QK_OP_MEASURE,
    /* Errors, each with its `chance`. */
    QK_OP_DEPOLARIZE, /* the slots become fully mixed */
    QK_OP_FLIP,       /* X */
    QK_OP_DEPHASE,    /* Z */
    QK_OP_DECAY       /* |1> falls to |0> */
} qk_op_kind;

typedef struct {
    double flip[2]; /* P(the other value is read | it is i) */
    uint32_t bit;   /* QK_NONE: nobody sees the value */
    bool clears;    /* the slot is left in |0>, and is free */
} qk_reading;

typedef struct {
    qk_op_kind kind;
    uint8_t width;
    uint8_t slots[2];
    union {
        qk_operator matrix;
        qk_complex turn;
        qk_reading reading;
        double chance;
    };
} qk_op;

/* Start from {0}, and free `ops`. */
typedef struct {
    size_t slots;
    qk_op *ops;
    size_t count, capacity;
    bool mixed; /* its operations measure or err */
    bool failed;
    /* Measurements that were put off until after the operations, by slot. */
    qk_reading readings[QK_MAX_SLOTS];
    uint32_t read;
} qk_program;

/* Both replace `out`. `device` may be NULL. They must need at most QK_MAX_SLOTS. */
void qk_program_in_order(qk_program *out, const qk_subcircuit *part, const qk_device *device,
                         const uint32_t *order);
/* In the blocks' own order, with every reading put off. */
void qk_program_read_last(qk_program *out, const qk_subcircuit *part, const qk_device *device);
/* The slots that this takes; SIZE_MAX if a qubit goes on after it is read. */
size_t qk_slots_read_last(const qk_subcircuit *part);

#endif
