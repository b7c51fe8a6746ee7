/* The best place on a chip for one connected component of a shape, by branch and bound. */
#ifndef QK_PLACEMENT_EMBEDDING_H
#define QK_PLACEMENT_EMBEDDING_H

#include "hardware/placement/chip.h"
#include "hardware/placement/shape.h"

typedef struct {
    const qk_chip *chip;
    const qk_shape *shape;
    uint64_t neighbours[QK_MAX_WIRES];
    uint64_t component[QK_MAX_WIRES]; /* the wires that each is connected to */
    uint8_t distances[QK_MAX_WIRES][QK_MAX_WIRES];
    uint8_t orders[QK_MAX_WIRES][QK_MAX_WIRES]; /* in which to place a component, from each wire */
    double single_gates[QK_MAX_WIRES];

    bool taken[QK_MAX_DEVICE_QUBITS];
    double penalties[QK_MAX_DEVICE_QUBITS]; /* added to the cost of using each node */
    size_t work;                            /* places tried so far */
} qk_embedder;

void qk_embedder_init(qk_embedder *embedder, const qk_chip *chip, const qk_shape *shape);
/* Looks, for a bounded time, for places for the component of `wire` that put that wire on `node`.
 * One that costs less than *cost replaces it, and that component's part of the tile. */
void qk_embed(qk_tile *tile, double *cost, qk_embedder *embedder, size_t wire, size_t node);
/* The error of a tile whose components are all placed. */
double qk_embedder_error(const qk_embedder *embedder, const qk_tile *tile);

#endif
