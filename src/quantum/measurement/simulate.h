/* Drawing shots by simulating a reservoir's compiled circuits, as a run on the simulator does. */
#ifndef QK_MEASUREMENT_SIMULATE_H
#define QK_MEASUREMENT_SIMULATE_H

#include "base/random.h"
#include "hardware/compile/layout.h"
#include "quantum/measurement/shots.h"

typedef struct {
    const qk_layout *layout;
    const qk_device *device; /* supplies the errors; may be NULL */
    size_t reservoir;
    const double *rows; /* the window */
} qk_circuit_source;

/* Appends a reading of the cell's shots, from one of the layout's tiles at random. */
quark_status qk_shots_simulate(qk_shots *out, const qk_circuit_source *source, const qk_cell *cell,
                               qk_rng *rng, quark_error *error);

#endif
