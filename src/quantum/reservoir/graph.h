/* Which qubits are coupled. */
#ifndef QK_RESERVOIR_GRAPH_H
#define QK_RESERVOIR_GRAPH_H

#include "quantum/reservoir/reservoir.h"

typedef struct {
    size_t count;
    size_t repeats; /* edges that were given again, either way round, and left out */
    qk_edge edges[QK_MAX_EDGES];
} qk_graph;

/* A line, a ring or an edge list, at a path or as JSON itself, on qubits below `qubits`. NULL is a
 * line. */
quark_status qk_graph_choose(qk_graph *out, const char *topology, size_t qubits,
                             quark_error *error);
/* An edge list as text, a pair to a line, or as JSON. It overwrites `text`, which has room
 * for a NUL after `length` bytes. */
quark_status qk_graph_parse(qk_graph *out, char *text, size_t length, size_t qubits,
                            quark_error *error);
/* An array of pairs. */
quark_status qk_graph_from_json(qk_graph *out, const cJSON *pairs, size_t qubits,
                                quark_error *error);
/* The edge between two qubits, either way round, or `count`. */
size_t qk_edge_find(const qk_edge *edges, size_t count, size_t a, size_t b);

static inline bool qk_edges_join(const qk_edge *edges, size_t count, size_t a, size_t b)
{
    return qk_edge_find(edges, count, a, b) < count;
}

#endif
