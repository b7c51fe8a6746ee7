/* A calibration as channels. After each gate its qubits depolarise, and then relax for as long as
 * the gate took; the two together have the average infidelity that the calibration reports.
 * They relax further while they wait for their next gates. */
#include "sim/noise.h"
#include <math.h>

static qk_op relaxation(const qk_device_qubit *qubit, double time, uint8_t slot)
{
    /* Measured values can break T2 <= 2 T1, which no channel does. */
    const double t2 = fmin(qubit->t2, 2 * qubit->t1);
    return (qk_op){.kind = QK_OP_RELAX,
                   .width = 1,
                   .slots = {slot},
                   .chance = -expm1(-time / qubit->t1),
                   .coherence = exp(-time / t2)};
}

/* The p for which (1 - p) F + p / d = 1 - error, where F is the average fidelity of relaxation. */
static double depolarization(double error, double process_fidelity, double d)
{
    const double fidelity = (d * process_fidelity + 1) / (d + 1);
    const double excess = fmin(error, d / (d + 1)) - (1 - fidelity);
    if (excess <= 0)
        return 0;
    const double most = d * d / (d * d - 1);
    return d * excess < most * (d * fidelity - 1) ? d * excess / (d * fidelity - 1) : most;
}

void qk_program_add_noise(qk_program *program, const qk_device *device, const qk_gate *gate,
                          const qk_idle *idle, const uint8_t *slots)
{
    const size_t width = qk_gate_type_of(gate->kind)->qubits;
    const qk_gate_cost cost = qk_device_cost(device, gate);
    if (cost.error == 0 && cost.time == 0 && idle->after[0] == 0)
        return;

    qk_op relax[3];
    double process_fidelity = 1;
    for (size_t i = 0; i < width; i++) {
        relax[i] = relaxation(&device->qubits[gate->qubits[i]], cost.time, slots[i]);
        process_fidelity *= (2 - relax[i].chance + 2 * relax[i].coherence) / 4;
    }
    const double chance = depolarization(cost.error, process_fidelity, 1u << width);
    if (chance > 0)
        qk_program_add(program, (qk_op){.kind = QK_OP_DEPOLARIZE,
                                        .width = (uint8_t)width,
                                        .slots = {slots[0], slots[1], slots[2]},
                                        .chance = chance});
    for (size_t i = 0; i < width; i++) {
        if (idle->after[i] > 0)
            relax[i] =
                relaxation(&device->qubits[gate->qubits[i]], cost.time + idle->after[i], slots[i]);
        if (relax[i].coherence < 1)
            qk_program_add(program, relax[i]);
    }
}
