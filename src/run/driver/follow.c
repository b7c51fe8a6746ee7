/* Following jobs to their end, and bringing their counts into the file. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/number.h"
#include "base/utf8.h"
#include "pause.h"
#include "run/driver/driver.h"
#include "run/store/results.h"

enum {
    UNKNOWN_PATIENCE = 600, /* seconds for which an unknown status is taken as "not yet" */
    MOST_BILL_REQUESTS = 6
};

bool qk_entry_awaited(const qk_entry *entry)
{
    return qk_entry_in_flight(entry) && entry->failed_requests < QK_MOST_FAILED_REQUESTS;
}

bool qk_entry_unbilled(const qk_entry *entry)
{
    return entry->state >= QK_DONE && entry->id[0] && isnan(entry->cost) &&
           entry->bill_requests < MOST_BILL_REQUESTS;
}

/* Stores the entry, and its counts if they are more than it had. It is done only if none is
 * missing. */
static quark_status store(qk_driver *driver, qk_entry *entry, const qk_buffer *counts,
                          size_t collected, quark_error *error)
{
    const bool more = collected > entry->collected;
    entry->collected = more ? collected : entry->collected;
    if (entry->collected == entry->circuits) {
        entry->state = QK_DONE;
        entry->reason[0] = '\0';
    } else if (entry->state == QK_DONE) {
        entry->state = QK_FAILED;
        qk_format(entry->reason, sizeof entry->reason,
                  "the provider gave results for only %zu of its %zu circuits", entry->collected,
                  entry->circuits);
    }
    return qk_ledger_update(driver->ledger, entry, more ? "counts" : NULL, counts, error);
}

/* A job that failed is stored with as much as could be had of it. That the rest could not is an
 * error only once the failure itself has been reported. */
static quark_status collect(qk_driver *driver, qk_entry *entry, bool reported, quark_error *error)
{
    qk_loaded_job loaded;
    qk_buffer counts = {0};
    size_t collected = 0;
    quark_status status = qk_loaded_job_read(&loaded, driver, entry, error);
    if (status == QUARK_OK)
        status = qk_results_fetch(&counts, &collected, driver->run, &driver->target, &loaded.job,
                                  entry->id, error);
    const bool broke_off = status == QUARK_ERROR_PROVIDER && entry->state != QK_DONE;
    if (status == QUARK_OK || broke_off)
        status = store(driver, entry, &counts, collected, error);
    qk_buffer_free(&counts);
    qk_loaded_job_free(&loaded);
    return status == QUARK_OK && broke_off && reported ? QUARK_ERROR_PROVIDER : status;
}

quark_status qk_run_here(qk_driver *driver, size_t index, quark_error *error)
{
    const qk_target *target = &driver->target;
    qk_entry entry = driver->ledger->entries[index];
    qk_loaded_job loaded;
    qk_receipt receipt;
    qk_buffer counts = {0};
    qk_buffer qubits = {0};
    quark_status status = qk_loaded_job_read(&loaded, driver, &entry, error);
    if (status == QUARK_OK)
        status = target->backend->submit(&receipt, target->state, &loaded.job, NULL, error);
    if (status == QUARK_OK)
        status = qk_results_fetch(&counts, &entry.collected, driver->run, target, &loaded.job,
                                  receipt.id, error);
    if (status == QUARK_OK && driver->run->device) {
        qk_results_write_qubits(&qubits, &loaded.builder);
        status = qk_part_put(&driver->run->database, entry.number, "qubits", &qubits, error);
    }
    if (status == QUARK_OK) {
        entry.state = QK_DONE;
        entry.cost = 0;
        memcpy(entry.id, receipt.id, sizeof entry.id);
        status = qk_ledger_update(driver->ledger, &entry, "counts", &counts, error);
    }
    qk_buffer_free(&counts);
    qk_buffer_free(&qubits);
    qk_loaded_job_free(&loaded);
    return status;
}

