/* Drawing shots by simulating a state's circuits, as a run on the simulator does. */
#ifndef QK_MEASUREMENT_CIRCUITS_H
#define QK_MEASUREMENT_CIRCUITS_H

#include "base/random.h"
#include "hardware/compile/layout.h"
#include "quantum/measurement/shots.h"

/* Appends a reading of the cell's shots, from a random tile with the noise of the layout's device.
 * The experiment's depth and setting are the cell's. */
quark_status qk_draw_circuit(qk_shots *out, const qk_layout *layout, qk_experiment experiment,
                             const qk_cell *cell, qk_rng *rng, quark_error *error);

#endif
