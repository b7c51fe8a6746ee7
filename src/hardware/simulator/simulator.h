/* Running a circuit gate by gate, with or without a device's noise. */
#ifndef QK_SIM_SIMULATOR_H
#define QK_SIM_SIMULATOR_H

#include "hardware/device/device.h"
#include "quantum/circuit/counts.h"

/* Replaces `out`, which starts as {0} or holds earlier counts, with `shots` outcomes. `device` is
 * NULL for no noise; otherwise the circuit must pass its check. Parts of the circuit that no gate
 * joins are run apart. Safe from many threads at once. */
quark_status qk_simulate(qk_counts *out, const qk_circuit *circuit, const qk_device *device,
                         size_t shots, uint64_t seed, quark_error *error);
/* Refuses what qk_simulate would, without simulating. */
quark_status qk_simulate_check(const qk_circuit *circuit, const qk_device *device,
                               quark_error *error);

#endif
