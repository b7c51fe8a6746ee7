/* A device's errors as channels. After a gate come its coherent error, depolarising, and relaxation
 * for as long as the gate took and its qubits then wait. */
#ifndef QK_DEVICE_CHANNELS_H
#define QK_DEVICE_CHANNELS_H

#include "hardware/device/check.h"

typedef struct {
    /* The chance that the gate's qubits become fully mixed. With relaxation during the gate, it
     * gives the average infidelity that the calibration reports. It is without the file's "errors".
     */
    double depolarizing;
    double seconds[2]; /* for which each qubit relaxes */
} qk_gate_noise;

/* Of a gate on one or two qubits that passes the check. */
qk_gate_noise qk_device_gate_noise(const qk_device *device, const qk_gate *gate,
                                   const qk_idle *idle);

/* 1 / T1, and the rate at which X and Y shrink, with the file's "errors". */
typedef struct {
    double decay, decoherence;
} qk_relaxation_rates;

qk_relaxation_rates qk_qubit_relaxation(const qk_device_qubit *qubit);

#endif
