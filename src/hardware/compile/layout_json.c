/* A layout as a run keeps it. What is read back is checked as if a stranger wrote it. */
#include "base/memory.h"
#include "hardware/compile/layout.h"
#include <string.h>

static const char *const move_names[] = {
    [QK_MOVE_CX] = "cx", [QK_MOVE_PHASE] = "rz", [QK_MOVE_ZZ] = "rzz"};

void qk_layout_write(qk_json *json, const char *key, const qk_layout *layout)
{
    const qk_network *network = &layout->network;
    double values[QK_MAX_QUBITS];
    qk_json_object(json, key);
    if (!layout->device) {
        qk_json_object_end(json);
        return;
    }
    qk_json_bool(json, "dilation", layout->dilation);
    qk_json_bool(json, "fractional", layout->fractional);
    qk_json_size(json, "wires", network->wires);
    for (size_t j = 0; j < layout->bank->qubits; j++)
        values[j] = network->start[j];
    qk_json_numbers(json, "start", values, layout->bank->qubits);

    qk_json_array(json, "moves");
    for (size_t i = 0; i < network->count; i++) {
        qk_json_array(json, NULL);
        qk_json_string(json, NULL, move_names[network->moves[i].kind]);
        qk_json_size(json, NULL, network->moves[i].a);
        qk_json_size(json, NULL, network->moves[i].b);
        qk_json_array_end(json);
    }
    qk_json_array_end(json);

    qk_json_array(json, "tiles");
    for (size_t tile = 0; tile < layout->count; tile++) {
        for (size_t wire = 0; wire < qk_layout_wires(layout); wire++)
            values[wire] = layout->tiles[tile].qubits[wire];
        qk_json_numbers(json, NULL, values, qk_layout_wires(layout));
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* False unless `item` and those after it are exactly `count` whole numbers below `limit`. */
static bool read_indices(size_t *out, const cJSON *item, size_t count, size_t limit)
{
    for (size_t i = 0; i < count; i++, item = item->next)
        if (!item || !qk_json_to_size(&out[i], item, limit - 1))
            return false;
    return !item;
}

static const cJSON *first_of(const cJSON *array)
{
    return cJSON_IsArray(array) ? array->child : NULL;
}

static bool read_move(qk_layout *layout, const cJSON *item)
{
    const char *name = cJSON_GetStringValue(item);
    size_t kind = 0, wires[2];
    if (!name || !read_indices(wires, item->next, 2, layout->network.wires))
        return false;
    while (kind < QK_COUNT(move_names) && strcmp(name, move_names[kind]) != 0)
        kind++;
    /* The dilation shifts the network along its line. */
    const bool on_line = layout->dilation && layout->device->has_reset;
    if (kind == QK_COUNT(move_names) ||
        (on_line && qk_max(wires[0], wires[1]) > qk_min(wires[0], wires[1]) + 1))
        return false;
    qk_network_add(&layout->network, (qk_move_kind)kind, wires[0], wires[1]);
    return true;
}

static bool read_network(qk_layout *layout, const cJSON *json)
{
    const size_t n = layout->bank->qubits;
    const bool spares = !layout->dilation && layout->device->vendor == QK_VENDOR_IBM &&
                        !qk_bank_is_wide(layout->bank);
    qk_network *network = &layout->network;
    size_t start[QK_MAX_QUBITS] = {0};
    if (!qk_json_to_size(&network->wires, qk_json_at(json, "wires"), spares ? QK_MAX_WIRES : n) ||
        network->wires < n ||
        !read_indices(start, first_of(qk_json_at(json, "start")), n, network->wires))
        return false;
    for (size_t j = 0; j < n; j++)
        network->start[j] = (uint16_t)start[j];
    for (const cJSON *move = first_of(qk_json_at(json, "moves")); move; move = move->next)
        if (network->count == QK_MAX_MOVES || !read_move(layout, first_of(move)))
            return false;
    return qk_network_resolve(network, layout->bank);
}

static bool linked(const qk_device *device, size_t a, size_t b)
{
    const qk_device_link *link = qk_device_link_between(device, a, b);
    return link && link->usable;
}

static bool fits(const qk_layout *layout, const size_t *qubits, bool *taken)
{
    const qk_device *device = layout->device;
    const qk_network *network = &layout->network;
    const size_t width = qk_layout_width(layout);
    if ((layout->count + 1) * width > device->qubit_count)
        return false;
    for (size_t a = 0; a < qk_layout_wires(layout); a++) {
        if (taken[qubits[a]] || !device->qubits[qubits[a]].usable ||
            (device->vendor == QK_VENDOR_IONQ && qubits[a] != layout->count * width + a) ||
            (layout->dilation && a > 0 && !linked(device, qubits[a - 1], qubits[a])))
            return false;
        taken[qubits[a]] = true;
    }
    for (size_t i = 0; i < network->count; i++) {
        const qk_move move = network->moves[i];
        if (move.kind != QK_MOVE_PHASE && !linked(device, qubits[move.a], qubits[move.b]))
            return false;
    }
    return true;
}

static bool read_tiles(qk_layout *layout, const cJSON *tiles)
{
    bool taken[QK_MAX_DEVICE_QUBITS] = {false};
    for (const cJSON *tile = first_of(tiles); tile; tile = tile->next, layout->count++) {
        size_t qubits[QK_MAX_QUBITS] = {0};
        if (!read_indices(qubits, first_of(tile), qk_layout_wires(layout),
                          layout->device->qubit_count) ||
            !fits(layout, qubits, taken))
            return false;
        for (size_t wire = 0; wire < qk_layout_wires(layout); wire++)
            layout->tiles[layout->count].qubits[wire] = (uint16_t)qubits[wire];
    }
    return layout->count > 0;
}

quark_status qk_layout_parse(qk_layout **out, const cJSON *json, const qk_device *device,
                             const qk_bank *bank, quark_error *error)
{
    const qk_layout_options options = {.dilation = cJSON_IsTrue(qk_json_at(json, "dilation")),
                                       .fractional = cJSON_IsTrue(qk_json_at(json, "fractional"))};
    quark_status status = qk_layout_begin(out, device, bank, &options, error);
    if (status != QUARK_OK || !(*out)->device)
        return status;
    if (!read_network(*out, json) || !read_tiles(*out, qk_json_at(json, "tiles")))
        status = qk_bad_input(error, "the layout is damaged: it does not place the model on %s",
                              device->name);
    if ((*out)->network.failed)
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_layout_finish(*out, error);
    if (status != QUARK_OK) {
        qk_layout_free(*out);
        *out = NULL;
    }
    return status;
}
