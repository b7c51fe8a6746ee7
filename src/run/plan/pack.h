/* Packing cells into tiled circuits, and circuits into jobs.
 *
 * Windows are taken a batch at a time, and no job spans two batches. That bounds the memory of
 * planning and of reading, however long the run. */
#ifndef QK_PLAN_PACK_H
#define QK_PLAN_PACK_H

#include "run/plan/setup.h"

typedef struct {
    size_t number;                /* from 1 */
    size_t first_window, windows; /* its batch; no windows for the calibration */
    double estimate;
    const qk_work *work;
} qk_packed_job;

typedef quark_status (*qk_job_sink)(const qk_packed_job *job, void *user, quark_error *error);

typedef struct {
    size_t jobs, circuits, executions, tiles;
    size_t calibration_circuits, probe_circuits;
    size_t chain;             /* the most windows that a tile measures in one circuit */
    size_t shot_counts;       /* the most distinct ones in a batch */
    double price;             /* NaN if unknown */
    double budget;            /* one that leaves every job room */
    double calibration_price; /* with the probes */
    /* The rest is known only if the circuits were built. */
    size_t bytes, depth, most_two_qubit, two_qubit;
    size_t at_minimum; /* circuits that cost the provider's minimum */
} qk_totals;

/* Plans the whole run, the same way every time, and hands each job to `sink` unless that is NULL.
 * Circuits for a local back end are built and measured only if `survey` is set. */
quark_status qk_pack(qk_totals *out, const qk_setup *setup, bool survey, qk_job_sink sink,
                     void *user, quark_error *error);

#endif
