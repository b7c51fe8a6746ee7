/* An experiment's gates: the first state, the steps, and the reading. */
#include "base/memory.h"
#include "quantum/circuit/circuit.h"
#include <math.h>

size_t qk_experiment_steps(const qk_experiment *experiment)
{
    return experiment->dilation ? experiment->bank->window : experiment->depth;
}

double *qk_experiment_values(const qk_experiment *experiment)
{
    const qk_step *step = experiment->bank->step;
    return qk_alloc(step->angles.count + step->data_inputs, sizeof(double));
}

quark_status qk_experiment_evaluate(double *values, const qk_experiment *experiment, size_t index,
                                    quark_error *error)
{
    const qk_bank *bank = experiment->bank;
    const qk_step *step = bank->step;
    const double *end = experiment->rows + bank->window * bank->inputs;
    double *data = values + step->angles.count;
    qk_bank_encode(data, bank,
                   end - (qk_experiment_steps(experiment) - index) * qk_bank_step_inputs(bank));
    qk_expressions_evaluate(values, &step->angles, data,
                            bank->reservoirs[experiment->reservoir].parameters);
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++)
        if (qk_gate_type_of(at->kind)->has_angle && !isfinite(values[at->angle]))
            return qk_bank_refuse_angle(bank, at->line, error);
    return QUARK_OK;
}

double qk_coin_angle(double lambda)
{
    return 2 * asin(sqrt(1 - lambda));
}

static void add(qk_circuit *out, qk_gate_kind kind, size_t qubit, double angle)
{
    qk_circuit_add(out, (qk_gate){kind, {(uint16_t)qubit}, 0, angle});
}

/* With no `values`, the angles are constants. */
static void add_operations(qk_circuit *out, const qk_step *step, const double *values,
                           size_t first_qubit, size_t first_bit)
{
    for (size_t i = 0; step && i < step->count; i++) {
        const qk_operation *from = &step->operations[i];
        const qk_gate_type *type = qk_gate_type_of(from->kind);
        qk_gate gate = {.kind = from->kind};
        for (size_t k = 0; k < type->qubits; k++)
            gate.qubits[k] = (uint16_t)(first_qubit + from->qubits[k]);
        if (from->kind == QK_GATE_MEASURE)
            gate.bit = (uint16_t)qk_min(first_bit + from->bit, UINT16_MAX);
        if (type->has_angle)
            gate.angle = values ? values[from->angle] : step->angles.nodes[from->angle].value;
        qk_circuit_add(out, gate);
    }
}

static void add_channel(qk_circuit *out, const qk_bank *bank, double lambda)
{
    const size_t n = bank->qubits;
    for (size_t j = n; j <= 2 * n; j++)
        add(out, QK_GATE_RESET, j, 0);
    add_operations(out, bank->prepare, NULL, n, 0);
    add(out, QK_GATE_RY, 2 * n, qk_coin_angle(lambda));
    for (size_t j = 0; j < n; j++)
        qk_circuit_add(
            out,
            (qk_gate){QK_GATE_CSWAP, {(uint16_t)(2 * n), (uint16_t)j, (uint16_t)(n + j)}, 0, 0});
}

static void add_reading(qk_circuit *out, const qk_setting *setting, size_t qubits)
{
    for (size_t j = 0; j < qubits; j++)
        if (qk_setting_letter(setting, j) == QK_LETTER_Y)
            add(out, QK_GATE_SDG, j, 0);
    for (size_t j = 0; j < qubits; j++)
        if (qk_setting_letter(setting, j) != QK_LETTER_Z)
            add(out, QK_GATE_H, j, 0);
    for (size_t j = 0; j < qubits; j++)
        qk_circuit_add(out, (qk_gate){QK_GATE_MEASURE, {(uint16_t)j}, (uint16_t)j, 0});
}

static void begin(qk_circuit_parts *parts, const qk_circuit *circuit, qk_part_kind kind)
{
    if (parts)
        parts->items[parts->count++] = (qk_circuit_part){kind, circuit->count};
}

quark_status qk_circuit_build(qk_circuit *out, qk_circuit_parts *parts,
                              const qk_experiment *experiment, quark_error *error)
{
    const qk_bank *bank = experiment->bank;
    const size_t steps = qk_experiment_steps(experiment);
    double *values = qk_experiment_values(experiment);
    if (parts)
        *parts = (qk_circuit_parts){.items = qk_alloc(2 * steps + 2, sizeof *parts->items)};
    if (!values || (parts && !parts->items)) {
        free(values);
        return qk_no_memory(error);
    }
    qk_circuit_clear(out);
    out->qubits = bank->qubits;
    begin(parts, out, QK_PART_PREPARE);
    add_operations(out, bank->prepare, NULL, 0, 0);
    quark_status status = QUARK_OK;
    for (size_t index = 0; index < steps && status == QUARK_OK; index++) {
        status = qk_experiment_evaluate(values, experiment, index, error);
        begin(parts, out, QK_PART_STEP);
        add_operations(out, bank->step, values, 0, index * bank->step->bits);
        if (experiment->dilation) {
            begin(parts, out, QK_PART_CHANNEL);
            add_channel(out, bank, bank->reservoirs[experiment->reservoir].lambda);
        }
    }
    if (!bank->step->measures) {
        begin(parts, out, QK_PART_READING);
        add_reading(out, &experiment->setting, bank->qubits);
    }
    free(values);
    return status == QUARK_OK && out->failed ? qk_no_memory(error) : status;
}
