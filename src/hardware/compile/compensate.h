/* Offsetting a compiled circuit's angles so that a device's coherent errors cancel. */
#ifndef QK_COMPILE_COMPENSATE_H
#define QK_COMPILE_COMPENSATE_H

#include "hardware/device/description.h"

/* Whether it has any error that compensation can lessen. Crosstalk is not one. */
bool qk_device_can_compensate(const qk_device *device);
/* Changes only the angles of the gates from `first` on, which must start their qubits from |0>.
 * It looks at two qubits at a time, and never simulates the circuit. False with no memory. */
bool qk_circuit_compensate(qk_circuit *circuit, size_t first, const qk_device *device);

#endif
