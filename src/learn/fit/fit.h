/* Training on features that are given. */
#ifndef QK_FIT_FIT_H
#define QK_FIT_FIT_H

#include "learn/encoders/denoised.h"
#include "learn/model/model.h"
#include <quark/external.h>

typedef struct {
    const quark_model *model; /* whose reservoirs and scaling made the features */
    const qk_windows *windows;
    double *features;            /* a row for each window; the fit reorders them */
    const qk_shot_source *shots; /* or NULL, and a ladder then gets no eigentasks */
    const qk_scheme *scheme;
    const char *source; /* such as "measured on ibm:NAME" */
    quark_source made_by;
} qk_measurements;

/* As quark_fit. Windows with no label are left out. */
quark_status qk_fit_readout(quark_model **model, quark_summary **summary,
                            const qk_measurements *run, const quark_fit_options *options,
                            const quark_context *context, quark_error *error);

#endif
