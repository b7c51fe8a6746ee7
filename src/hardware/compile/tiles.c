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

size_t qk_layout_wires(const qk_layout *layout)
{
    return on_ions(layout) ? layout->network.wires : qk_layout_width(layout);
}

void qk_layout_shape(qk_shape *out, const qk_layout *layout)
{
    enum { CHANNEL_GATES = 6 }; /* on a link, in the mean, as the coin and the ancilla pass */
    const qk_network *network = &layout->network;
    *out = (qk_shape){.wires = qk_layout_wires(layout)};
    for (size_t i = 0; i < network->count; i++) {
        const qk_move *move = &network->moves[i];
        qk_shape_join(out, move->a, move->b, qk_move_gates(move, qk_layout_uses_rzz(layout)));
    }
    for (size_t wire = 1; layout->dilation && wire < out->wires; wire++)
        qk_shape_join(out, wire - 1, wire, CHANNEL_GATES);
    for (size_t j = 0; j < layout->bank->qubits; j++)
        out->read |= UINT64_C(1) << network->end[j];
}

static quark_status check_resets(const qk_layout *layout, quark_error *error)
{
    const qk_step *step = layout->bank->step;
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++)
        if (!layout->device->has_reset &&
            (at->kind == QK_GATE_RESET || at->kind == QK_GATE_MEASURE))
            return qk_bad_input(error,
                                "line %u of the step has a %s, and %s cannot reset or measure a "
                                "qubit in mid-circuit; choose a device that has a reset, as most "
                                "of IBM's do, or a step with neither",
                                at->line, at->kind == QK_GATE_RESET ? "reset" : "measurement",
                                layout->device->name);
    return QUARK_OK;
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
    return check_resets(layout, error);
}

quark_status qk_layout_begin(qk_layout **out, const qk_device *device, const qk_bank *bank,
                             const qk_layout_options *options, quark_error *error)
{
    const size_t needed = options->dilation ? 2 * bank->qubits + 1 : bank->qubits;
    *out = NULL;
    if (device && device->bare && device->qubit_count < needed)
        return qk_bad_input(
            error, "the circuits need %zu qubits, and the device has %zu; raise its \"qubits\"",
            needed, device->qubit_count);
    /* A bare device takes circuits as they are. */
    device = device && device->bare ? NULL : device;
    qk_layout layout = {bank,
                        device,
                        options->dilation,
                        options->fractional,
                        .timed = options->most_tiles == 0,
                        .count = !device};
    const quark_status status = device ? check_options(&layout, error) : QUARK_OK;
    if (status == QUARK_OK)
        layout.tiles =
            qk_alloc(device ? device->qubit_count / bank->qubits : 0, sizeof *layout.tiles);
    *out = layout.tiles ? qk_copy(&layout, 1, sizeof layout) : NULL;
    if (*out)
        return QUARK_OK;
    free(layout.tiles);
    return status == QUARK_OK ? qk_no_memory(error) : status;
}

/* Pairs that are coupled to no others, stay pure, and finish side by side. */
static bool find_lone_pairs(qk_layout *layout)
{
    const qk_bank *bank = layout->bank;
    const qk_network *network = &layout->network;
    size_t *degrees = qk_alloc(bank->qubits, sizeof *degrees);
    layout->partners = qk_alloc(bank->qubits, sizeof *layout->partners);
    const bool ready = degrees && layout->partners;
    for (size_t j = 0; ready && j < bank->qubits; j++)
        layout->partners[j] = (uint16_t)j;
    for (size_t pass = 0; ready && pass < 2; pass++)
        for (const qk_move *m = network->moves; m < network->moves + network->count; m++) {
            if (m->kind == QK_MOVE_CX)
                continue;
            const size_t a = bank->edges[m->edge].a, b = bank->edges[m->edge].b;
            const bool beside = (m->a == network->end[a] && m->b == network->end[b]) ||
                                (m->a == network->end[b] && m->b == network->end[a]);
            if (pass == 0) {
                degrees[a]++;
                degrees[b]++;
            } else if (beside && degrees[a] == 1 && degrees[b] == 1) {
                layout->partners[a] = (uint16_t)b;
                layout->partners[b] = (uint16_t)a;
            }
        }
    free(degrees);
    return ready;
}

quark_status qk_layout_finish(qk_layout *layout, quark_error *error)
{
    const qk_bank *bank = layout->bank;
    bool failed = false;
    for (size_t end = 0; end < 2; end++) {
        qk_routed_make(&layout->step[end], bank->step, &layout->network, bank, end, false);
        qk_routed_make(&layout->prepare[end], bank->prepare, &layout->network, bank, end, true);
        failed |= layout->step[end].failed || layout->prepare[end].failed;
    }
    if (!on_ions(layout) && !bank->step->resets && !bank->step->measures)
        failed |= !find_lone_pairs(layout);
    return failed ? qk_no_memory(error) : QUARK_OK;
}

size_t qk_layout_tiles(const qk_layout *layout)
{
    return layout->count;
}

/* A layer has a rotation on each qubit before its two-qubit gates, and a last rotation sets the
 * basis. The dilation's channel adds 4 two-qubit and at most 8 one-qubit gates for each qubit. */
static double ion_tile_seconds(const qk_layout *layout, size_t depth)
{
    const qk_device *device = layout->device;
    const double n = (double)layout->bank->qubits, single = device->qubits[0].gate_time;
    const double pair = device->link_count ? device->links[0].time : 0;
    double step = (double)qk_max(layout->step->layers, 1) * n * single;
    for (size_t i = 0; i < layout->step->count; i++)
        step += layout->step->gates[i].kind == QK_GATE_RZZ ? pair : 0;
    if (layout->dilation)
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
    for (size_t end = 0; end < 2; end++) {
        qk_routed_free(&layout->step[end]);
        qk_routed_free(&layout->prepare[end]);
    }
    free(layout->partners);
    free(layout->tiles);
    free(layout);
}
