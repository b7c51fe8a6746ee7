/* Running a program on a state vector or a density matrix. Slot j is bit j of an index. */
#ifndef QK_SIM_STATE_H
#define QK_SIM_STATE_H

#include "base/random.h"
#include "sim/program.h"

/* One history of the program, with its discards and errors drawn at random. `amplitudes` is room
 * for 2^slots. It leaves the weight of each outcome in `out`; their sum need not be 1. */
void qk_vector_run(double *out, qk_complex *amplitudes, const qk_program *program, qk_rng *rng);
/* The mean over all histories. `entries` is room for 4^slots. */
void qk_density_run(double *out, double *entries, const qk_program *program);

/* The index after `index` among those with no bit of `mask`. */
static inline size_t qk_next_without(size_t index, size_t mask)
{
    return ((index | mask) + 1) & ~mask;
}

#endif
