/* Replacing our estimates with the provider's own prices, before anything is paid for. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/number.h"
#include "run/driver/driver.h"
#include "run/plan/price.h"
#include "run/store/results.h"

static const char dry_run_tag[] = "price check";

static bool needs_price(const qk_entry *entry)
{
    return entry->state == QK_PLANNED && !entry->repriced;
}

static bool began_as_dry_run(const qk_entry *entry)
{
    return strcmp(entry->tag, dry_run_tag) == 0;
}

/* A dry run that the provider made a real job of has the job's circuits, and is paid for. */
static quark_status keep_as_job(qk_driver *driver, qk_entry entry, const qk_builder *builder,
                                quark_error *error)
{
    qk_say(driver->context, QUARK_LEVEL_WARNING,
           "the provider took a dry run for a real job, which is kept as job %zu. No more dry runs "
           "are sent, so the budget rests on quark's own estimate, which the bill may exceed",
           entry.number);
    qk_buffer qubits = {0};
    qk_results_write_qubits(&qubits, builder);
    entry.state = QK_QUEUED;
    const quark_status status = qk_ledger_update(driver->ledger, &entry, "qubits", &qubits, error);
    qk_buffer_free(&qubits);
    return status;
}

static quark_status ask(qk_driver *driver, qk_entry entry, quark_error *error)
{
    qk_loaded_job loaded;
    qk_entry dry = entry;
    dry.cap = entry.estimate;
    qk_format(dry.tag, sizeof dry.tag, "%s", dry_run_tag);
    quark_status status = qk_loaded_job_read(&loaded, driver, &dry, error);
    if (status == QUARK_OK)
        status = driver->target.backend->price(&entry.estimate, dry.id, driver->target.state,
                                               &loaded.job, error);
    if (status == QUARK_OK)
        status = dry.id[0] ? keep_as_job(driver, dry, &loaded.builder, error)
                           : qk_ledger_update(driver->ledger, &entry, NULL, NULL, error);
    qk_loaded_job_free(&loaded);
    return status;
}

quark_status qk_reprice_planned(qk_driver *driver, quark_error *error)
{
    qk_ledger *ledger = driver->ledger;
    const size_t count = qk_ledger_count(ledger, needs_price);
    if (!driver->target.can->paid || !driver->target.backend->price || count == 0 ||
        qk_ledger_count(ledger, began_as_dry_run) > 0)
        return QUARK_OK;
    quark_error cause = {0};
    double before = 0, after = 0;
    size_t asked = 0, unpriced = 0, failures_in_a_row = 0;
    for (size_t i = 0; i < ledger->count; i++) {
        qk_entry *entry = &ledger->entries[i];
        if (!needs_price(entry))
            continue;
        qk_progress(driver->context, "asking for prices", (double)asked++ / (double)count);
        entry->repriced = true;
        const double estimate = entry->estimate;
        const quark_status status = failures_in_a_row < QK_MOST_FAILED_REQUESTS
                                        ? ask(driver, *entry, &cause)
                                        : QUARK_ERROR_PROVIDER;
        failures_in_a_row = status == QUARK_OK ? 0 : failures_in_a_row + 1;
        if (status == QUARK_ERROR_PROVIDER) {
            unpriced++;
        } else if (status != QUARK_OK) {
            *error = cause;
            return status;
        } else if (began_as_dry_run(entry)) {
            return QUARK_OK;
        } else {
            before += estimate;
            after += entry->estimate;
        }
    }
    qk_progress(driver->context, "asking for prices", 1);
    if (unpriced < count)
        qk_say(driver->context, after > 1.05 * before ? QUARK_LEVEL_WARNING : QUARK_LEVEL_INFO,
               "the provider's own dry run prices %zu job%s at %s, on an estimate of %s",
               count - unpriced, count - unpriced == 1 ? "" : "s",
               qk_price_text(after, driver->run->unit).text, qk_price_text(before, NULL).text);
    if (unpriced > 0)
        qk_say(driver->context, QUARK_LEVEL_WARNING,
               "the provider's dry run gave no price for %zu job%s, so the budget rests on quark's "
               "own estimate, which the bill may exceed: %s",
               unpriced, unpriced == 1 ? "" : "s", cause.message);
    return QUARK_OK;
}
