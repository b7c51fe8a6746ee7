#include "base/context.h"
#include "base/memory.h"
#include "device/routing.h"
#include "device/tiles.h"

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
    qk_layout layout = {bank, device, options->dilation, options->fractional, .count = !device};
    *out = NULL;
    const quark_status status = device ? check_options(&layout, error)
                                       : qk_blueprint_read(&layout.blueprint, bank->qubits, error);
    if (status == QUARK_OK)
        layout.tiles =
            qk_alloc(device ? device->qubit_count / bank->qubits : 0, sizeof *layout.tiles);
    *out = layout.tiles ? qk_copy(&layout, 1, sizeof layout) : NULL;
    if (*out)
        return QUARK_OK;
    free(layout.tiles);
    qk_blueprint_free(layout.blueprint);
    return status == QUARK_OK ? qk_no_memory(error) : status;
}

static quark_status resolve_network(qk_layout *layout, quark_error *error)
{
    if (layout->network.failed)
        return qk_no_memory(error);
    if (!qk_network_resolve(&layout->network, layout->bank))
        return qk_fail(error, QUARK_ERROR_NUMERIC,
                       "the routing for %s does not give the model's couplings, which is a fault "
                       "in quark; please report it with the model and the device",
                       layout->device->name);
    return QUARK_OK;
}

/* Every ion is linked to every other, so tiles are blocks of qubits. */
static quark_status place_on_ions(qk_layout *layout, size_t wanted, quark_error *error)
{
    const size_t n = layout->bank->qubits, width = qk_layout_width(layout);
    if (!layout->device->qubits[0].usable || (width > 1 && !layout->device->links[0].usable))
        return qk_bad_input(error,
                            "by its characterization %s gives no signal at all; choose another "
                            "device, or save this one again",
                            layout->device->name);
    layout->network.wires = n;
    layout->count = qk_min(wanted, layout->device->qubit_count / width);
    for (size_t j = 0; j < n; j++) {
        layout->network.start[j] = (uint8_t)j;
        for (size_t tile = 0; tile < layout->count; tile++)
            layout->tiles[tile].qubits[j] = (uint16_t)(tile * width + j);
    }
    qk_network_add_layer(&layout->network, qk_couplings_of(layout->bank), layout->network.start);
    return resolve_network(layout, error);
}

/* Leaves no tile if none fits. The dilation's tile is a line, so its network is routed for one. */
static quark_status place_on_chip(qk_layout *layout, size_t wanted, bool choosy, quark_error *error)
{
    const qk_couplings couplings = qk_couplings_of(layout->bank);
    const bool rzz = qk_layout_uses_rzz(layout);
    qk_chip chip = {0}, line = {0};
    qk_tile example = {0};
    qk_shape shape;
    qk_network_free(&layout->network);

    quark_status status = qk_chip_of_device(&chip, layout->device, rzz, choosy, error);
    if (status == QUARK_OK && layout->dilation)
        status = qk_chip_of_line(&line, couplings.qubits, error);
    if (status == QUARK_OK)
        status = qk_route(&layout->network, &example, layout->dilation ? &line : &chip, &couplings,
                          rzz, error);
    if (status != QUARK_OK || layout->network.wires == 0)
        goto cleanup;
    status = resolve_network(layout, error);
    if (status != QUARK_OK)
        goto cleanup;
    qk_layout_shape(&shape, layout);
    status = qk_tiles_pack(layout->tiles, &layout->count, wanted, &chip, &shape, error);
    if (layout->count == 0 && !layout->dilation)
        layout->tiles[layout->count++] = example;
cleanup:
    qk_chip_free(&line);
    qk_chip_free(&chip);
    return status;
}

static quark_status place(qk_layout *layout, size_t most_tiles, const quark_context *context,
                          quark_error *error)
{
    const qk_device *device = layout->device;
    const size_t wanted =
        qk_min(most_tiles ? most_tiles : SIZE_MAX, device->qubit_count / layout->bank->qubits);
    if (on_ions(layout))
        return place_on_ions(layout, wanted, error);
    quark_status status = place_on_chip(layout, wanted, true, error);
    if (status != QUARK_OK || layout->count > 0)
        return status;

    status = place_on_chip(layout, wanted, false, error);
    if (status == QUARK_OK && layout->count == 0)
        return qk_bad_input(error,
                            "%s has no %s of %zu working qubits with working %s links; choose "
                            "another device, or fit with fewer --qubits",
                            device->name, layout->dilation ? "line" : "connected group",
                            qk_layout_width(layout), qk_layout_uses_rzz(layout) ? "rzz" : "cz");
    if (status == QUARK_OK)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the model does not fit on the good qubits of %s, so some with large errors are "
               "used; another device, or fewer --qubits, would give better features",
               device->name);
    return status;
}

quark_status qk_layout_create(qk_layout **out, const qk_device *device, const qk_bank *bank,
                              const qk_layout_options *options, const quark_context *context,
                              quark_error *error)
{
    quark_status status = qk_layout_begin(out, device, bank, options, error);
    if (status == QUARK_OK && device)
        status = place(*out, options->most_tiles, context, error);
    if (status == QUARK_OK && device)
        status = qk_layout_warn(*out, context, error);
    if (status != QUARK_OK) {
        qk_layout_free(*out);
        *out = NULL;
    }
    return status;
}

size_t qk_layout_tiles(const qk_layout *layout)
{
    return layout->count;
}

void qk_layout_free(qk_layout *layout)
{
    if (!layout)
        return;
    qk_network_free(&layout->network);
    qk_blueprint_free(layout->blueprint);
    free(layout->tiles);
    free(layout);
}
