/* The order in which a part's blocks are run. A wire takes a slot of the state only from its first
 * block to its last, so a good order sweeps a narrow frontier across a wide or long circuit. */
#ifndef QK_SIM_SWEEP_H
#define QK_SIM_SWEEP_H

#include "hardware/simulator/blocks.h"

typedef struct {
    uint32_t *blocks; /* free it */
    size_t slots;     /* the most wires that are held at once */
    double work;      /* the sum over blocks of 2^(wires held) */
} qk_block_order;

/* Searches longer the more `shots` can gain from it, and while it needs more than `wanted` slots.
 * The result depends on nothing else. */
quark_status qk_sweep_find(qk_block_order *out, const qk_subcircuit *part, size_t shots,
                           size_t wanted, quark_error *error);

#endif
