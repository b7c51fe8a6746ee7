/* Choosing the network with the fewest two-qubit gates that a chip can hold. */
#ifndef QK_ROUTING_ROUTING_H
#define QK_ROUTING_ROUTING_H

#include "hardware/placement/packing.h"
#include "hardware/routing/network.h"

/* `example` receives one place where the network fits. If there is none, out->wires is 0. On a
 * line with no spare node, neighbouring wires are neighbouring nodes. */
quark_status qk_route(qk_network *out, qk_tile *example, const qk_chip *chip,
                      const qk_couplings *couplings, bool rzz, quark_error *error);

#endif
