/* Sending a job at most once. The intent reaches the disk before the request leaves, so that
 * whatever happens next, the job can be looked for by its tag. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/system.h"
#include "pause.h"
#include "run/driver/driver.h"
#include "run/store/results.h"

enum {
    LONGEST_DELAY = 900, /* seconds; if the provider asks for more, the run stops */
    MOST_SPLITS = 4,     /* in a row, of jobs that are refused for their size */
    MOST_TRIES = 6       /* of a job that the provider is too busy to take */
};

/* In the seconds of qk_wait. A time that is unknown or in the future counts as now. */
static double seconds_since(double then)
{
    return fmax((qk_unix_time() - then) / qk_wait_scale(), 0);
}

quark_status qk_keep_pace(qk_driver *driver, quark_error *error)
{
    const qk_capabilities *can = driver->target.can;
    const size_t burst = qk_max(can->submit_burst, 1);
    const double period = can->submit_interval * (double)burst;
    size_t recent = 0;
    double oldest = 0;
    for (size_t i = 0; i < driver->ledger->count; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        const double age = isnan(entry->sent) ? period : seconds_since(entry->sent);
        recent += age < period;
        oldest = age < period ? fmax(oldest, age) : oldest;
    }
    const double wait = recent >= burst ? period - oldest : 0;
    if (wait > 5)
        qk_say(driver->context, QUARK_LEVEL_INFO,
               "waiting %.0f s, since the provider takes %zu jobs in %.0f s", wait, burst, period);
    return qk_wait(wait, driver->context, error);
}

/* Not from the seed: two runs with one seed must not take each other's jobs. */
static quark_status make_tag(qk_entry *entry, quark_error *error)
{
    uint64_t random = 0;
    if (!qk_system_random(&random))
        return qk_fail(error, QUARK_ERROR_IO, "the system gives no random bytes for a tag: %s",
                       strerror(errno));
    qk_format(entry->tag, sizeof entry->tag, "quark-%016" PRIx64 "-%zu", random, entry->number);
    return QUARK_OK;
}

quark_status qk_announce(qk_driver *driver, qk_entry entry, const char *id, const char *how,
                         quark_error *error)
{
    qk_format(entry.id, sizeof entry.id, "%s", id);
    driver->size_refusals = 0;
    qk_say(driver->context, QUARK_LEVEL_INFO, "job %zu of %zu %s %s", entry.number,
           driver->ledger->count, how, entry.id);
    return qk_driver_mark(driver, entry, QK_QUEUED, NULL, error);
}

/* One request, between its two writes. `answer` is the back end's. */
static quark_status post(qk_receipt *receipt, quark_error *answer, qk_driver *driver,
                         qk_entry entry, const qk_job *job, const qk_buffer *body,
                         quark_error *error)
{
    const qk_entry planned = driver->ledger->entries[entry.number - 1];
    qk_buffer qubits = {0};
    qk_results_write_qubits(&qubits, job->user);
    entry.state = QK_SENDING;
    entry.sent = qk_unix_time();
    quark_status status = qk_wait(0, driver->context, error);
    if (status == QUARK_OK)
        status = qk_ledger_update(driver->ledger, &entry, "qubits", &qubits, error);
    qk_buffer_free(&qubits);
    if (status != QUARK_OK)
        return status;

    *receipt = (qk_receipt){.delivery = QK_UNCLEAR};
    *answer = (quark_error){0};
    const qk_target *target = &driver->target;
    answer->status = target->backend->submit(receipt, target->state, job, body, answer);
    entry.sent = qk_unix_time();
    if (receipt->delivery == QK_SENT && receipt->id[0])
        return qk_announce(driver, entry, receipt->id, "was submitted as", error);
    if (receipt->delivery == QK_REFUSED && receipt->oversized) {
        char reason[QK_REASON_SIZE];
        qk_format(reason, sizeof reason,
                  "it was too large, and cost nothing (%.300s); --retry-failed splits it",
                  answer->message);
        entry.oversized = true;
        entry.cap = entry.cost = 0;
        return qk_driver_mark(driver, entry, QK_FAILED, reason, error);
    }
    if (receipt->delivery == QK_BUSY || receipt->delivery == QK_REFUSED)
        return qk_driver_mark(driver, planned, QK_PLANNED, NULL, error);
    return qk_driver_mark(driver, entry, QK_DOUBTFUL, answer->message, error);
}

static quark_status deliver(quark_error *halt, qk_driver *driver, const qk_entry *entry,
                            const qk_job *job, const qk_buffer *body, quark_error *error)
{
    for (unsigned tries = 1;; tries++) {
        qk_receipt receipt;
        quark_error answer;
        quark_status status = post(&receipt, &answer, driver, *entry, job, body, error);
        if (status == QUARK_OK)
            status = qk_wait(0, driver->context, error);
        if (status != QUARK_OK || receipt.delivery == QK_SENT || receipt.delivery == QK_UNCLEAR)
            return status;
        if (receipt.oversized)
            return driver->options.retry_failed && ++driver->size_refusals <= MOST_SPLITS
                       ? qk_split_oversized(driver, error)
                       : QUARK_OK;
        if (receipt.delivery == QK_REFUSED || tries == MOST_TRIES || receipt.wait > LONGEST_DELAY) {
            const quark_status refusal = answer.status ? answer.status : QUARK_ERROR_PROVIDER;
            qk_error_set(halt, receipt.delivery == QK_BUSY ? QUARK_ERROR_UNFINISHED : refusal,
                         "job %zu was not submitted: %s", entry->number, answer.message);
            return QUARK_OK;
        }
        const double wait = fmax(receipt.wait, ldexp(0.5, (int)tries));
        qk_say(driver->context, QUARK_LEVEL_INFO, "trying job %zu again in %.0f s: %s",
               entry->number, wait, answer.message);
        status = qk_wait(wait, driver->context, error);
        if (status != QUARK_OK)
            return status;
    }
}

quark_status qk_submit(quark_error *halt, qk_driver *driver, size_t index, double cap,
                       quark_error *error)
{
    qk_entry entry = driver->ledger->entries[index];
    qk_loaded_job loaded;
    qk_buffer body = {0};
    entry.cap = cap;
    quark_status status = qk_loaded_job_read(&loaded, driver, &entry, error);
    if (status == QUARK_OK)
        status = make_tag(&entry, error);
    if (status == QUARK_OK)
        status = driver->target.backend->encode(&body, driver->target.state, &loaded.job, error);
    if (status == QUARK_OK)
        status = qk_buffer_check(&body, error);
    if (status == QUARK_OK)
        status = deliver(halt, driver, &entry, &loaded.job, &body, error);
    qk_buffer_free(&body);
    qk_loaded_job_free(&loaded);
    return status;
}
