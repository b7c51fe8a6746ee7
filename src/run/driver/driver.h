/* What the parts of the driver share while one process has a run locked. */
#ifndef QK_DRIVER_DRIVER_H
#define QK_DRIVER_DRIVER_H

#include "run/store/file.h"

enum {
    QK_MOST_FAILED_REQUESTS = 3
}; /* failed requests about one job before it is left for later */

typedef struct {
    quark_run *run;
    qk_ledger *ledger;
    const quark_context *context;
    quark_drive_options options;
    qk_target target;
    size_t ended;             /* jobs that this call has seen end or turn up */
    size_t allowed_splits;    /* failed splits that the user has been asked about */
    size_t size_refusals;     /* submissions in a row that were too large */
    size_t failed_requests;   /* failed requests in a row, about any job */
    quark_error last_failure; /* the last of them */

    /* The back end's context. Its progress is through one job, which has this share of the run. */
    quark_context relay;
    double done, share;
} qk_driver;

/* Locks the run and reads its ledger. End the driver even after a failure. */
quark_status qk_driver_begin(qk_driver *driver, quark_run *run, const quark_context *context,
                             quark_error *error);
/* Opens the back end, which a run with nothing left to do never needs. */
quark_status qk_driver_connect(qk_driver *driver, quark_error *error);
void qk_driver_end(qk_driver *driver);
/* Stores a job's new state and reason; a NULL reason is none. */
quark_status qk_driver_mark(qk_driver *driver, qk_entry entry, qk_state state, const char *reason,
                            quark_error *error);

/* A job's circuits, ready to be built. It points into itself. */
typedef struct {
    qk_work work;
    qk_builder builder;
    qk_job job;
} qk_loaded_job;

/* Borrows the entry's tag. Free it even after a failure. */
quark_status qk_loaded_job_read(qk_loaded_job *loaded, qk_driver *driver, const qk_entry *entry,
                                quark_error *error);
void qk_loaded_job_free(qk_loaded_job *loaded);

/* The functions below take an index into the ledger, since its entries can move. */

/* Runs a planned job on a local back end. */
quark_status qk_run_here(qk_driver *driver, size_t index, quark_error *error);
/* Waits until the provider's pace allows another submission. */
quark_status qk_keep_pace(qk_driver *driver, quark_error *error);
/* Sends a planned job, which ends up queued or unclear. If it certainly did not arrive it stays
 * planned, or fails if it was too large, and `halt` says why: with QUARK_ERROR_UNFINISHED if a
 * later try may work. */
quark_status qk_submit(quark_error *halt, qk_driver *driver, size_t index, double cap,
                       quark_error *error);
/* Stores and says that a job is with the provider: "job 1 of 4 HOW ID". */
quark_status qk_announce(qk_driver *driver, qk_entry entry, const char *id, const char *how,
                         quark_error *error);
/* Looks for a job in doubt: once, or if `patient` for as long as a listing may lag. One that is not
 * found stays in doubt, unless it is abandoned for --resend-unknown. QUARK_ERROR_UNFINISHED if the
 * list cannot be read or trusted. */
quark_status qk_settle(qk_driver *driver, size_t index, bool patient, quark_error *error);
/* Says of the first job in doubt, if there is one, that it may exist, and what can be done. */
void qk_explain_doubt(qk_buffer *text, const qk_driver *driver);
/* Looks once more for the jobs that were given up. One that has turned up is kept if its circuits
 * have not been sent again, and is cancelled if they have. */
quark_status qk_find_abandoned(qk_driver *driver, quark_error *error);
/* Plans a successor for the circuits that a job did not deliver, and leaves it in `state`. */
quark_status qk_requeue(qk_driver *driver, size_t index, qk_state state, quark_error *error);
/* Halves each job that failed for its size, and each unsent one that is nearly as large. */
quark_status qk_split_oversized(qk_driver *driver, quark_error *error);
/* Has the provider price the unsent jobs, once in a call, if it can do so for nothing. */
quark_status qk_reprice_planned(qk_driver *driver, quark_error *error);
/* The jobs whose two halves were both accepted, and both failed. Unless there is none, `why` says
 * so. */
size_t qk_failed_splits(quark_error *why, const qk_ledger *ledger);
/* Plans again what failed and cancelled jobs did not deliver. */
quark_status qk_retry_stopped(qk_driver *driver, quark_error *error);

/* Words `error` for a call that ends with `status` or `halt` and leaves the run unfinished: the
 * cause, what is usable, and the command that carries on. Returns the status to give. */
quark_status qk_explain_stop(quark_status status, qk_driver *driver, const quark_error *halt,
                             quark_error *error);

/* Asks how a job stands, and collects it if it has ended. A provider's fault is only counted. */
quark_status qk_follow(qk_driver *driver, size_t index, quark_error *error);
/* Follows each job that passes the test, while the provider answers. */
quark_status qk_follow_all(qk_driver *driver, bool (*test)(const qk_entry *entry),
                           quark_error *error);
/* In flight, and still worth asking about. */
bool qk_entry_awaited(const qk_entry *entry);
/* Ended, but with no word yet of what it cost. */
bool qk_entry_unbilled(const qk_entry *entry);

/* The layout that the run stores. Free it even after a failure. */
quark_status qk_run_layout(qk_layout **out, quark_run *run, quark_error *error);

#endif
