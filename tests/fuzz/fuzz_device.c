/* Whatever parses as a device must be refused, or take a compiled circuit and simulate it. */
#include "fuzz.h"
#include "hardware/compile/layout.h"
#include "hardware/simulator/simulator.h"
#include <math.h>
#include <stdlib.h>

static void run_on(const qk_device *device, const qk_layout_options *options)
{
    static qk_edge edges[] = {{0, 1}, {1, 2}};
    static double angles[] = {0.3, -2.0, 1.1};
    static qk_reservoir reservoir = {0.5, angles, angles, angles};
    const qk_bank bank = {.window = 2,
                          .patch = 1,
                          .qubits = 3,
                          .inputs = 1,
                          .edge_count = 2,
                          .edges = edges,
                          .projection = angles,
                          .count = 1,
                          .reservoirs = &reservoir};
    const qk_experiment experiment = {
        &bank, 0, angles, options->dilation ? QK_DILATION : 2, {{{3, 6}}}};
    qk_layout *layout = NULL;
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    uint16_t read_from[QK_MAX_QUBITS];
    quark_error error;

    const quark_status status = qk_layout_create(&layout, device, &bank, options, NULL, &error);
    if (status == QUARK_ERROR_INPUT)
        return;
    if (status != QUARK_OK ||
        qk_layout_compile(&circuit, read_from, layout, 0, &experiment, &error) != QUARK_OK ||
        qk_simulate(&counts, &circuit, device, 5, 0, &error) != QUARK_OK ||
        qk_counts_shots(&counts) != 5 || !isfinite(qk_device_shot_time(device, &circuit)))
        abort();
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    qk_device *device = NULL;
    quark_error error;
    if (qk_device_parse(&device, (const char *)data, size, &error) != QUARK_OK)
        return 0;
    run_on(device,
           &(qk_layout_options){.dilation = size & 1, .fractional = size & 2, .most_tiles = 1});
    qk_device_free(device);
    return 0;
}
