/* What a device's planted or fitted errors mean for those who use it. */
#ifndef QK_DEVICE_FITTED_H
#define QK_DEVICE_FITTED_H

#include "hardware/device/description.h"

/* What the file's "errors" add to the calibration's average infidelity of a gate, for choosing
 * among qubits. Errors that are to be compensated add nothing. */
double qk_qubit_added_error(const qk_device *device, const qk_device_qubit *qubit);
double qk_link_added_error(const qk_device *device, const qk_device_link *link);

/* Gives the age of fitted errors, as a warning if they are old; and warns if they were fitted to
 * another device than `name`, or than their own file's if that is NULL. `device` may be NULL. */
void qk_device_remark_on_fit(const qk_device *device, const char *name,
                             const quark_context *context);

#endif
