/* A layout as plain data. */
#ifndef QK_COMPILE_TILES_H
#define QK_COMPILE_TILES_H

#include "hardware/device/description.h"
#include "hardware/routing/routed.h"

/* Disjoint tiles, best first, each with room for one reservoir. */
typedef struct qk_layout qk_layout;

typedef struct {
    bool dilation;
    bool fractional;
    size_t most_tiles; /* 0: as many as fit, on the chip and in a tenth of T2 */
} qk_layout_options;

typedef struct {
    uint16_t qubits[QK_MAX_QUBITS]; /* of each wire */
} qk_place;

struct qk_layout {
    const qk_bank *bank;
    const qk_device *device; /* NULL: one tile, and none of the rest is used */
    bool dilation, fractional;
    bool timed;         /* deep circuits take fewer tiles, where gates run one at a time */
    qk_network network; /* the same on every tile */
    size_t count;
    qk_place *tiles;
    qk_routed step[2], prepare[2]; /* from the network's start, and from its end */
    /* Each qubit's partner in a lone pair, or itself. NULL if no pair is prepared directly. */
    uint16_t *partners;
};

/* A layout with room for its tiles, but none yet. Refuses what the device's gates cannot do. */
quark_status qk_layout_begin(qk_layout **out, const qk_device *device, const qk_bank *bank,
                             const qk_layout_options *options, quark_error *error);
/* Routes the step over the network, once that is resolved. */
quark_status qk_layout_finish(qk_layout *layout, quark_error *error);
size_t qk_layout_tiles(const qk_layout *layout);
/* How many tiles one circuit may use, if each has `depth` steps; the dilation ignores that. */
size_t qk_layout_tiles_at(const qk_layout *layout, size_t depth);
/* How many such tiles run within a tenth of T2: at least 1, and all if they run side by side. */
size_t qk_layout_coherent_tiles(const qk_layout *layout, size_t depth);
void qk_layout_free(qk_layout *layout);
bool qk_layout_uses_rzz(const qk_layout *layout);
/* The qubits of one tile. */
size_t qk_layout_width(const qk_layout *layout);
/* The wires that a tile names. */
size_t qk_layout_wires(const qk_layout *layout);
/* Those and the gates between them, if the bank is not wide. */
void qk_layout_shape(qk_shape *out, const qk_layout *layout);

#endif
