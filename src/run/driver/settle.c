/* Finding out, by its tag, whether a job arrived. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "pause.h"
#include "run/driver/driver.h"
#include "run/plan/price.h"

#define REMEDY                                                                                     \
    "Resume later to look again; or, if the provider's console has no job tagged %s, resume with " \
    "--resend-unknown, which may pay twice"

enum { LISTING_LAG = 60 }; /* seconds that a new job should take, at most, to be listed */

static quark_status look(char id[QK_ID_SIZE], qk_driver *driver, const char *tag,
                         quark_error *error)
{
    id[0] = '\0';
    return driver->target.backend->find(id, driver->target.state, tag, error);
}

/* A tag's absence proves nothing in a list that also lacks a job known to exist: the credentials
 * may be another account's. */
static quark_status check_listing(qk_driver *driver, quark_error *error)
{
    for (size_t i = driver->ledger->count; i-- > 0;) {
        const qk_entry *known = &driver->ledger->entries[i];
        if (!known->id[0])
            continue;
        char id[QK_ID_SIZE];
        const quark_status status = look(id, driver, known->tag, error);
        if (status != QUARK_OK || id[0])
            return status;
        return qk_fail(error, QUARK_ERROR_PROVIDER,
                       "the provider's list also lacks %s, which it accepted; check that the "
                       "credentials are those that began the run",
                       known->id);
    }
    return QUARK_OK;
}

/* Only time spent looking counts: after a kill nobody knows when the request ended, and clocks can
 * jump. */
static quark_status search(char id[QK_ID_SIZE], qk_driver *driver, const qk_entry *entry,
                           quark_error *error)
{
    qk_say(driver->context, QUARK_LEVEL_INFO,
           "job %zu may or may not have arrived%s%s; looking for its tag for up to %d s",
           entry->number, entry->reason[0] ? ": " : "", entry->reason, LISTING_LAG);
    double waited = 0;
    double pause = 0.5;
    for (unsigned failed_requests = 0;;) {
        quark_status status = look(id, driver, entry->tag, error);
        if (status == QUARK_OK && id[0])
            return QUARK_OK;
        if (status == QUARK_OK && waited >= LISTING_LAG)
            return check_listing(driver, error);
        failed_requests = status == QUARK_OK ? 0 : failed_requests + 1;
        if (status != QUARK_OK &&
            (status != QUARK_ERROR_PROVIDER || failed_requests == QK_MOST_FAILED_REQUESTS))
            return status;
        status = qk_wait(pause, driver->context, error);
        if (status != QUARK_OK)
            return status;
        waited += pause;
        pause = fmin(2 * pause, 9);
    }
}

quark_status qk_settle(qk_driver *driver, size_t index, bool patient, quark_error *error)
{
    driver->ledger->entries[index].searched |= patient;
    const qk_entry entry = driver->ledger->entries[index];
    char id[QK_ID_SIZE];
    const quark_status status =
        patient ? search(id, driver, &entry, error) : look(id, driver, entry.tag, error);
    if (status == QUARK_OK && id[0]) {
        driver->ended += !patient;
        return qk_announce(driver, entry, id, "did arrive, as", error);
    }
    if (status != QUARK_OK && status != QUARK_ERROR_PROVIDER)
        return status;
    if (driver->options.resend_unknown) {
        qk_say(driver->context, QUARK_LEVEL_WARNING,
               "job %zu is given up and will be sent again; it still counts against the budget, "
               "since it may exist",
               entry.number);
        return qk_requeue(driver, index, QK_ABANDONED, error);
    }
    if (status == QUARK_OK)
        return QUARK_OK;
    return qk_fail(error, QUARK_ERROR_UNFINISHED,
                   "cannot tell whether job %zu arrived, so it was not sent again: %.450s. " REMEDY,
                   entry.number, error->message, entry.tag);
}

void qk_explain_doubt(qk_buffer *text, const qk_driver *driver)
{
    const qk_entry *entry = driver->ledger->entries, *end = entry + driver->ledger->count;
    while (entry < end && !qk_entry_in_doubt(entry))
        entry++;
    if (entry == end)
        return;
    qk_buffer_printf(text,
                     "cannot tell whether job %zu arrived%s%.100s%s: it is not listed, but may "
                     "exist, so it was not sent again",
                     entry->number, entry->reason[0] ? " (" : "", entry->reason,
                     entry->reason[0] ? ")" : "");
    if (entry->cap > 0)
        qk_buffer_printf(text, ", and %s of the budget stay reserved for it",
                         qk_price_text(entry->cap, driver->run->unit).text);
    qk_buffer_printf(text, ". " REMEDY "\n", entry->tag);
}

/* Whether the jobs that follow it have each taken all its circuits, and the last is unsent. */
static bool awaits_repeat(const qk_ledger *ledger, const qk_entry *abandoned)
{
    const qk_entry *last = abandoned;
    while (last->successor && last->successors == 1)
        last = &ledger->entries[last->successor - 1];
    return !last->successor && !last->tag[0] && last->circuits == abandoned->circuits;
}

/* The successor becomes the job that was given up, and so is never sent. */
static quark_status adopt(qk_driver *driver, qk_entry successor, qk_entry abandoned, const char *id,
                          quark_error *error)
{
    qk_database *database = driver->ledger->database;
    qk_buffer qubits = {0};
    quark_status status = qk_part_get(&qubits, database, abandoned.number, "qubits", error);
    if (status == QUARK_OK)
        status = qk_part_put(database, successor.number, "qubits", &qubits, error);
    qk_buffer_free(&qubits);
    if (status == QUARK_OK)
        status = qk_driver_mark(driver, abandoned, QK_LOST, "it was listed late", error);
    memcpy(successor.tag, abandoned.tag, sizeof successor.tag);
    successor.cap = abandoned.cap;
    successor.sent = abandoned.sent;
    return status == QUARK_OK ? qk_announce(driver, successor, id, "has turned up, as", error)
                              : status;
}

static quark_status dismiss(qk_driver *driver, qk_entry abandoned, const char *id,
                            quark_error *error)
{
    quark_error refusal;
    memcpy(abandoned.id, id, sizeof abandoned.id);
    qk_say(driver->context, QUARK_LEVEL_WARNING,
           "job %zu, which was given up, has turned up as %s; it is being cancelled, and what it "
           "cost counts against the budget",
           abandoned.number, id);
    if (driver->target.backend->cancel(driver->target.state, id, &refusal) != QUARK_OK)
        qk_say(driver->context, QUARK_LEVEL_WARNING, "%s", refusal.message);
    return qk_driver_mark(driver, abandoned, QK_CANCELLED, "it was listed too late", error);
}

quark_status qk_find_abandoned(qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++) {
        const qk_entry *abandoned = &driver->ledger->entries[i];
        const qk_entry *successor = qk_ledger_replacement(driver->ledger, abandoned);
        char id[QK_ID_SIZE];
        quark_error ignored;
        if (!successor || look(id, driver, abandoned->tag, &ignored) != QUARK_OK || !id[0])
            continue;
        status = awaits_repeat(driver->ledger, abandoned)
                     ? adopt(driver, *successor, *abandoned, id, error)
                     : dismiss(driver, *abandoned, id, error);
    }
    return status;
}
