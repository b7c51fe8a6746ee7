/* A circuit as the simulator sees it: only the gates that a measurement depends on, in parts that
 * no gate joins, and within a part in blocks on one or two qubits. */
#ifndef QK_SIM_BLOCKS_H
#define QK_SIM_BLOCKS_H

#include "hardware/device/check.h"

#define QK_NONE UINT32_MAX

typedef struct {
    qk_gate gate; /* on one or two qubits */
    qk_idle idle;
    bool crosstalk;   /* it is an error, and has none of its own */
    bool overwritten; /* a later measurement goes to the same bit */
    bool needed;
    uint8_t ends;  /* bit i: nothing needs the state of its qubit i afterwards */
    uint32_t next; /* in its block */
} qk_block_gate;

/* A wire is a qubit from its start, or from a reset, to the last gate that needs it. A block's
 * measurements come after its other gates. */
typedef struct {
    uint8_t width;
    uint16_t qubits[2];
    uint32_t wires[2];
    uint32_t before[2], after[2]; /* the blocks beside it on each wire, or QK_NONE */
    bool measures[2], records[2]; /* it measures; into a bit that nothing overwrites */
    uint32_t first, last;         /* gates */
} qk_block;

/* Each block comes after those before it on its wires. Blocks and wires count from 0. */
typedef struct {
    const qk_block_gate *gates; /* the whole circuit's */
    qk_block *blocks;
    uint32_t count, wires, qubits;
} qk_subcircuit;

typedef quark_status (*qk_part_visitor)(const qk_subcircuit *part, void *user, quark_error *error);

/* `device` may be NULL; otherwise the circuit must pass its check. */
quark_status qk_parts_visit(const qk_circuit *circuit, const qk_device *device,
                            qk_part_visitor visit, void *user, quark_error *error);

#endif
