/* Training on features that are given. */
#ifndef QK_FIT_FIT_H
#define QK_FIT_FIT_H

#include "learn/encoders/denoised.h"
#include "learn/model/model.h"
#include <quark/external.h>

/* As quark_fit, keeping the reservoirs and scaling of `base`. Windows with no label are left out.
 * `source` says where the features came from, such as "measured on ibm:NAME", and `made_by`
 * what gave them. `shots` may be NULL, and a ladder then gets no eigentasks. */
quark_status qk_fit_readout(quark_model **model, quark_summary **summary, const quark_model *base,
                            const qk_windows *windows, const double *features,
                            const qk_shot_source *shots, const qk_scheme *scheme,
                            const char *source, quark_source made_by,
                            const quark_fit_options *options, const quark_context *context,
                            quark_error *error);

#endif
