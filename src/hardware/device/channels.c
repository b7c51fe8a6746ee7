#include "hardware/device/channels.h"
#include <math.h>

/* Measured values can break T2 <= 2 T1, which no channel does. */
static double possible_t2(const qk_device_qubit *qubit)
{
    return qubit->t2 < 2 * qubit->t1 ? qubit->t2 : 2 * qubit->t1;
}

qk_relaxation_rates qk_qubit_relaxation(const qk_device_qubit *qubit)
{
    const double decay = fmax(0, 1 / qubit->t1 + qubit->relaxation);
    const double dephasing = fmax(0, 1 / possible_t2(qubit) - 0.5 / qubit->t1 + qubit->dephasing);
    return (qk_relaxation_rates){decay, decay / 2 + dephasing};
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

qk_gate_noise qk_device_gate_noise(const qk_device *device, const qk_gate *gate,
                                   const qk_idle *idle)
{
    const size_t width = qk_gate_type_of(gate->kind)->qubits == 1 ? 1 : 2;
    const qk_gate_cost cost = qk_device_cost(device, gate);
    qk_gate_noise noise = {0};
    double process_fidelity = 1;
    for (size_t i = 0; i < width; i++) {
        const qk_device_qubit *qubit = &device->qubits[gate->qubits[i]];
        noise.seconds[i] = cost.time + idle->after[i];
        if (cost.error > 0)
            process_fidelity *=
                (1 + exp(-cost.time / qubit->t1) + 2 * exp(-cost.time / possible_t2(qubit))) / 4;
    }
    if (cost.error > 0)
        noise.depolarizing = depolarization(cost.error, process_fidelity, 1u << width);
    return noise;
}
