/* Devices that need no file and no account: a real topology with typical error rates. */
#ifndef QK_DEVICE_BUILTIN_H
#define QK_DEVICE_BUILTIN_H

#include "base/json.h"

enum { QK_BUILTIN_DEVICES = 2 };

/* "builtin:heron" and so on, for an index below QK_BUILTIN_DEVICES. */
const char *qk_builtin_spec(size_t index);
/* Whether a --device names a built-in device, known or not, in place of a file. */
bool qk_is_builtin(const char *spec);
/* Writes the device as its vendor would describe it, with the member "builtin". Its name says that
 * it is not a real calibration, so every output that names it does. */
quark_status qk_builtin_write(qk_json *json, const char *spec, quark_error *error);

#endif
