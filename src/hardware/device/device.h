/* Reading a device, in either vendor's form. */
#ifndef QK_DEVICE_DEVICE_H
#define QK_DEVICE_DEVICE_H

#include "hardware/device/check.h"

/* IBM's is {"configuration", "properties"}. IonQ's is {"backend", "characterization", "estimate"}:
 * the replies of those endpoints, of which the last two may be absent. A configuration or a
 * backend will also do alone. */
quark_status qk_device_parse(qk_device **out, const char *text, size_t length, quark_error *error);
/* From a file, from text that begins with "{" and names none, or "builtin:heron" or
 * "builtin:forte". */
quark_status qk_device_load(qk_device **out, const char *path, quark_error *error);

#endif
