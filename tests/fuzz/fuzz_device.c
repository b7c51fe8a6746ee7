/* Whatever parses as a device must be refused, or take a compiled circuit and simulate it. */
#include "fuzz.h"
#include "hardware/compile/layout.h"
#include "hardware/simulator/simulator.h"
#include <math.h>
#include <stdlib.h>

static void run_on(const qk_device *device, const qk_layout_options *options)
{
    static const double rows[] = {0.3, -2.0};
    const qk_bank_recipe recipe = {2, 3, 1, 1, 1, .gain = 1, .spread = 2};
    qk_bank bank;
    const qk_experiment experiment = {&bank, 0, rows, 2, {{{3, 6}}}, options->dilation};
    qk_layout *layout = NULL;
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    uint16_t read_from[QK_MAX_QUBITS];
    quark_error error;

    if (qk_bank_draw(&bank, &recipe, &error) != QUARK_OK)
        abort();
    const quark_status status = qk_layout_create(&layout, device, &bank, options, NULL, &error);
    if (status == QUARK_ERROR_INPUT) {
        qk_bank_free(&bank);
        return;
    }
    if (status != QUARK_OK ||
        qk_layout_compile(&circuit, read_from, layout, 0, &experiment, &error) != QUARK_OK ||
        qk_simulate(&counts, &circuit, device, 5, 0, &error) != QUARK_OK ||
        qk_counts_shots(&counts) != 5 || !isfinite(qk_device_shot_time(device, &circuit)))
        abort();
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    qk_bank_free(&bank);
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
