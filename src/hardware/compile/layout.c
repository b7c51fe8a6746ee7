#include "hardware/compile/layout.h"
#include "base/context.h"
#include "base/memory.h"
#include "hardware/compile/fidelity.h"
#include "hardware/placement/whole.h"
#include "hardware/routing/routing.h"
#include <string.h>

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
    layout->count = qk_min(wanted, layout->device->qubit_count / width);
    for (size_t j = 0; j < n; j++)
        for (size_t tile = 0; tile < layout->count; tile++)
            layout->tiles[tile].qubits[j] = (uint16_t)(tile * width + j);
    qk_network_make_direct(&layout->network, layout->bank);
    return resolve_network(layout, error);
}

/* Leaves no tile if none fits. The dilation's tile is a line, so its network is routed for one. */
static quark_status place_on_chip(qk_layout *layout, size_t wanted, bool good_only,
                                  quark_error *error)
{
    const qk_couplings couplings = qk_couplings_of(layout->bank);
    const bool rzz = qk_layout_uses_rzz(layout);
    qk_chip chip = {0}, line = {0};
    qk_tile example = {0}, *tiles = qk_alloc(wanted, sizeof *tiles);
    qk_shape shape;
    qk_network_free(&layout->network);

    quark_status status = tiles ? qk_chip_of_device(&chip, layout->device, rzz, good_only, error)
                                : qk_no_memory(error);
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
    status = qk_tiles_pack(tiles, &layout->count, wanted, &chip, &shape, error);
    if (layout->count == 0 && !layout->dilation)
        tiles[layout->count++] = example;
    for (size_t i = 0; i < layout->count; i++)
        memcpy(layout->tiles[i].qubits, tiles[i].qubits, sizeof tiles[i].qubits);
cleanup:
    free(tiles);
    qk_chip_free(&line);
    qk_chip_free(&chip);
    return status;
}

/* Leaves no tile if none fits as it is: swaps would deepen every qubit's circuit. */
static quark_status place_wide(qk_layout *layout, size_t wanted, bool good_only, quark_error *error)
{
    qk_network *network = &layout->network;
    qk_network_free(network);
    qk_network_make_direct(network, layout->bank);
    qk_edge *edges = qk_alloc(network->count, sizeof *edges);
    const qk_pattern pattern = {network->wires, network->count, edges};
    for (size_t i = 0; edges && i < network->count; i++)
        edges[i] = (qk_edge){network->moves[i].a, network->moves[i].b};
    qk_chip chip = {0};
    quark_status status = edges ? resolve_network(layout, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status =
            qk_chip_of_device(&chip, layout->device, qk_layout_uses_rzz(layout), good_only, error);
    const bool whole =
        status == QUARK_OK && qk_place_in_order(layout->tiles->qubits, &chip, &pattern);
    layout->count = whole;
    bool taken[QK_MAX_DEVICE_QUBITS] = {0};
    for (bool found = !whole; status == QUARK_OK && found && layout->count < wanted;
         layout->count += found)
        status = qk_place_whole(layout->tiles[layout->count].qubits, &found, taken, &chip, &pattern,
                                error);
    qk_chip_free(&chip);
    free(edges);
    return status;
}

static quark_status place(qk_layout *layout, size_t most_tiles, const quark_context *context,
                          quark_error *error)
{
    const qk_device *device = layout->device;
    const size_t wanted =
        qk_min(most_tiles ? most_tiles : SIZE_MAX, device->qubit_count / layout->bank->qubits);
    if (device->vendor == QK_VENDOR_IONQ)
        return place_on_ions(layout, wanted, error);
    const bool wide = qk_bank_is_wide(layout->bank);
    quark_status status = (wide ? place_wide : place_on_chip)(layout, wanted, true, error);
    if (status != QUARK_OK || layout->count > 0)
        return status;

    status = (wide ? place_wide : place_on_chip)(layout, wanted, false, error);
    if (status == QUARK_OK && layout->count == 0 && wide)
        return qk_bad_input(
            error,
            "no place was found on %s where each coupled pair of the model's %zu qubits has a "
            "working %s link, and past %d qubits no swaps are made; fit with --topology device and "
            "today's --device, with --topology line, or with fewer --qubits",
            device->name, layout->bank->qubits, qk_layout_uses_rzz(layout) ? "rzz" : "cz",
            QK_MAX_STATE_QUBITS);
    if (status == QUARK_OK && layout->count == 0)
        return qk_bad_input(error,
                            "%s has no %s of %zu working qubits with working %s links; choose "
                            "another device, or fit with fewer --qubits",
                            device->name, layout->dilation ? "line" : "connected group",
                            qk_layout_width(layout), qk_layout_uses_rzz(layout) ? "rzz" : "cz");
    if (status == QUARK_OK)
        qk_say(context, wide ? QUARK_LEVEL_INFO : QUARK_LEVEL_WARNING,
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
    device = status == QUARK_OK ? (*out)->device : NULL;
    if (status == QUARK_OK && device)
        status = place(*out, options->most_tiles, context, error);
    if (status == QUARK_OK && device)
        status = qk_layout_finish(*out, error);
    if (status == QUARK_OK && device)
        status = qk_layout_warn(*out, context, error);
    if (status != QUARK_OK) {
        qk_layout_free(*out);
        *out = NULL;
    }
    return status;
}
