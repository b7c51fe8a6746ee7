/* circuit MODEL DEVICE|- DEPTH|dilation TILES SHOTS CALLS [fractional]
 *
 * Prints a circuit of random rows, with a copy on each tile, and its counts from CALLS simulations
 * of SHOTS each. Few shots a call take the state vector's way, and many the density matrix's. */
#include "base/memory.h"
#include "base/random.h"
#include "hardware/compile/layout.h"
#include "hardware/simulator/simulator.h"
#include "learn/model/model.h"
#include "quantum/circuit/qasm.h"
#include <stdio.h>
#include <string.h>

static quark_error error;

static void must(quark_status status)
{
    if (status != QUARK_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(2);
    }
}

static void build(qk_circuit *out, const qk_layout *layout, const qk_bank *bank, size_t depth)
{
    double *rows = qk_alloc(bank->window * bank->inputs, sizeof *rows);
    qk_rng rng = qk_rng_stream(0, "probe", 0);
    uint16_t read_from[QK_MAX_QUBITS];
    must(rows ? QUARK_OK : qk_no_memory(&error));
    for (size_t tile = 0; tile < qk_layout_tiles(layout); tile++) {
        for (size_t i = 0; i < bank->window * bank->inputs; i++)
            rows[i] = qk_rng_normal(&rng);
        qk_setting setting = {{{(uint32_t)qk_rng_next(&rng), 0}}};
        setting.blocks[0].z = (uint32_t)qk_rng_next(&rng) | ~setting.blocks[0].x;
        const qk_experiment experiment = {bank,    tile % bank->count, rows, depth,
                                          setting, layout->dilation};
        must(qk_layout_compile(out, read_from, layout, tile, &experiment, &error));
    }
    free(rows);
}

static void write_counts(qk_json *json, const qk_circuit *circuit, const qk_device *device,
                         size_t shots, size_t calls)
{
    enum { MOST_BITS = 12 };
    static double tally[1 << MOST_BITS];
    const size_t bits = qk_min(circuit->bits, MOST_BITS);
    qk_counts counts = {0};
    for (size_t call = 0; call < calls; call++) {
        must(qk_simulate(&counts, circuit, device, shots, call, &error));
        for (size_t i = 0; i < counts.count; i++)
            tally[qk_counts_slice(&counts, i, 0, bits)] += (double)counts.times[i];
    }
    qk_json_numbers(json, "counts", tally, (size_t)1 << bits);
    qk_counts_free(&counts);
}

int main(int count, char **words)
{
    quark_model *model = NULL;
    qk_device *device = NULL;
    qk_layout *layout = NULL;
    qk_circuit circuit = {0};
    qk_buffer text = {0};
    qk_json json = {0};
    if (count < 7)
        return 2;
    const qk_layout_options options = {strcmp(words[3], "dilation") == 0, count > 7,
                                       strtoul(words[4], NULL, 10)};
    must(quark_model_load(&model, words[1], &error));
    if (strcmp(words[2], "-") != 0)
        must(qk_device_load(&device, words[2], &error));
    must(qk_layout_create(&layout, device, &model->bank, &options, NULL, &error));
    build(&circuit, layout, &model->bank, strtoul(words[3], NULL, 10));
    qk_qasm_write(&text, &circuit, NULL, NULL);

    qk_json_object(&json, NULL);
    qk_json_size(&json, "tiles", qk_layout_tiles(layout));
    qk_json_string(&json, "qasm", qk_buffer_text(&text));
    write_counts(&json, &circuit, device, strtoul(words[5], NULL, 10), strtoul(words[6], NULL, 10));
    qk_json_object_end(&json);
    puts(qk_buffer_text(&json.text));

    qk_buffer_free(&json.text);
    qk_buffer_free(&text);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    qk_device_free(device);
    quark_model_free(model);
    return 0;
}
