/* Brent's search for a minimum within bounds: parabolic steps, else golden sections. */
#ifndef QK_READOUT_MINIMISE_H
#define QK_READOUT_MINIMISE_H

#include "base/error.h"

typedef struct {
    double x, value;
} qk_probe;

/* Sets probe->value from probe->x. */
typedef quark_status (*qk_prober)(qk_probe *probe, void *user, quark_error *error);

/* Locates a local minimum in [low, high] to within `tolerance`, in at most 80 probes. */
quark_status qk_minimise(qk_probe *out, qk_prober objective, void *user, double low, double high,
                         double tolerance, quark_error *error);

#endif
