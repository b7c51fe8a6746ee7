/* Finding disjoint places on a chip for copies of one shape. */
#ifndef QK_DEVICE_PACKING_H
#define QK_DEVICE_PACKING_H

#include "device/chip.h"
#include "device/network.h"

/* What a tile must offer. It need not be connected. */
typedef struct {
    size_t wires;
    uint16_t gates[QK_MAX_WIRES][QK_MAX_WIRES]; /* two-qubit gates in a step; symmetric */
    uint64_t read;                              /* the wires that are measured */
} qk_shape;

void qk_shape_join(qk_shape *shape, size_t a, size_t b, size_t gates);

typedef struct {
    uint16_t qubits[QK_MAX_WIRES]; /* of each wire */
    double error;                  /* of a few steps and the readout; only for ranking */
} qk_tile;

/* As many tiles as it can find up to `wanted`, and among such packings the one that errs least.
 * `out` has room for `wanted`, and is filled best first. *count may become 0. */
quark_status qk_tiles_pack(qk_tile *out, size_t *count, size_t wanted, const qk_chip *chip,
                           const qk_shape *shape, quark_error *error);

#endif
