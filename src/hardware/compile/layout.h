/* Placing reservoirs side by side on a device. */
#ifndef QK_COMPILE_LAYOUT_H
#define QK_COMPILE_LAYOUT_H

#include "hardware/compile/compile.h"
#include "hardware/device/device.h"

/* With no device there is one tile, and compiling changes nothing. The layout borrows the device
 * and the bank. It warns of a dilation's fidelity, and refuses what cannot fit. */
quark_status qk_layout_create(qk_layout **out, const qk_device *device, const qk_bank *bank,
                              const qk_layout_options *options, const quark_context *context,
                              quark_error *error);
/* A run stores its layout, so that it never depends on the placement search. */
void qk_layout_write(qk_json *json, const char *key, const qk_layout *layout);
quark_status qk_layout_parse(qk_layout **out, const cJSON *json, const qk_device *device,
                             const qk_bank *bank, quark_error *error);

#endif
