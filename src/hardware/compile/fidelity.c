#include "hardware/compile/fidelity.h"
#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "hardware/compile/compile.h"
#include "hardware/device/check.h"
#include <math.h>
#include <string.h>

/* A gate on d dimensions with the average infidelity e makes a Pauli error with probability
 * e (d + 1) / d. */
static double log_success(double infidelity, size_t qubits)
{
    return log1p(-fmin(infidelity * (qubits == 1 ? 1.5 : 1.25), 0.999));
}

/* The chance of no error in a gate, a reading, or the reservoir's qubits while they wait. */
static double log_fidelity(const qk_device *device, const qk_circuit *circuit)
{
    double busy[QK_MAX_DEVICE_QUBITS] = {0};
    const double duration = qk_device_shot_time(device, circuit) - device->repetition_delay;
    double sum = 0;
    for (size_t i = 0; i < circuit->count; i++) {
        const qk_gate *gate = &circuit->gates[i];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        const qk_gate_cost cost = qk_device_cost(device, gate);
        const qk_device_qubit *qubit = &device->qubits[gate->qubits[0]];
        sum += log_success(cost.error, width);
        for (size_t k = 0; k < width && gate->kind != QK_GATE_RESET; k++)
            busy[gate->qubits[k]] += cost.time;
        if (gate->kind != QK_GATE_MEASURE)
            continue;
        const double idle = fmax(duration - busy[gate->qubits[0]], 0);
        sum += log1p(-(qubit->flip[0] + qubit->flip[1]) / 2);
        sum -= 1.5 * idle * qk_decoherence_rate(qubit);
    }
    return sum;
}

static quark_status warn_of_dilation(const qk_layout *layout, const quark_context *context,
                                     quark_error *error)
{
    const qk_bank *bank = layout->bank;
    const qk_device *device = layout->device;
    double *rows = qk_alloc(bank->window * bank->inputs, sizeof *rows);
    const qk_experiment experiment = {.bank = bank, .rows = rows, .dilation = true};
    qk_circuit circuit = {0};
    uint16_t read_from[QK_MAX_QUBITS];
    const quark_status status =
        rows ? qk_layout_compile(&circuit, read_from, layout, 0, &experiment, error)
             : qk_no_memory(error);
    if (status == QUARK_OK && device->has_errors) {
        const double sum = log_fidelity(device, &circuit);
        qk_say(context, QUARK_LEVEL_WARNING,
               "the dilation takes %zu two-qubit gates on %s, and its expected fidelity is %.2g at "
               "best (%.2g a step); --reset trajectory gives the same features from far shorter "
               "circuits",
               qk_circuit_measure(&circuit).two_qubit, device->name, exp(sum),
               exp(sum / (double)bank->window));
    } else if (status == QUARK_OK) {
        qk_say(context, QUARK_LEVEL_WARNING,
               "the dilation takes %zu two-qubit gates on %s, and no error rates are known to give "
               "its expected fidelity; --reset trajectory gives the same features from far shorter "
               "circuits",
               qk_circuit_measure(&circuit).two_qubit, device->name);
    }
    qk_circuit_free(&circuit);
    free(rows);
    return status;
}

static void warn_of_duration(const qk_layout *layout, const quark_context *context)
{
    const qk_bank *bank = layout->bank;
    const size_t deepest =
        qk_bank_is_ladder(bank) ? qk_ladder_deepest(&bank->ladder) : bank->window;
    size_t depth = layout->dilation ? deepest : 1;
    while (depth < deepest && qk_layout_coherent_tiles(layout, depth) == layout->count)
        depth++;
    if (qk_layout_coherent_tiles(layout, depth) == layout->count)
        return;
    char which[64] = "the dilation's circuits";
    if (!layout->dilation)
        qk_format(which, sizeof which, "circuits of depth %zu or more", depth);
    if (layout->timed)
        qk_say(context, QUARK_LEVEL_INFO,
               "%s runs one gate at a time, so %s hold fewer than %zu tiles, to end within a tenth "
               "of T2; --tiles %zu fills them all, which can cost less and decohere more",
               layout->device->name, which, layout->count, layout->count);
    else
        qk_say(context, QUARK_LEVEL_WARNING,
               "%s runs one gate at a time, so with %zu tiles %s last over a tenth of T2; leave "
               "out --tiles to give them fewer",
               layout->device->name, layout->count, which);
}

quark_status qk_layout_warn(const qk_layout *layout, const quark_context *context,
                            quark_error *error)
{
    const qk_device *device = layout->device;
    if (!device->has_errors && !device->links_only && strcmp(device->name, "simulator") != 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the description of %s has no error rates, so every qubit counts as faultless and "
               "no noise can be simulated; `quark backends PROVIDER:NAME --save FILE` saves them",
               device->name);
    if (layout->fractional && !device->has_rzz)
        qk_say(context, QUARK_LEVEL_WARNING, "%s offers no rzz, so --fractional uses rx with cz",
               device->name);
    warn_of_duration(layout, context);
    return layout->dilation ? warn_of_dilation(layout, context, error) : QUARK_OK;
}
