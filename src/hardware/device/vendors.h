/* The readers of each vendor's description of a device. They leave NaN for what it lacks. */
#ifndef QK_DEVICE_VENDORS_H
#define QK_DEVICE_VENDORS_H

#include "hardware/device/description.h"

/* `properties` and `characterization` may be NULL. */
quark_status qk_device_read_ibm(qk_device *device, const cJSON *configuration,
                                const cJSON *properties, quark_error *error);
quark_status qk_device_read_ionq(qk_device *device, const cJSON *backend,
                                 const cJSON *characterization, quark_error *error);
/* `links` is the member of `json` that lists them, or `json` itself. */
quark_status qk_device_read_links(qk_device *device, const cJSON *json, const cJSON *links,
                                  quark_error *error);
quark_status qk_device_read_bare(qk_device *device, const cJSON *json, quark_error *error);

/* Lays the member "errors", which may be NULL, over a device that is otherwise complete. */
quark_status qk_device_read_errors(qk_device *device, const cJSON *errors, quark_error *error);
void qk_device_write_errors(qk_json *json, const qk_device *device);

#endif
