/* The inside of a layout. */
#ifndef QK_DEVICE_TILES_H
#define QK_DEVICE_TILES_H

#include "device/layout.h"
#include "device/packing.h"

struct qk_layout {
    const qk_bank *bank;
    const qk_device *device; /* NULL: one tile, and none of the rest is used */
    bool dilation, fractional;
    qk_network network; /* the same on every tile */
    size_t count;
    qk_tile *tiles;
    qk_blueprint *blueprint; /* only with no device */
};

/* A layout with room for its tiles, but none yet. Refuses what the device's gates cannot do. */
quark_status qk_layout_begin(qk_layout **out, const qk_device *device, const qk_bank *bank,
                             const qk_layout_options *options, quark_error *error);
bool qk_layout_uses_rzz(const qk_layout *layout);
/* The qubits of one tile. */
size_t qk_layout_width(const qk_layout *layout);
/* The wires that a tile names, and the gates between them. */
void qk_layout_shape(qk_shape *out, const qk_layout *layout);

/* Tells of what will make results worse than the user may expect. */
quark_status qk_layout_warn(const qk_layout *layout, const quark_context *context,
                            quark_error *error);

#endif
