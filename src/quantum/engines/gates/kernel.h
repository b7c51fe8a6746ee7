/* The loops of `gates`, written once for vectors of any width. A file that defines LANE_BITS and
 * includes this gets GATES_KERNEL, the value of a qk_gates_kernel. */
#ifndef QK_GATES_KERNEL_H
#define QK_GATES_KERNEL_H

#include "quantum/engines/gates/density_matrix.h"
#include "quantum/engines/gates/state_vector.h"

#define GATES_KERNEL                                                                               \
    {                                                                                              \
        LANES, {make_turns, advance_vector, collect_vector, unwind_vector},                        \
        {                                                                                          \
            make_rotations, advance_density, collect_density, unwind_density                       \
        }                                                                                          \
    }

#endif
