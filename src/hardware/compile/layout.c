#include "hardware/compile/layout.h"
#include "base/context.h"
#include "base/memory.h"
#include "hardware/compile/fidelity.h"
#include "hardware/routing/routing.h"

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
static quark_status place_on_chip(qk_layout *layout, size_t wanted, bool good_only,
                                  quark_error *error)
{
    const qk_couplings couplings = qk_couplings_of(layout->bank);
    const bool rzz = qk_layout_uses_rzz(layout);
    qk_chip chip = {0}, line = {0};
    qk_tile example = {0};
    qk_shape shape;
    qk_network_free(&layout->network);

    quark_status status = qk_chip_of_device(&chip, layout->device, rzz, good_only, error);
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
    if (device->vendor == QK_VENDOR_IONQ)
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
