/* A model's capacities beside those of its uncoupled reservoirs, as a summary. */
#ifndef QK_CAPACITY_CAPACITY_H
#define QK_CAPACITY_CAPACITY_H

#include "learn/model/simulate.h"
#include <quark/external.h>

typedef struct {
    const qk_bank *bank;
    const qk_windows *windows;
    const double *features; /* measured on those */
    const char *source;     /* where */
    quark_source made_by;
    qk_simulation simulation; /* for the uncoupled reservoirs */
} qk_measured_drive;

/* Refuses inputs that are not independent, and either uniform or of two values. */
quark_status qk_capacity_of_measured(quark_summary **out, const qk_measured_drive *drive,
                                     const quark_context *context, quark_error *error);

#endif
