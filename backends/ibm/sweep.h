/* A job's circuits, grouped so that those that differ only in their angles share one text.
 * The grouping depends on the circuits alone, so results are matched by making it again. */
#ifndef QK_IBM_SWEEP_H
#define QK_IBM_SWEEP_H

#include "provider.h"

typedef struct {
    qk_circuit first;
    bool *varies; /* for each gate: its angle is a parameter. Several members have at least one. */
    size_t *members; /* their places in the job, rising */
    size_t count, capacity;
} qk_sweep;

/* Start from {0}. The sweeps are in the order of their first members. */
typedef struct {
    qk_sweep *items;
    size_t count, capacity;
} qk_sweeps;

/* A digest of all but the angles: it is the same for the members of a sweep. */
uint64_t qk_sweep_shape(const qk_circuit *circuit);
quark_status qk_sweeps_gather(qk_sweeps *sweeps, const qk_job *job, quark_error *error);
void qk_sweeps_free(qk_sweeps *sweeps);

#endif
