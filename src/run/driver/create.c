/* Making a run: the price is settled first, and the file appears whole or not at all. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/context.h"
#include "base/file.h"
#include "base/system.h"
#include "run/cost/budget.h"
#include "run/cost/estimate.h"

static quark_status already_there(const char *path, quark_error *error)
{
    const bool run = quark_file_identify(path) == QUARK_FILE_RUN;
    return qk_bad_input(error, "%s exists, and a run never replaces a file; choose another name%s",
                        path, run ? ", or carry that run on with `quark resume`" : "");
}

static quark_status cannot_create(const char *path, quark_error *error)
{
    return errno == EEXIST
               ? already_there(path, error)
               : qk_fail(error, QUARK_ERROR_IO,
                         "cannot create %s: %s; check that its folder exists, has space and can be "
                         "written to",
                         path, strerror(errno));
}

static quark_status settle_price(double *budget, const qk_setup *setup, const qk_job_plan *plan,
                                 const quark_drive_options *drive, quark_error *error)
{
    const qk_totals *totals = &plan->totals;
    /* With a saved device nothing has signed in yet, and a refusal should need no network. */
    if (!setup->saved_device)
        qk_budget_check_allowance(&setup->target, totals->price, setup->context);
    quark_summary *estimate = NULL;
    quark_summary *draft = qk_summary_begin("estimate");
    if (draft)
        qk_estimate_describe(draft, setup, plan);
    const qk_budget_request request = {setup->target.can, totals->price, totals->budget,
                                       setup->record.model};
    quark_status status =
        qk_summary_finish(&estimate, qk_budget_request_describe(draft, &request), error);
    if (status == QUARK_OK)
        status = qk_budget_settle(budget, &request, estimate, drive, setup->context, error);
    qk_buffer spare = {0};
    qk_estimate_spare_shots(&spare, plan);
    if (status == QUARK_OK && spare.length > 0 && !isnan(drive->budget))
        qk_say(setup->context, QUARK_LEVEL_INFO, "%s", spare.data);
    qk_buffer_free(&spare);
    quark_summary_free(estimate);
    return status;
}

/* Gives the file its name, durably, unless something has that name. */
static bool publish(char *temporary, const char *path)
{
    const bool named = qk_rename_exclusive(temporary, path);
    const int folder = named ? open(dirname(temporary), O_RDONLY | O_CLOEXEC) : -1;
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return named;
}

/* A file has SQLite's application id "QPLN" until its plan is whole. */
static const char planning_mark[] = "PRAGMA journal_mode = OFF; PRAGMA application_id = 1364216910";

static bool is_partly_planned(const char *temporary)
{
    enum { APPLICATION_AT = 68 };
    char head[APPLICATION_AT + 4];
    const size_t length = qk_file_peek(head, sizeof head, temporary);
    return length == 0 || (qk_file_is_database(temporary) &&
                           (length < sizeof head || memcmp(head + APPLICATION_AT, "QPLN", 4) == 0));
}

