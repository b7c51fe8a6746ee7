/* What a device makes of a circuit: whether it takes it, how much it errs and how long it runs. */
#ifndef QK_DEVICE_CHECK_H
#define QK_DEVICE_CHECK_H

#include "hardware/device/description.h"

/* Refuses a circuit with a gate, qubit, link or angle that the device would reject. */
quark_status qk_device_check(const qk_device *device, const qk_circuit *circuit,
                             quark_error *error);

typedef struct {
    double error; /* average infidelity */
    double time;
} qk_gate_cost;

/* Of a gate that passes the check. Rz is free, and measuring errs only as `flip` says. */
qk_gate_cost qk_device_cost(const qk_device *device, const qk_gate *gate);

/* Seconds that each qubit of a gate is idle after it, until its next gate or the circuit's end. */
typedef struct {
    double after[3];
} qk_idle;

/* Returns the circuit's seconds, and fills `idle` for each gate unless it is NULL. IBM runs gates
 * side by side, each as late as possible. IonQ runs them one after another, and reads all ions at
 * the end. With `idle`, the circuit must pass the check; without, a gate that fails it is passed
 * over. */
double qk_device_schedule(qk_idle *idle, const qk_device *device, const qk_circuit *circuit);
/* Seconds that one shot takes, with the repetition delay. */
double qk_device_shot_time(const qk_device *device, const qk_circuit *circuit);

/* The average infidelity that relaxation gives a qubit in a second, to first order. */
double qk_decoherence_rate(const qk_device_qubit *qubit);

#endif
