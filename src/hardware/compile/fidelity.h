/* What to expect of a layout, from the calibration alone. */
#ifndef QK_COMPILE_FIDELITY_H
#define QK_COMPILE_FIDELITY_H

#include "hardware/compile/tiles.h"

/* Tells of what will make results worse than the user may expect. */
quark_status qk_layout_warn(const qk_layout *layout, const quark_context *context,
                            quark_error *error);

#endif
