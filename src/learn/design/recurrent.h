/* What the search does differently for a recurrent step, whose window fixes its depth. */
#ifndef QK_DESIGN_RECURRENT_H
#define QK_DESIGN_RECURRENT_H

#include "learn/design/shapes.h"

/* Only the patch is open, and it must leave a window the steps to forget in. */
void qk_shapes_for_recurrence(qk_shapes *out, const qk_design_request *request);
/* What to add to the log of a bank's error: on a device, what it fails to forget is more noise. */
quark_status qk_forgetting_charge(double *out, const qk_bank *bank, const qk_windows *windows,
                                  size_t shots, quark_error *error);

#endif
