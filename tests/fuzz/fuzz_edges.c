/* Edge lists: whatever is accepted must be a simple graph on the given qubits. */
#include "fuzz.h"

#include <string.h>

#include "base/memory.h"
#include "quantum/reservoir/graph.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = qk_alloc(size + 1, 1);
    qk_graph graph;
    quark_error error;
    if (!text)
        return 0;
    memcpy(text, data, size);
    const bool accepted = qk_graph_parse(&graph, text, size, QK_MAX_QUBITS, &error) == QUARK_OK;
    for (size_t e = 0; accepted && e < graph.count; e++) {
        const qk_edge edge = graph.edges[e];
        if (edge.a == edge.b || qk_max(edge.a, edge.b) >= QK_MAX_QUBITS ||
            qk_edges_join(graph.edges, e, edge.a, edge.b))
            abort();
    }
    free(text);
    return 0;
}
