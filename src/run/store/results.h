/* A job's counts, cut into one histogram for each tile. */
#ifndef QK_STORE_RESULTS_H
#define QK_STORE_RESULTS_H

#include "run/store/file.h"

/* Fetches what the back end has of a job, storing each raw reply as it comes. `counts` receives
 * the part to store, and `collected` the number of circuits in it. */
quark_status qk_results_fetch(qk_buffer *counts, size_t *collected, quark_run *run,
                              const qk_target *target, const qk_job *job, const char *id,
                              quark_error *error);
/* Appends a circuit to a job's part "counts". It has from 1 to UINT32_MAX shots. */
void qk_results_write_counts(qk_buffer *out, const qk_work *work, size_t circuit,
                             const qk_counts *counts);
/* The part that says which physical qubit gave each bit of the builder's circuits. */
void qk_results_write_qubits(qk_buffer *out, const qk_builder *builder);

/* What the file holds of one job. */
typedef struct {
    qk_work work;
    qk_buffer counts;
    size_t *histograms;  /* for each slot, its place in `counts`; 0 if it was not collected */
    uint16_t *read_from; /* for each of the work's bits */
} qk_results;

/* Free them even after a failure. */
quark_status qk_results_load(qk_results *out, quark_run *run, const qk_entry *entry,
                             quark_error *error);
/* Replaces `out` with the counts of a slot that was collected. */
void qk_results_counts(qk_counts *out, const qk_results *results, size_t slot);
void qk_results_free(qk_results *results);

#endif
