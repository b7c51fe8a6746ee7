/* One circuit of a model, as OpenQASM. */
#include "quantum/circuit/qasm.h"
#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "hardware/compile/layout.h"
#include "learn/model/model.h"
#include "quantum/reservoir/ladder.h"
#include <string.h>

static const quark_qasm_options defaults = {.size = sizeof defaults, .depth = SIZE_MAX};

void quark_qasm_options_init(quark_qasm_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static quark_status choose_setting(qk_setting *out, const char *basis, const qk_bank *bank,
                                   quark_error *error)
{
    *out = qk_bank_is_ladder(bank) ? qk_ladder_setting(&bank->ladder, 0)
                                   : qk_setting_uniform(QK_LETTER_Z, bank->qubits);
    if (basis && qk_bank_is_recurrent(bank))
        return qk_bad_input(error,
                            "a recurrent step makes its own measurements; leave out --basis");
    if (!basis || qk_setting_parse(out, basis, strlen(basis), bank->qubits))
        return QUARK_OK;
    return qk_bad_input(error,
                        "--basis is \"%.64s\"; give one of X, Y and Z for each of the model's "
                        "%zu qubits, qubit 0 first",
                        basis, bank->qubits);
}

static quark_status choose_depth(qk_experiment *out, const quark_qasm_options *options,
                                 const qk_bank *bank, quark_error *error)
{
    const bool given = options->depth != SIZE_MAX, ladder = qk_bank_is_ladder(bank);
    if ((unsigned)options->reset > QUARK_RESET_DILATION)
        return qk_bad_input(error, "--reset must be dilation or trajectory");
    if (ladder && options->reset == QUARK_RESET_DILATION)
        return qk_bad_input(
            error, "the dilation prepares a mixture, and this model is %s; leave out --reset",
            qk_bank_is_recurrent(bank) ? "recurrent" : "a ladder");
    if (given && options->reset == QUARK_RESET_DILATION)
        return qk_bad_input(error,
                            "--depth counts the steps of a trajectory, and the dilation takes "
                            "the whole window; use --reset trajectory, or leave out --depth");
    const size_t least = qk_bank_is_recurrent(bank);
    if (given && options->depth < least)
        return qk_bad_input(error, "--depth 0 would measure nothing; give one from 1 to %zu",
                            qk_bank_steps(bank));
    if (given && options->depth > qk_bank_steps(bank))
        return qk_bad_input(
            error, "--depth %zu is longer than the model's window; give one from %zu to %zu",
            options->depth, least, qk_bank_steps(bank));
    out->depth = given ? options->depth : ladder ? qk_ladder_deepest(&bank->ladder) : bank->window;
    out->dilation = !given && !ladder && options->reset != QUARK_RESET_TRAJECTORY;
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
    const quark_status status = choose_setting(&out->setting, options->basis, bank, error);
    return status == QUARK_OK ? choose_depth(out, options, bank, error) : status;
}

/* `row` counts from 1, and 0 is the last. */
static quark_status find_window(size_t *out, const qk_windows *windows, size_t row,
                                quark_error *error)
{
    for (*out = windows->count; (*out)-- > 0;)
        if (row == 0 || qk_window_number(windows, *out) == row)
            return QUARK_OK;
    const size_t first = qk_window_number(windows, 0),
                 last = qk_window_number(windows, windows->count - 1);
    if (windows->separate)
        return qk_bad_input(error, "there is no sequence %zu; give --row from 1 to %zu", row, last);
    return qk_bad_input(
        error, "no window of %zu rows ends at data row %zu%s; give %s--row from %zu to %zu",
        windows->window, row, row > first && row < last ? ", because values are missing there" : "",
        row > first && row < last ? "another " : "", first, last);
}

static void describe_ladder(qk_buffer *out, const qk_experiment *experiment, const char *rows,
                            const char *basis)
{
    const qk_bank *bank = experiment->bank;
    const bool measured = qk_ladder_find_depth(&bank->ladder, experiment->depth) != SIZE_MAX &&
                          qk_ladder_find_setting(&bank->ladder, &experiment->setting) != SIZE_MAX;
    qk_buffer_printf(
        out,
        "Reservoir %zu on the last %zu of %s, read in the basis %s (qubit 0 "
        "first).\n"
        "The trajectory of depth %zu with patch %zu, which is %s of the ladder's circuits.",
        experiment->reservoir, experiment->depth * bank->patch, rows, basis, experiment->depth,
        bank->patch, measured ? "one" : "not one");
}

static void describe(qk_buffer *out, const qk_experiment *experiment, const char *rows)
{
    const qk_bank *bank = experiment->bank;
    const double lambda = bank->reservoirs[experiment->reservoir].lambda;
    char basis[QK_MAX_QUBITS + 1];
    qk_setting_name(basis, &experiment->setting, bank->qubits);
    if (qk_bank_is_recurrent(bank)) {
        const size_t bits = bank->step->bits, end = experiment->depth * bits;
        qk_buffer_printf(
            out,
            "Recurrent reservoir %zu on the last %zu of %s.\n"
            "Each step has bits of its own. The features come from the last step's, c[%zu:%zu].",
            experiment->reservoir, experiment->depth * bank->patch, rows, end - bits, end - 1);
        return;
    }
    if (qk_bank_is_ladder(bank)) {
        describe_ladder(out, experiment, rows, basis);
        return;
    }
    qk_buffer_printf(out,
                     "Reservoir %zu (lambda = %g) on %s, read in the basis %s "
                     "(qubit 0 first).\n",
                     experiment->reservoir, lambda, rows, basis);
    if (experiment->dilation)
        qk_buffer_puts(out, "The dilation: it prepares the reservoir's mixed state.");
    else
        qk_buffer_printf(
            out, "The trajectory of depth %zu, which has weight %g in the reservoir's state.",
            experiment->depth, qk_depth_weight(lambda, experiment->depth, bank->window));
}

/* On the device's best tile, if there is a device. */
static quark_status write_compiled(qk_buffer *text, qk_buffer *comment,
                                   const qk_experiment *experiment,
                                   const quark_qasm_options *options, const quark_context *context,
                                   quark_error *error)
{
    const qk_layout_options wish = {experiment->dilation, options->fractional, 1};
    qk_device *device = NULL;
    qk_layout *layout = NULL;
    qk_circuit circuit = {0};
    uint16_t read_from[QK_MAX_CIRCUIT_QUBITS];

    quark_status status =
        options->device ? qk_device_load(&device, options->device, error) : QUARK_OK;
    if (status == QUARK_OK)
        status = qk_layout_create(&layout, device, experiment->bank, &wish, context, error);
    if (status == QUARK_OK)
        status = qk_layout_compile(&circuit, read_from, layout, 0, experiment, error);
    if (status == QUARK_OK && device)
        status = qk_device_check(device, &circuit, error);
    if (status == QUARK_OK && device)
        qk_buffer_printf(
            comment, "\nCompiled for %s, with %zu two-qubit gates.%s", device->name,
            qk_circuit_measure(&circuit).two_qubit,
            qk_bank_is_recurrent(experiment->bank) ? "" : " Bit j is the reservoir's qubit j.");
    if (status == QUARK_OK &&
        qk_qasm_write_dialect(text, &circuit, qk_buffer_text(comment), options->format))
        qk_say(context, QUARK_LEVEL_WARNING, "%s", qk_braket_reset_warning);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    qk_device_free(device);
    return status;
}

static quark_status write_text(char **out, const qk_experiment *experiment, const char *rows,
                               const quark_qasm_options *options, const quark_context *context,
                               quark_error *error)
{
    qk_buffer comment = {0}, text = {0};
    quark_status status = QUARK_OK;
    describe(&comment, experiment, rows);
    if (options->device || options->format != QUARK_DIALECT_QASM3)
        status = write_compiled(&text, &comment, experiment, options, context, error);
    else
        status = qk_qasm_write_experiment(&text, experiment, qk_buffer_text(&comment), error);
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
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    quark_qasm_options chosen = defaults;
    qk_experiment experiment;
    qk_windows windows = {0};
    char rows[80];
    size_t index = 0;

    quark_status status = qk_options_read(&chosen, sizeof chosen, options, error);
    if (status == QUARK_OK)
        status = qk_dialect_check(chosen.format, error);
    if (status == QUARK_OK)
        status = choose_experiment(&experiment, &model->bank, &chosen, error);
    if (status == QUARK_OK)
        status = qk_model_windows(&windows, model, series, 1, 0, context, error);
    if (status == QUARK_OK)
        status = find_window(&index, &windows, chosen.row, error);
    if (status == QUARK_OK) {
        experiment.rows = qk_window_rows(&windows, index);
        const size_t number = qk_window_number(&windows, index);
        if (windows.separate)
            qk_format(rows, sizeof rows, "the %zu rows of sequence %zu", windows.window, number);
        else
            qk_format(rows, sizeof rows, "data rows %zu to %zu",
                      windows.numbers ? windows.numbers[windows.ends[index] + 1 - windows.window]
                                      : number + 1 - windows.window,
                      number);
        status = write_text(out, &experiment, rows, &chosen, context, error);
    }
    qk_windows_free(&windows);
    return status;
}
