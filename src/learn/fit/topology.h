/* The option --topology device. */
#ifndef QK_FIT_TOPOLOGY_H
#define QK_FIT_TOPOLOGY_H

#include "base/buffer.h"
#include <quark/fit.h>

/* If the topology is "device", gives the options that device's working qubits, in ascending order,
 * and its working links as a list that `edges` holds. */
quark_status qk_fit_take_topology(quark_fit_options *options, qk_buffer *edges, quark_error *error);

#endif