static quark_status end_job(qk_driver *driver, qk_entry entry, const qk_job_status *report,
                            quark_error *error)
{
    const bool fresh = qk_entry_in_flight(&entry);
    entry.state = report->phase == QK_JOB_DONE     ? QK_DONE
                  : report->phase == QK_JOB_FAILED ? QK_FAILED
                                                   : QK_CANCELLED;
    qk_format(entry.reason, sizeof entry.reason, "%s", report->reason);
    qk_utf8_sanitize(entry.reason, false);
    const quark_status status = collect(driver, &entry, !fresh, error);
    if (status != QUARK_OK || !fresh)
        return status;
    driver->ended++;
    qk_say(driver->context, entry.state == QK_FAILED ? QUARK_LEVEL_WARNING : QUARK_LEVEL_INFO,
           "job %zu of %zu (%s): %s%s%s", entry.number, driver->ledger->count, entry.id,
           qk_state_name(entry.state), entry.reason[0] ? ": " : "", entry.reason);
    return QUARK_OK;
}

static quark_status note_unknown(qk_driver *driver, qk_entry *entry, const char *word,
                                 quark_error *error)
{
    if (entry->unknown_since == 0) {
        entry->unknown_since = qk_clock();
        qk_say(driver->context, QUARK_LEVEL_WARNING,
               "job %zu (%s) has a status that is not known, and is taken to be unfinished: %s",
               entry->number, entry->id, word);
    }
    if (qk_clock() - entry->unknown_since < UNKNOWN_PATIENCE * qk_wait_scale())
        return QUARK_OK;
    return qk_fail(error, QUARK_ERROR_PROVIDER,
                   "its status is still one that is not known (%s); look at it in the provider's "
                   "console, or upgrade quark",
                   word);
}

static quark_status act_on(qk_driver *driver, qk_entry *stored, const qk_job_status *report,
                           quark_error *error)
{
    qk_entry entry = *stored;
    if (report->phase == QK_JOB_UNKNOWN && qk_entry_in_flight(stored))
        return note_unknown(driver, stored, report->reason, error);
    stored->unknown_since = 0;
    if (report->phase < QK_JOB_DONE) {
        const qk_state state = report->phase == QK_JOB_RUNNING ? QK_RUNNING : QK_QUEUED;
        const bool moved = qk_entry_in_flight(stored) && state != stored->state;
        return moved ? qk_driver_mark(driver, *stored, state, NULL, error) : QUARK_OK;
    }
    const bool billed = report->cost >= 0 && report->cost < 1e12;
    entry.cost = !driver->target.can->paid ? 0 : billed ? report->cost : entry.cost;
    entry.resource_units = billed ? report->resource_units : entry.resource_units;
    entry.oversized = report->oversized;
    if (report->ended > 0 || qk_entry_in_flight(stored))
        entry.ended = report->ended > 0 ? report->ended : qk_unix_time();
    if (qk_entry_owes(stored))
        return end_job(driver, entry, report, error);
    return billed ? qk_ledger_update(driver->ledger, &entry, NULL, NULL, error) : QUARK_OK;
}

quark_status qk_follow(qk_driver *driver, size_t index, quark_error *error)
{
    qk_entry *entry = &driver->ledger->entries[index];
    qk_job_status report = {.cost = NAN};
    entry->bill_requests += !qk_entry_in_flight(entry);
    quark_status status = qk_wait(0, driver->context, error);
    if (status == QUARK_OK)
        status = driver->target.backend->poll(&report, driver->target.state, entry->id, error);
    if (status == QUARK_OK)
        status = act_on(driver, entry, &report, error);
    if (status != QUARK_ERROR_PROVIDER) {
        entry->failed_requests = 0;
        driver->failed_requests = 0;
        return status;
    }
    entry->failed_requests++;
    driver->failed_requests++;
    qk_error_set(&driver->last_failure, status, "job %zu (%s): %s", entry->number, entry->id,
                 error->message);
    qk_say(driver->context, QUARK_LEVEL_INFO, "%s", driver->last_failure.message);
    return QUARK_OK;
}

quark_status qk_follow_all(qk_driver *driver, bool (*test)(const qk_entry *entry),
                           quark_error *error)
{
    quark_status status = QUARK_OK;
    const size_t before = driver->failed_requests;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++)
        if (test(&driver->ledger->entries[i]) &&
            driver->failed_requests < before + QK_MOST_FAILED_REQUESTS)
            status = qk_follow(driver, i, error);
    return status;
}
