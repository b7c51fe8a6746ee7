/* Bringing every coupled pair of qubits together on a chip, with few swaps.
 *
 * The ZZ rotations commute, so a pair may meet at any time. A swap takes 3 CX; 2 if one side is
 * a spare qubit in |0>; and a swap with its pair's own rotation takes 3 together. */
#ifndef QK_ROUTING_SWAPS_H
#define QK_ROUTING_SWAPS_H

#include "hardware/placement/chip.h"
#include "hardware/routing/network.h"

enum { QK_MAX_SWAPS = 2048 };

typedef struct {
    uint16_t start[QK_MAX_STATE_QUBITS]; /* each qubit's first node */
    size_t count;
    uint16_t swaps[QK_MAX_SWAPS][2]; /* nodes; the first holds a qubit */
    size_t extra;                    /* two-qubit gates beyond those of the rotations */
    size_t nodes;                    /* how many it touches */
} qk_swap_plan;

/* The best plan that a bounded, repeatable search finds. False if it finds none. */
bool qk_swaps_search(qk_swap_plan *out, const qk_chip *chip, const qk_couplings *couplings,
                     bool rzz);

#endif
