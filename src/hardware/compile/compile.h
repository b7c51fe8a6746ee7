/* Compiling circuits for the tiles of a layout. */
#ifndef QK_COMPILE_COMPILE_H
#define QK_COMPILE_COMPILE_H

#include "hardware/compile/tiles.h"

/* Appends the experiment to `out`, on a tile and in the device's gates; with no device, `out` is
 * to be empty. Its bit j becomes bit out->bits + j, and read_from[j] receives the physical qubit
 * that gives it, or bit j of the last step if the step measures. For one tile and depth the
 * sequence of gates is always the same, and only the angles differ. Safe from many threads at once.
 * IonQ reads every qubit, so there the measurements only select bits. */
quark_status qk_layout_compile(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                               size_t tile, const qk_experiment *experiment, quark_error *error);
/* Appends a circuit that prepares qubit j in qk_prepared_bit(state, j) and reads it, likewise. */
quark_status qk_layout_calibrate(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                                 size_t tile, const qk_setting *state, quark_error *error);

#endif
