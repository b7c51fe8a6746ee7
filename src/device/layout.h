/* Placing reservoirs side by side on a device, and compiling circuits for those places. */
#ifndef QK_DEVICE_LAYOUT_H
#define QK_DEVICE_LAYOUT_H

#include "device/device.h"

/* Disjoint tiles, best first, each with room for one reservoir. */
typedef struct qk_layout qk_layout;

typedef struct {
    bool dilation;
    bool fractional;
    size_t most_tiles; /* 0: as many as fit */
} qk_layout_options;

/* With no device there is one tile, and compiling changes nothing. The layout borrows the device
 * and the bank. It warns of a dilation's fidelity, and refuses what cannot fit. */
quark_status qk_layout_create(qk_layout **out, const qk_device *device, const qk_bank *bank,
                              const qk_layout_options *options, const quark_context *context,
                              quark_error *error);
/* A run stores its layout, so that it never depends on the placement search. */
void qk_layout_write(qk_json *json, const char *key, const qk_layout *layout);
quark_status qk_layout_parse(qk_layout **out, const cJSON *json, const qk_device *device,
                             const qk_bank *bank, quark_error *error);
size_t qk_layout_tiles(const qk_layout *layout);
void qk_layout_free(qk_layout *layout);

/* Appends the experiment to `out`, on a tile and in the device's gates; with no device, `out` is
 * to be empty. Its bit j becomes bit out->bits + j, and read_from[j] receives the physical qubit
 * that gives it. For one tile and depth the sequence of gates is always the same, and only the
 * angles differ. Safe from many threads at once. IonQ reads every qubit, so there the measurements
 * only select bits. */
quark_status qk_layout_compile(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                               size_t tile, const qk_experiment *experiment, quark_error *error);
/* Appends a circuit that prepares qubit j in bit j of `state` and reads it, likewise. */
quark_status qk_layout_calibrate(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                                 size_t tile, uint32_t state, quark_error *error);

#endif
