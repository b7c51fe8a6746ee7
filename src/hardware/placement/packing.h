/* Finding disjoint places on a chip for copies of one shape. */
#ifndef QK_PLACEMENT_PACKING_H
#define QK_PLACEMENT_PACKING_H

#include "hardware/placement/chip.h"
#include "hardware/placement/shape.h"

/* As many tiles as it can find up to `wanted`, and among such packings the one that errs least.
 * `out` has room for `wanted`, and is filled best first. *count may become 0. */
quark_status qk_tiles_pack(qk_tile *out, size_t *count, size_t wanted, const qk_chip *chip,
                           const qk_shape *shape, quark_error *error);

#endif
