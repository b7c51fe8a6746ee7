/* A place for a graph of any size on a chip, with every edge on a link. */
#ifndef QK_PLACEMENT_WHOLE_H
#define QK_PLACEMENT_WHOLE_H

#include "hardware/placement/chip.h"

typedef struct {
    size_t qubits, edge_count;
    const qk_edge *edges;
} qk_pattern;

/* The chip's open nodes in ascending order, and its links between their places in that order.
 * `nodes` has room for them all. It stops at `most` edges, and returns how many there are. */
size_t qk_chip_graph(qk_pattern *out, uint16_t *nodes, qk_edge *edges, size_t most,
                     const qk_chip *chip);
/* Whether the pattern takes all the open nodes and fits them in ascending order, as that graph
 * does. If so, `out` has each qubit's node. */
bool qk_place_in_order(uint16_t *out, const qk_chip *chip, const qk_pattern *pattern);
/* Looks, for a bounded time, for the place that errs least among the nodes that are not `taken`,
 * and marks those that it takes. */
quark_status qk_place_whole(uint16_t *out, bool *found, bool *taken, const qk_chip *chip,
                            const qk_pattern *pattern, quark_error *error);

#endif
