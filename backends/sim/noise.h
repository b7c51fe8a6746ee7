/* A device's calibration as channels of a program. */
#ifndef QK_SIM_NOISE_H
#define QK_SIM_NOISE_H

#include "hardware/device/check.h"
#include "sim/program.h"

/* Adds the errors of a gate on the device, and of the waits after it. `slots` hold its qubits. */
void qk_program_add_noise(qk_program *program, const qk_device *device, const qk_gate *gate,
                          const qk_idle *idle, const uint8_t *slots);

#endif
