/* Looking after a run without submitting anything: refreshing and cancelling. */
#include "base/context.h"
#include "pause.h"
#include "run/cost/budget.h"
#include "run/driver/driver.h"

enum { CANCEL_ROUNDS = 5 };

static bool needs_polling(const qk_entry *entry)
{
    return qk_entry_in_flight(entry) || qk_entry_unbilled(entry);
}

static bool needs_provider(const qk_ledger *ledger)
{
    for (size_t i = 0; i < ledger->count; i++)
        if (qk_ledger_replacement(ledger, &ledger->entries[i]))
            return true;
    return qk_ledger_count(ledger, needs_polling) + qk_ledger_count(ledger, qk_entry_in_doubt) > 0;
}

static quark_status refresh(qk_driver *driver, quark_error *error)
{
    quark_status status = qk_driver_connect(driver, error);
    if (status == QUARK_OK)
        status = qk_find_abandoned(driver, error);
    if (status == QUARK_OK)
        status = qk_follow_all(driver, needs_polling, error);
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (!qk_entry_in_doubt(entry))
            continue;
        status = qk_settle(driver, i, false, error);
        if (status == QUARK_OK && qk_entry_in_flight(entry))
            status = qk_follow(driver, i, error);
    }
    if (status == QUARK_OK && driver->last_failure.status != QUARK_OK) {
        *error = driver->last_failure;
        status = error->status;
    }
    return status;
}

quark_status quark_run_refresh(quark_run *run, const quark_context *context, quark_error *error)
{
    if (!qk_check_call(context, error, run))
        return QUARK_ERROR_INPUT;
    quark_error own;
    error = error ? error : &own;
    quark_status status = qk_run_reload(run, error);
    if (status != QUARK_OK || !needs_provider(&run->ledger))
        return status;
    qk_driver driver;
    status = qk_driver_begin(&driver, run, context, error);
    if (status == QUARK_OK) {
        status = refresh(&driver, error);
        qk_budget_warn_if_over(run, context);
    } else if (status == QUARK_ERROR_BUSY || status == QUARK_ERROR_IO) {
        qk_say(context, QUARK_LEVEL_INFO, "the provider was not asked, since %s %s", run->path,
               status == QUARK_ERROR_BUSY ? "is driven by another process" : "is read-only");
        status = QUARK_OK;
    }
    qk_driver_end(&driver);
    return status;
}

static quark_status drop_planned(qk_driver *driver, quark_error *error)
{
    const quark_status status =
        qk_sql(&driver->run->database, error, "UPDATE jobs SET state = ? WHERE state = ?", "ss",
               qk_state_name(QK_CANCELLED), qk_state_name(QK_PLANNED));
    return status == QUARK_OK ? qk_run_reload(driver->run, error) : status;
}

/* A job may finish while it is being cancelled, so only a later poll says what became of it. */
static quark_status cancel_in_flight(qk_driver *driver, quark_error *error)
{
    const qk_target *target = &driver->target;
    quark_status status = QUARK_OK;
    for (size_t i = driver->ledger->count; i-- > 0 && status == QUARK_OK;) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (qk_entry_in_flight(entry))
            status = target->backend->cancel(target->state, entry->id, error);
        if (status == QUARK_ERROR_PROVIDER) {
            driver->last_failure = *error;
            status = QUARK_OK;
        }
    }
    return status;
}

static quark_status cancel(qk_driver *driver, quark_error *error)
{
    const qk_ledger *ledger = driver->ledger;
    quark_status status = qk_driver_connect(driver, error);
    if (status == QUARK_OK)
        status = qk_find_abandoned(driver, error);
    if (status == QUARK_OK)
        status = cancel_in_flight(driver, error);
    for (size_t i = 0; i < ledger->count && status == QUARK_OK; i++) {
        if (!qk_entry_in_doubt(&ledger->entries[i]))
            continue;
        status = qk_settle(driver, i, true, error);
        if (status == QUARK_OK)
            status = cancel_in_flight(driver, error);
    }
    for (unsigned round = 0; round < CANCEL_ROUNDS && status == QUARK_OK &&
                             qk_ledger_count(ledger, qk_entry_awaited) > 0;
         round++) {
        status = qk_wait(round, driver->context, error);
        if (status == QUARK_OK)
            status = qk_follow_all(driver, qk_entry_awaited, error);
    }
    const size_t flying = qk_ledger_count(ledger, qk_entry_in_flight);
    if (status == QUARK_OK && flying == 0 && qk_ledger_count(ledger, qk_entry_in_doubt) > 0)
        return qk_fail(error, QUARK_ERROR_UNFINISHED,
                       "a job that may exist is not listed, so it could not be cancelled; `quark "
                       "status` gives its tag, and cancelling again looks for it again");
    if (status != QUARK_OK || flying == 0)
        return status;
    return qk_fail(error, QUARK_ERROR_UNFINISHED,
                   "%zu job%s not stopped yet%s%.700s; look with `quark status`, and cancel again",
                   flying, flying == 1 ? " has" : "s have", driver->last_failure.status ? ": " : "",
                   driver->last_failure.message);
}

quark_status quark_run_cancel(quark_run *run, const quark_context *context, quark_error *error)
{
    if (!qk_check_call(context, error, run))
        return QUARK_ERROR_INPUT;
    quark_error own;
    error = error ? error : &own;
    if (run->record.imported)
        return qk_bad_input(error,
                            "%s is an external run, whose circuits quark did not send; cancel them "
                            "at their runner",
                            run->path);
    qk_driver driver;
    quark_status status = qk_driver_begin(&driver, run, context, error);
    if (status == QUARK_OK)
        status = drop_planned(&driver, error);
    if (status == QUARK_OK && needs_provider(driver.ledger))
        status = cancel(&driver, error);
    qk_budget_warn_if_over(run, context);
    qk_driver_end(&driver);
    return status;
}
