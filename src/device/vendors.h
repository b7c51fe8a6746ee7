/* The readers of each vendor's description of a device. They leave NaN for what it lacks. */
#ifndef QK_DEVICE_VENDORS_H
#define QK_DEVICE_VENDORS_H

#include "device/device.h"

/* `properties` and `characterization` may be NULL. */
quark_status qk_device_read_ibm(qk_device *device, const cJSON *configuration,
                                const cJSON *properties, quark_error *error);
quark_status qk_device_read_ionq(qk_device *device, const cJSON *backend,
                                 const cJSON *characterization, quark_error *error);

/* Gives the device its name, its date (which may be NULL) and its qubits, laid out on a grid. */
quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error);
/* A usable link with no calibration. */
qk_device_link qk_device_link_blank(size_t a, size_t b);
/* For qsort. */
int qk_device_link_order(const void *left, const void *right);
/* NaN for what is not a probability, or not a plausible number of seconds. */
double qk_probability_or_nan(double value);
double qk_seconds_or_nan(double value);

#endif
