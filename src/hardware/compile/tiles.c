#include "hardware/compile/tiles.h"
#include "base/memory.h"
#include <math.h>

static bool on_ions(const qk_layout *layout)
{
    return layout->device->vendor == QK_VENDOR_IONQ;
}

bool qk_layout_uses_rzz(const qk_layout *layout)
{
    return on_ions(layout) || (layout->fractional && layout->device->has_rzz);
}

size_t qk_layout_width(const qk_layout *layout)
{
    const size_t n = layout->bank->qubits;
    if (on_ions(layout))
        return n + (layout->dilation ? layout->bank->window * (n + 1) : 0);
    return layout->dilation ? n + 2 : qk_max(n, layout->network.wires);
}

void qk_layout_shape(qk_shape *out, const qk_layout *layout)
{
    enum { CHANNEL_GATES = 6 }; /* on a link, in the mean, as the coin and the ancilla pass */
    const qk_network *network = &layout->network;
    *out = (qk_shape){.wires = on_ions(layout) ? network->wires : qk_layout_width(layout)};
    for (size_t i = 0; i < network->count; i++) {
        const qk_move *move = &network->moves[i];
        qk_shape_join(out, move->a, move->b, qk_move_gates(move, qk_layout_uses_rzz(layout)));
    }
    for (size_t wire = 1; layout->dilation && wire < out->wires; wire++)
        qk_shape_join(out, wire - 1, wire, CHANNEL_GATES);
    for (size_t j = 0; j < layout->bank->qubits; j++)
        out->read |= UINT64_C(1) << network->end[j];
}

static quark_status check_options(const qk_layout *layout, quark_error *error)
{
    const qk_device *device = layout->device;
    const size_t n = layout->bank->qubits, width = qk_layout_width(layout);
    if (layout->fractional && !device->has_rx && !device->has_rzz)
        return qk_bad_input(error, "%s offers neither rx nor rzz; leave out --fractional",
                            device->name);
    if (layout->dilation && !on_ions(layout) && !device->has_reset)
        return qk_bad_input(error,
                            "%s has no reset, which the dilation needs; use --reset trajectory",
                            device->name);
    if (layout->dilation && on_ions(layout) && width > device->qubit_count)
        return qk_bad_input(error,
                            "%s has no reset, so the dilation takes %zu fresh ancillas and a coin "
                            "for each of its %zu steps: %zu + %zu x %zu = %zu qubits, and the "
                            "device has %zu; use --reset trajectory, which takes %zu",
                            device->name, n, layout->bank->window, n, layout->bank->window, n + 1,
                            width, device->qubit_count, n);
    if (width > device->qubit_count)
        return qk_bad_input(error,
                            "the model needs %zu qubits, and %s has %zu; choose a larger device, "
                            "or fit with fewer --qubits",
                            width, device->name, device->qubit_count);
    return QUARK_OK;
}

quark_status qk_layout_begin(qk_layout **out, const qk_device *device, const qk_bank *bank,
                             const qk_layout_options *options, quark_error *error)
{
    qk_layout layout = {bank,
                        device,
                        options->dilation,
                        options->fractional,
                        .timed = options->most_tiles == 0,
                        .count = !device};
    *out = NULL;
    const quark_status status = device ? check_options(&layout, error)
                                       : qk_templates_read(&layout.templates, bank->qubits, error);
    if (status == QUARK_OK)
        layout.tiles =
            qk_alloc(device ? device->qubit_count / bank->qubits : 0, sizeof *layout.tiles);
    *out = layout.tiles ? qk_copy(&layout, 1, sizeof layout) : NULL;
    if (*out)
        return QUARK_OK;
    free(layout.tiles);
    qk_templates_free(layout.templates);
    return status == QUARK_OK ? qk_no_memory(error) : status;
}

size_t qk_layout_tiles(const qk_layout *layout)
{
    return layout->count;
}

/* A step has a rotation on each qubit and a gate for each move, and a last rotation sets the basis.
 * The dilation's channel adds 4 two-qubit and at most 8 one-qubit gates for each qubit. */
static double ion_tile_seconds(const qk_layout *layout, size_t depth)
{
    const qk_device *device = layout->device;
    const double n = (double)layout->bank->qubits, single = device->qubits[0].gate_time;
    const double pair = device->link_count ? device->links[0].time : 0;
    const double step = n * single + (double)layout->network.count * pair;
    if (depth == QK_DILATION)
        return (double)layout->bank->window * (step + n * (4 * pair + 8 * single)) + n * single;
    return (double)depth * step + n * single;
}

/* IonQ's compiler chooses the order of the gates, so any ion may wait for the whole shot. */
size_t qk_layout_coherent_tiles(const qk_layout *layout, size_t depth)
{
    if (!layout->device || !on_ions(layout))
        return layout->count;
    const double fit = 0.1 * layout->device->qubits[0].t2 / ion_tile_seconds(layout, depth);
    return (size_t)fmax(1, fmin((double)layout->count, fit));
}

size_t qk_layout_tiles_at(const qk_layout *layout, size_t depth)
{
    return layout->timed ? qk_layout_coherent_tiles(layout, depth) : layout->count;
}

void qk_layout_free(qk_layout *layout)
{
    if (!layout)
        return;
    qk_network_free(&layout->network);
    qk_templates_free(layout->templates);
    free(layout->tiles);
    free(layout);
}
