/* Turning a circuit into a program for each of its connected parts. */
#ifndef QK_SIM_SPLIT_H
#define QK_SIM_SPLIT_H

#include "hardware/device/description.h"
#include "sim/program.h"

typedef quark_status (*qk_program_runner)(const qk_program *program, void *user,
                                          quark_error *error);

/* Runs a program for each part of the circuit that is measured. `device` may be NULL; otherwise the
 * circuit must pass its check. */
quark_status qk_circuit_split(const qk_circuit *circuit, const qk_device *device,
                              qk_program_runner run, void *user, quark_error *error);

#endif
