#include "device/layout.h"
#include "base/memory.h"

struct qk_layout {
    const qk_bank *bank;
};

quark_status qk_layout_create(qk_layout **out, const qk_device *device, const qk_bank *bank,
                              const qk_layout_options *options, const quark_context *context,
                              quark_error *error)
{
    (void)options, (void)context;
    return qk_layout_parse(out, NULL, device, bank, error);
}

void qk_layout_write(qk_json *json, const char *key, const qk_layout *layout)
{
    (void)layout;
    qk_json_object(json, key);
    qk_json_object_end(json);
}

quark_status qk_layout_parse(qk_layout **out, const cJSON *json, const qk_device *device,
                             const qk_bank *bank, quark_error *error)
{
    (void)json;
    *out = NULL;
    if (device)
        return qk_bad_input(error, "this build cannot compile for a device");
    *out = qk_copy(&(qk_layout){bank}, 1, sizeof **out);
    return *out ? QUARK_OK : qk_no_memory(error);
}

size_t qk_layout_tiles(const qk_layout *layout)
{
    return layout != NULL;
}

qk_tile_noise qk_layout_noise(const qk_layout *layout, size_t tile)
{
    (void)layout, (void)tile;
    return (qk_tile_noise){0};
}

void qk_layout_free(qk_layout *layout)
{
    free(layout);
}

quark_status qk_layout_compile(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                               size_t tile, const qk_experiment *experiment, quark_error *error)
{
    (void)tile;
    for (uint16_t j = 0; j < layout->bank->qubits; j++)
        read_from[j] = j;
    return qk_circuit_build(out, experiment, error);
}

quark_status qk_layout_calibrate(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                                 size_t tile, uint32_t state, quark_error *error)
{
    (void)tile;
    for (uint16_t j = 0; j < layout->bank->qubits; j++) {
        if (state >> j & 1)
            qk_circuit_add(out, (qk_gate){.kind = QK_GATE_X, .qubits = {j}});
        qk_circuit_add(out, (qk_gate){.kind = QK_GATE_MEASURE, .qubits = {j}, .bit = j});
        read_from[j] = j;
    }
    return out->failed ? qk_no_memory(error) : QUARK_OK;
}
