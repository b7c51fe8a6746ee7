/* Reading a run's counts, one window and reservoir at a time. */
#ifndef QK_STORE_STATES_H
#define QK_STORE_STATES_H

#include "quantum/circuit/counts.h"
#include "run/plan/record.h"

const qk_record *qk_run_record(const quark_run *run);

/* The shots of one cell, with where they were taken. */
typedef struct {
    qk_cell cell;
    size_t tile;
    const uint16_t *read_from; /* the physical qubit that gave bit j */
    qk_counts counts;          /* of the tile's own bits; may differ from cell.shots */
    size_t chain_start;        /* the first window that the same shots measured */
} qk_cell_result;

typedef struct {
    size_t window; /* an index into the record's windows */
    size_t reservoir;
    const qk_cell_result *cells;
    size_t count;
} qk_state_result;

typedef quark_status (*qk_state_reader)(const qk_state_result *state, void *user,
                                        quark_error *error);

/* finished[i]: whether every circuit of window i has been collected. */
quark_status qk_run_finished(bool *finished, quark_run *run, quark_error *error);
/* Visits the states of the finished windows, by window and then by reservoir. They are those of
 * the latest qk_run_finished, even if another process has collected more since. */
quark_status qk_run_read(quark_run *run, qk_state_reader read, void *user, quark_error *error);

/* The shots that a finished state has had on average, to set beside the scheme's. */
quark_status qk_run_shots_taken(double *out, quark_run *run, quark_error *error);

/* What the calibration circuits saw of a physical qubit prepared in 0 and in 1. */
typedef struct {
    uint64_t shots[2], flips[2];
} qk_readout_tally;

/* One tally for each qubit of the device, or of the bank if there is none. Zero if not measured. */
quark_status qk_run_calibration(qk_readout_tally *out, quark_run *run, quark_error *error);
/* The same of its repeat at the device's default delay, in a run that shortened the delay. */
quark_status qk_run_default_calibration(qk_readout_tally *out, quark_run *run, quark_error *error);

#endif
