/* One circuit of a model, as OpenQASM 3. */
#include "circuit/qasm.h"
#include "base/memory.h"
#include "base/options.h"
#include "device/layout.h"
#include "model/model.h"
#include <string.h>

static const quark_qasm_options defaults = {.size = sizeof defaults, .depth = SIZE_MAX};

void quark_qasm_options_init(quark_qasm_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static quark_status choose_setting(qk_pauli *out, const char *basis, size_t qubits,
                                   quark_error *error)
{
    if (basis && (strlen(basis) != qubits || strspn(basis, "XYZxyz") != qubits))
        return qk_bad_input(error,
                            "--basis is \"%.64s\"; give one of X, Y and Z for each of the model's "
                            "%zu qubits, qubit 0 first",
                            basis, qubits);
    for (size_t j = 0; j < qubits; j++) {
        const int letter = basis ? basis[j] : 'Z';
        out->x |= (uint32_t)(strchr("XYxy", letter) != NULL) << j;
        out->z |= (uint32_t)(strchr("YZyz", letter) != NULL) << j;
    }
    return QUARK_OK;
}

static quark_status choose_depth(size_t *out, const quark_qasm_options *options, size_t window,
                                 quark_error *error)
{
    const bool given = options->depth != SIZE_MAX;
    if ((unsigned)options->reset > QUARK_RESET_DILATION)
        return qk_bad_input(error, "--reset must be dilation or trajectory");
    if (given && options->reset == QUARK_RESET_DILATION)
        return qk_bad_input(error,
                            "--depth counts the steps of a trajectory, and the dilation takes "
                            "the whole window; use --reset trajectory, or leave out --depth");
    if (given && options->depth > window)
        return qk_bad_input(error,
                            "--depth %zu is longer than the model's window; give one from 0 to %zu",
                            options->depth, window);
    *out = given || options->reset == QUARK_RESET_TRAJECTORY ? qk_min(options->depth, window)
                                                             : QK_DILATION;
    return QUARK_OK;
}

static quark_status choose_experiment(qk_experiment *out, const qk_bank *bank,
                                      const quark_qasm_options *options, quark_error *error)
{
    *out = (qk_experiment){.bank = bank, .reservoir = options->reservoir};
    if (options->fractional && !options->device)
        return qk_bad_input(error,
                            "--fractional chooses among a device's gates; add --device FILE");
    if (options->reservoir >= bank->count)
        return qk_bad_input(error, "the model has no reservoir %zu; give --reservoir from 0 to %zu",
                            options->reservoir, bank->count - 1);
    const quark_status status = choose_setting(&out->setting, options->basis, bank->qubits, error);
    return status == QUARK_OK ? choose_depth(&out->depth, options, bank->window, error) : status;
}

/* `row` counts from 1, and 0 is the last. */
static quark_status find_window(size_t *out, const qk_windows *windows, size_t row,
                                quark_error *error)
{
    for (*out = windows->count; (*out)-- > 0;)
        if (row == 0 || windows->ends[*out] + 1 == row)
            return QUARK_OK;
    const size_t first = windows->ends[0] + 1, last = windows->ends[windows->count - 1] + 1;
    return qk_bad_input(
        error, "no window of %zu rows ends at data row %zu%s; give %s--row from %zu to %zu",
        windows->window, row, row > first && row < last ? ", because values are missing there" : "",
        row > first && row < last ? "another " : "", first, last);
}

static void describe(qk_buffer *out, const qk_experiment *experiment, size_t row)
{
    const qk_bank *bank = experiment->bank;
    const double lambda = bank->reservoirs[experiment->reservoir].lambda;
    qk_buffer_printf(out, "Reservoir %zu (lambda = %g) on data rows %zu to %zu, read in the basis ",
                     experiment->reservoir, lambda, row + 1 - bank->window, row);
    for (size_t j = 0; j < bank->qubits; j++) {
        const qk_pauli setting = experiment->setting;
        qk_buffer_puts(out, !(setting.x >> j & 1) ? "Z" : setting.z >> j & 1 ? "Y" : "X");
    }
    qk_buffer_puts(out, " (qubit 0 first).\n");
    if (experiment->depth == QK_DILATION)
        qk_buffer_puts(out, "The dilation: it prepares the reservoir's mixed state.");
    else
        qk_buffer_printf(
            out, "The trajectory of depth %zu, which has weight %g in the reservoir's state.",
            experiment->depth, qk_depth_weight(lambda, experiment->depth, bank->window));
}

/* On the device's best tile. */
static quark_status write_compiled(qk_buffer *text, qk_buffer *comment,
                                   const qk_experiment *experiment,
                                   const quark_qasm_options *options, const quark_context *context,
                                   quark_error *error)
{
    const qk_layout_options wish = {experiment->depth == QK_DILATION, options->fractional, 1};
    qk_device *device = NULL;
    qk_layout *layout = NULL;
    qk_circuit circuit = {0};
    uint16_t read_from[QK_MAX_QUBITS];

    quark_status status = qk_device_load(&device, options->device, error);
    if (status == QUARK_OK)
        status = qk_layout_create(&layout, device, experiment->bank, &wish, context, error);
    if (status == QUARK_OK)
        status = qk_layout_compile(&circuit, read_from, layout, 0, experiment, error);
    if (status == QUARK_OK)
        status = qk_device_check(device, &circuit, error);
    if (status == QUARK_OK) {
        qk_buffer_printf(
            comment,
            "\nCompiled for %s, with %zu two-qubit gates. Bit j is the reservoir's qubit j.",
            device->name, qk_circuit_measure(&circuit).two_qubit);
        qk_qasm_write(text, &circuit, qk_buffer_text(comment), NULL);
    }
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    qk_device_free(device);
    return status;
}

static quark_status write_text(char **out, const qk_experiment *experiment, size_t row,
                               const quark_qasm_options *options, const quark_context *context,
                               quark_error *error)
{
    qk_buffer comment = {0}, text = {0};
    quark_status status = QUARK_OK;
    describe(&comment, experiment, row);
    if (options->device)
        status = write_compiled(&text, &comment, experiment, options, context, error);
    else
        qk_qasm_write_experiment(&text, experiment, qk_buffer_text(&comment));
    text.failed |= comment.failed;
    if (status == QUARK_OK)
        status = qk_buffer_check(&text, error);
    if (status == QUARK_OK)
        *out = text.data;
    else
        qk_buffer_free(&text);
    qk_buffer_free(&comment);
    return status;
}

quark_status quark_qasm(char **out, const quark_model *model, const quark_series *series,
                        const quark_qasm_options *options, const quark_context *context,
                        quark_error *error)
{
    quark_qasm_options chosen = defaults;
    qk_experiment experiment;
    qk_windows windows = {0};
    size_t index = 0;
    *out = NULL;

    quark_status status = qk_options_read(&chosen, sizeof chosen, options, error);
    if (status == QUARK_OK)
        status = choose_experiment(&experiment, &model->bank, &chosen, error);
    if (status == QUARK_OK)
        status = qk_model_windows(&windows, model, series, 1, 0, context, error);
    if (status == QUARK_OK)
        status = find_window(&index, &windows, chosen.row, error);
    if (status == QUARK_OK) {
        experiment.rows = qk_window_rows(&windows, index);
        status = write_text(out, &experiment, windows.ends[index] + 1, &chosen, context, error);
    }
    qk_windows_free(&windows);
    return status;
}
