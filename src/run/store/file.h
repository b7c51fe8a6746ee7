/* An open run file. docs/reference/formats.md describes what it holds. */
#ifndef QK_STORE_FILE_H
#define QK_STORE_FILE_H

#include "run/plan/job_plan.h"
#include "run/store/ledger.h"
#include "run/store/schema.h"

struct quark_run {
    qk_record record; /* lends what follows */
    char *path, *backend_name, *ibm_program, *dynamical_decoupling, *ionq_noise, *unit;
    quark_model *model;
    qk_windows windows;
    qk_device *device;
    double rep_delay; /* microseconds; 0: the device's */
    bool debias, paid;
    bool shared; /* a supplement's copy, which must not send what the original may */
    size_t planned_jobs;
    double budget; /* NaN if none was ever given */

    qk_database database;
    qk_ledger ledger;
    int lock;                  /* SQLite's descriptor while it is locked, or -1 */
    pid_t locker;              /* the process that locked it; a forked child must not unlock it */
    bool *finished;            /* for each window, when last asked; or NULL */
    bool cautioned;            /* the model's caution has been given */
    const qk_backend *backend; /* NULL: the one that backend_name names */
};

/* Plans the run into an empty database, in one transaction. */
quark_status qk_file_fill(qk_database *database, const qk_setup *setup, const qk_job_plan *plan,
                          double budget, quark_error *error);
/* Reads what can change: the budget and the ledger. */
quark_status qk_run_reload(quark_run *run, quark_error *error);
/* Makes this process the only one that may change the run, until it unlocks or dies. */
quark_status qk_run_lock(quark_run *run, quark_error *error);
void qk_run_unlock(quark_run *run);

/* quark_run_create, on the back end given unless that is NULL. */
quark_status qk_run_create(quark_run **out, const qk_backend *backend, const char *path,
                           const quark_model *model, const quark_series *series,
                           const quark_run_options *options, const quark_drive_options *drive,
                           const quark_context *context, quark_error *error);

#endif
