/* What a device makes of a circuit: whether it takes it, how much it errs and how long it runs. */
#ifndef QK_DEVICE_CHECK_H
#define QK_DEVICE_CHECK_H

#include "device/description.h"

/* Refuses a circuit with a gate, qubit, link or angle that the device would reject. */
quark_status qk_device_check(const qk_device *device, const qk_circuit *circuit,
                             quark_error *error);

typedef struct {
    double error; /* average infidelity */
    double time;
} qk_gate_cost;

/* Of a gate that passes the check. Rz is free, and measuring errs only as `flip` says. */
qk_gate_cost qk_device_cost(const qk_device *device, const qk_gate *gate);
/* Seconds that one shot takes, with the repetition delay. */
double qk_device_shot_time(const qk_device *device, const qk_circuit *circuit);

#endif
