/* The features of a run, as a fit takes them. */
#ifndef QK_FIT_MEASUREMENTS_H
#define QK_FIT_MEASUREMENTS_H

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

#endif
