/* Planning again the circuits, and only those, that a job did not deliver. */
#include <math.h>

#include "run/driver.h"
#include "run/price.h"
#include "run/results.h"

static quark_status price_work(double *out, const qk_target *target, const qk_work *work,
                               quark_error *error)
{
    qk_builder builder = {&target->compiler, work, NULL};
    const qk_job job = qk_builder_job(&builder, "", 0, 0);
    qk_circuit circuit = {0};
    quark_status status = QUARK_OK;
    double quoted = 0;
    for (size_t i = 0; i < job.circuits && status == QUARK_OK; i++) {
        qk_quote quote = {0};
        status = job.build(&circuit, i, job.user, error);
        if (status == QUARK_OK)
            status = target->backend->quote(&quote, target->state, &circuit, job.shots, error);
        quoted += quote.price;
    }
    qk_circuit_free(&circuit);
    *out = qk_price_of_job(target->can, quoted);
    return status;
}

quark_status qk_requeue(qk_driver *driver, size_t index, qk_state state, quark_error *error)
{
    qk_entry entry = driver->ledger->entries[index];
    qk_results results;
    qk_work missing = {.shots = entry.shots};
    quark_status status = qk_results_load(&results, driver->run, &entry, error);
    for (size_t i = 0; status == QUARK_OK && i < results.work.circuits; i++) {
        const size_t start = qk_work_start(&results.work, i);
        if (!results.histograms[start])
            qk_work_add(&missing, results.work.slots + start, qk_work_tiles(&results.work, i));
    }
    if (status == QUARK_OK && missing.failed)
        status = qk_no_memory(error);

    double estimate = entry.estimate;
    if (status == QUARK_OK && entry.collected > 0)
        status = price_work(&estimate, &driver->target, &missing, error);
    /* One that was stopped at its cap would be stopped at the same cap again. */
    if (driver->target.can->capped && entry.collected == 0 && entry.cost >= entry.cap)
        estimate = fmax(estimate, ceil(1.5 * entry.cost));
    entry.state = state;
    if (status == QUARK_OK)
        status = qk_ledger_replace(driver->ledger, &entry, &missing, estimate, error);
    qk_work_free(&missing);
    qk_results_free(&results);
    return status;
}

/* The job may have finished circuits, and been paid for them, since it was last asked. */
static quark_status fetch_remains(qk_driver *driver, size_t index, quark_error *error)
{
    const qk_entry *entry = &driver->ledger->entries[index];
    const quark_status status = qk_follow(driver, index, error);
    if (status != QUARK_OK || !entry->troubles || !qk_entry_stopped(entry) ||
        driver->options.resend_unknown)
        return status;
    return qk_fail(error, QUARK_ERROR_UNFINISHED,
                   "cannot tell which circuits are missing, so none was sent again: %.450s. Resume "
                   "later; or add --resend-unknown, which may pay for some twice",
                   driver->trouble.message);
}

quark_status qk_retry_stopped(qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0, count = driver->ledger->count; i < count && status == QUARK_OK; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (qk_entry_stopped(entry) && entry->id[0])
            status = fetch_remains(driver, i, error);
        if (status == QUARK_OK && qk_entry_stopped(entry))
            status = entry->tag[0] ? qk_requeue(driver, i, entry->state, error)
                                   : qk_driver_mark(driver, *entry, QK_PLANNED, NULL, error);
    }
    return status;
}
