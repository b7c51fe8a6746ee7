/* The shape of a tile, and a place for it. A wire is one qubit of a tile, and a set of wires is a
 * bit mask. */
#ifndef QK_PLACEMENT_SHAPE_H
#define QK_PLACEMENT_SHAPE_H

#include <stddef.h>
#include <stdint.h>

enum { QK_MAX_WIRES = 64 };

/* What a tile must offer. It need not be connected. */
typedef struct {
    size_t wires;
    uint16_t gates[QK_MAX_WIRES][QK_MAX_WIRES]; /* two-qubit gates in a step; symmetric */
    size_t layers;                              /* of those gates, side by side where they can be */
    size_t last_layer[QK_MAX_WIRES];
    uint64_t read; /* the wires that are measured */
} qk_shape;

/* Adds gates between two wires, after those that they have. */
void qk_shape_join(qk_shape *shape, size_t a, size_t b, size_t gates);

typedef struct {
    uint16_t qubits[QK_MAX_WIRES]; /* of each wire */
    double error;                  /* of a few steps and the readout; only for ranking */
} qk_tile;

/* The lowest member of a set that is not empty, and the number of members. */
static inline size_t qk_set_first(uint64_t set)
{
    return (size_t)__builtin_ctzll(set);
}
static inline size_t qk_set_size(uint64_t set)
{
    return (size_t)__builtin_popcountll(set);
}

#endif
