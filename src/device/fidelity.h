/* What to expect of a layout, from the calibration alone. */
#ifndef QK_DEVICE_FIDELITY_H
#define QK_DEVICE_FIDELITY_H

#include "device/tiles.h"

/* Tells of what will make results worse than the user may expect. */
quark_status qk_layout_warn(const qk_layout *layout, const quark_context *context,
                            quark_error *error);

#endif
