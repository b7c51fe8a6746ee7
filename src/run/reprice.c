/* Replacing our estimates with the provider's own prices, before anything is paid for. */
#include <math.h>

#include "base/context.h"
#include "run/driver.h"
#include "run/price.h"

static bool needs_price(const qk_entry *entry)
{
    return entry->state == QK_PLANNED && !entry->repriced;
}

static quark_status ask(double *price, qk_driver *driver, qk_entry entry, quark_error *error)
{
    qk_loaded_job loaded;
    entry.cap = entry.estimate;
    quark_status status = qk_loaded_job_read(&loaded, driver, &entry, error);
    if (status == QUARK_OK)
        status = driver->target.backend->price(price, driver->target.state, &loaded.job, error);
    qk_loaded_job_free(&loaded);
    return status;
}

quark_status qk_reprice_planned(qk_driver *driver, quark_error *error)
{
    qk_ledger *ledger = driver->ledger;
    const size_t count = qk_ledger_count(ledger, needs_price);
    if (!driver->target.can->paid || !driver->target.backend->price || count == 0)
        return QUARK_OK;
    quark_status status = QUARK_OK;
    quark_error cause = {0};
    double before = 0, after = 0;
    size_t asked = 0, unpriced = 0, failures_in_a_row = 0;
    for (size_t i = 0; i < ledger->count && status == QUARK_OK; i++) {
        if (!needs_price(&ledger->entries[i]))
            continue;
        qk_progress(driver->context, "asking for prices", (double)asked++ / (double)count);
        ledger->entries[i].repriced = true;
        qk_entry entry = ledger->entries[i];
        status = failures_in_a_row < QK_MOST_FAILED_REQUESTS
                     ? ask(&entry.estimate, driver, entry, &cause)
                     : QUARK_ERROR_PROVIDER;
        failures_in_a_row = status == QUARK_OK ? 0 : failures_in_a_row + 1;
        if (status == QUARK_ERROR_PROVIDER) {
            unpriced++;
            status = QUARK_OK;
        } else if (status != QUARK_OK) {
            *error = cause;
        } else {
            before += ledger->entries[i].estimate;
            after += entry.estimate;
            status = qk_ledger_update(ledger, &entry, NULL, NULL, error);
        }
    }
    if (status != QUARK_OK)
        return status;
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