/* Creates the temporary and locks it. A partly planned one that is unlocked was left by a kill. */
static quark_status claim(int *file, const char *temporary, const char *path, quark_error *error)
{
    const int old = open(temporary, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    const bool busy = old >= 0 && !qk_database_lock(old, true);
    struct stat made;
    if (old >= 0 && !busy && fstat(old, &made) == 0 && S_ISREG(made.st_mode) &&
        is_partly_planned(temporary))
        unlink(temporary);
    *file = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const bool ours = *file >= 0 && qk_database_lock(*file, true) && fstat(*file, &made) == 0 &&
                      made.st_nlink > 0;
    const int cause = errno;
    if (old >= 0)
        close(old);
    errno = cause;
    if (ours)
        return QUARK_OK;
    if (*file < 0 ? cause != EEXIST : cause == ENOLCK)
        return cannot_create(path, error);
    if (*file < 0 && !busy)
        return qk_bad_input(error,
                            "%s is in the way, since %s is planned under that name; rename it, or "
                            "choose another name",
                            temporary, path);
    return qk_fail(error, QUARK_ERROR_BUSY,
                   "another process is planning a run into %s; choose another name", path);
}

static quark_status fill(const char *temporary, const char *path, const qk_setup *setup,
                         const qk_job_plan *plan, double budget, quark_error *error)
{
    qk_database database = {.path = path};
    quark_status status = qk_database_open(&database, temporary, error);
    if (status == QUARK_OK)
        status = qk_sql_script(&database, planning_mark, error);
    if (status == QUARK_OK)
        status = qk_file_fill(&database, setup, plan, budget, error);
    qk_database_close(&database);
    return status;
}

static quark_status write_file(const char *path, const qk_setup *setup, const qk_job_plan *plan,
                               double budget, quark_error *error)
{
    qk_buffer temporary = {0};
    qk_buffer journal = {0};
    qk_buffer_printf(&temporary, "%s-planning.tmp", path);
    qk_buffer_printf(&journal, "%s-journal", path);
    int file = -1;
    quark_status status = temporary.failed || journal.failed
                              ? qk_no_memory(error)
                              : claim(&file, temporary.data, path, error);
    if (status == QUARK_OK) {
        status = fill(temporary.data, path, setup, plan, budget, error);
        if (status == QUARK_OK)
            status = qk_database_check_neighbours(path, error);
        /* SQLite would play the journal of a run that was deleted into the new file. */
        if (status == QUARK_OK && access(path, F_OK) != 0)
            unlink(journal.data);
        if (status == QUARK_OK && !publish(temporary.data, path))
            status = cannot_create(path, error);
        if (status != QUARK_OK)
            unlink(temporary.data);
    }
    if (file >= 0)
        close(file);
    qk_buffer_free(&temporary);
    qk_buffer_free(&journal);
    return status;
}

quark_status qk_run_create(quark_run **out, const qk_backend *backend, const char *path,
                           const quark_model *model, const quark_series *series,
                           const quark_run_options *options, const quark_drive_options *drive,
                           const quark_context *context, quark_error *error)
{
    *out = NULL;
    struct stat found;
    if (!path || !*path || strcmp(path, "-") == 0)
        return qk_bad_input(error, "a run needs a file of its own; give -o NAME.run");
    if (lstat(path, &found) == 0)
        return already_there(path, error);
    quark_status status = quark_output_check(path, "SQLite", context, error);
    if (status == QUARK_OK)
        status = qk_database_check_neighbours(path, error);
    if (status != QUARK_OK)
        return status;

    qk_setup setup = {.target.backend = backend};
    qk_job_plan plan = {0};
    quark_drive_options full;
    double budget = NAN;
    status = qk_drive_options_read(&full, drive, error);
    if (status == QUARK_OK)
        status = qk_setup_make(&setup, model, series, options, context, error);
    if (status == QUARK_OK && setup.target.can->paid)
        status = qk_job_plan_make(&plan, &setup, !full.no_pilot, error);
    if (status == QUARK_OK && setup.record.imported && !isnan(full.budget))
        qk_say(
            context, QUARK_LEVEL_WARNING,
            "--budget limits nothing on external, since quark does not know the runner's prices");
    if (status == QUARK_OK && drive && setup.target.can->paid)
        status = settle_price(&budget, &setup, &plan, &full, error);
    /* A file left for want of a key would be in the way of the same command once the key is set. */
    if (status == QUARK_OK && drive && setup.target.backend->sign_in)
        status = setup.target.backend->sign_in(setup.target.state, error);
    if (status == QUARK_OK && drive && setup.saved_device)
        qk_budget_check_allowance(&setup.target, plan.totals.price, context);
    if (status == QUARK_OK)
        status = write_file(path, &setup, &plan, budget, error);
    qk_job_plan_free(&plan);
    qk_setup_free(&setup);
    if (status == QUARK_OK)
        status = quark_run_open(out, path, error);
    if (status == QUARK_OK) {
        (*out)->backend = backend;
        (*out)->cautioned = drive != NULL;
    }
    return status;
}

quark_status quark_run_create(quark_run **out, const char *path, const quark_model *model,
                              const quark_series *series, const quark_run_options *options,
                              const quark_drive_options *drive, const quark_context *context,
                              quark_error *error)
{
    if (!qk_begin_call(out, context, error, path, model, series))
        return QUARK_ERROR_INPUT;
    return qk_run_create(out, NULL, path, model, series, options, drive, context, error);
}
