#include "learn/fit/topology.h"

#include <string.h>

#include "base/memory.h"
#include "hardware/device/device.h"
#include "hardware/placement/whole.h"
#include "quantum/reservoir/reservoir.h"

static quark_status take_chip(quark_fit_options *options, qk_buffer *text, const qk_chip *chip,
                              const char *name, quark_error *error)
{
    uint16_t nodes[QK_MAX_DEVICE_QUBITS];
    qk_pattern graph;
    qk_edge *edges = qk_alloc(QK_MAX_EDGES, sizeof *edges);
    if (!edges)
        return qk_no_memory(error);
    const size_t links = qk_chip_graph(&graph, nodes, edges, QK_MAX_EDGES, chip);
    qk_buffer_puts(text, "[");
    for (size_t e = 0; e < graph.edge_count; e++)
        qk_buffer_printf(text, "%s[%zu,%zu]", e ? "," : "", edges[e].a, edges[e].b);
    qk_buffer_puts(text, "]");
    free(edges);
    if (graph.qubits == 0 || graph.qubits > QK_MAX_QUBITS || links > QK_MAX_EDGES)
        return qk_over_limit(error,
                             "%s has %zu working qubits and %zu links, and a reservoir has 1 to %d "
                             "and at most %d; give --qubits, and another --topology",
                             name, graph.qubits, links, QK_MAX_QUBITS, QK_MAX_EDGES);
    if (options->qubits && options->qubits != graph.qubits)
        return qk_bad_input(error,
                            "--topology device takes all the %zu working qubits of %s, and "
                            "--qubits is %zu; leave one of them out",
                            graph.qubits, name, options->qubits);
    options->qubits = graph.qubits;
    options->topology = qk_buffer_text(text);
    return qk_buffer_check(text, error);
}

quark_status qk_fit_take_topology(quark_fit_options *options, qk_buffer *edges, quark_error *error)
{
    if (!options->topology || strcmp(options->topology, "device") != 0)
        return QUARK_OK;
    if (!options->device)
        return qk_bad_input(error, "--topology device couples a device's qubits; add --device "
                                   "FILE, which `quark backends PROVIDER:NAME --save FILE` writes");
    qk_device *device = NULL;
    qk_chip chip = {0};
    quark_status status = qk_device_load(&device, options->device, error);
    if (status == QUARK_OK)
        status = qk_chip_of_device(&chip, device, false, false, error);
    if (status == QUARK_OK)
        status = take_chip(options, edges, &chip, device->name, error);
    qk_chip_free(&chip);
    qk_device_free(device);
    return status;
}
