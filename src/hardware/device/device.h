/* Reading a device, in either vendor's form. */
#ifndef QK_DEVICE_DEVICE_H
#define QK_DEVICE_DEVICE_H

#include "hardware/device/check.h"

/* IBM's is {"configuration", "properties"}. IonQ's is {"backend", "characterization", "estimate"}:
 * the replies of those endpoints, of which the last two may be absent. A configuration or a
 * backend will also do alone. Any of them may add "errors"; {"qubits", "errors"} is a bare device.
 */
quark_status qk_device_parse(qk_device **out, const char *text, size_t length, quark_error *error);
/* From a file, from text that begins with "{" and names none, or "builtin:heron" or
 * "builtin:forte". */
quark_status qk_device_load(qk_device **out, const char *path, quark_error *error);
/* A bare device with no errors yet. */
quark_status qk_device_bare(qk_device **out, size_t qubits, quark_error *error);
/* Appends the device's source, with "errors" made from its fields as they are now. */
quark_status qk_device_write(qk_buffer *out, const qk_device *device, quark_error *error);

#endif
