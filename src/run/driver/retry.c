/* Planning again the circuits, and only those, that a job did not deliver. */
#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "run/driver/describe.h"
#include "run/driver/driver.h"
#include "run/plan/quote.h"
#include "run/store/results.h"

/* Free `missing` even after a failure. */
static quark_status find_missing(qk_work *missing, qk_driver *driver, const qk_entry *entry,
                                 quark_error *error)
{
    qk_results results;
    *missing = (qk_work){.shots = entry->shots};
    const quark_status status = qk_results_load(&results, driver->run, entry, error);
    for (size_t i = 0; status == QUARK_OK && i < results.work.circuits; i++) {
        const size_t start = qk_work_start(&results.work, i);
        if (!results.histograms[start])
            qk_work_add(missing, results.work.slots + start, qk_work_tiles(&results.work, i));
    }
    qk_results_free(&results);
    return status == QUARK_OK && missing->failed ? qk_no_memory(error) : status;
}

quark_status qk_requeue(qk_driver *driver, size_t index, qk_state state, quark_error *error)
{
    qk_entry entry = driver->ledger->entries[index];
    qk_work missing;
    qk_work_quote quote = {.estimate = entry.estimate};
    quark_status status = find_missing(&missing, driver, &entry, error);
    if (status == QUARK_OK && entry.collected > 0)
        status = qk_quote_work(&quote, &driver->target, &missing, error);
    /* One that was stopped at its cap would be stopped at the same cap again. */
    if (driver->target.can->capped && entry.collected == 0 && entry.cost >= entry.cap)
        quote.estimate = fmax(quote.estimate, ceil(1.5 * entry.cost));
    entry.state = state;
    if (status == QUARK_OK)
        status = qk_ledger_replace(driver->ledger, &entry, &missing, &quote.estimate, 1, error);
    qk_work_free(&missing);
    return status;
}

static size_t steps_between(const qk_work *work, size_t first, size_t end)
{
    size_t steps = 0;
    for (size_t i = first; i < end; i++)
        steps += work->slots[i].cell.depth + 1;
    return steps;
}

/* The first circuit of the second half, by steps. Neighbours stay together, to share their text. */
static size_t middle_circuit(const qk_work *work)
{
    const size_t all = steps_between(work, 0, work->slot_count);
    size_t cut = 1;
    for (size_t steps = steps_between(work, 0, work->ends[0]); cut + 1 < work->circuits; cut++) {
        steps += steps_between(work, work->ends[cut - 1], work->ends[cut]);
        if (2 * steps > all)
            break;
    }
    return cut;
}

/* Plans two successors: with half the circuits each, or half the tiles of a lone circuit. */
static quark_status halve(qk_driver *driver, qk_entry entry, const qk_work *work,
                          quark_error *error)
{
    qk_work halves[2] = {{.shots = work->shots}, {.shots = work->shots}};
    double estimates[2] = {0};
    if (work->circuits == 1) {
        const size_t tiles = work->slot_count / 2;
        qk_work_add(&halves[0], work->slots, tiles);
        qk_work_add(&halves[1], work->slots + tiles, work->slot_count - tiles);
    } else {
        const size_t cut = middle_circuit(work);
        for (size_t i = 0; i < work->circuits; i++)
            qk_work_add(&halves[i >= cut], work->slots + qk_work_start(work, i),
                        qk_work_tiles(work, i));
    }
    quark_status status = halves[0].failed || halves[1].failed ? qk_no_memory(error) : QUARK_OK;
    for (size_t i = 0; i < 2 && status == QUARK_OK; i++) {
        qk_work_quote quote;
        status = qk_quote_work(&quote, &driver->target, &halves[i], error);
        estimates[i] = quote.estimate;
    }
    entry.state = entry.tag[0] ? entry.state : QK_SPLIT;
    if (status == QUARK_OK)
        status = qk_ledger_replace(driver->ledger, &entry, halves, estimates, 2, error);
    if (status == QUARK_OK)
        qk_say(driver->context, QUARK_LEVEL_INFO, "job %zu is split into jobs %zu and %zu",
               entry.number, driver->ledger->count - 1, driver->ledger->count);
    qk_work_free(&halves[0]);
    qk_work_free(&halves[1]);
    return status;
}

/* Halves the job if it has at least `least` gates, and gives their number. */
static quark_status split_from(size_t *gates, qk_driver *driver, size_t index, size_t least,
                               quark_error *error)
{
    const qk_entry entry = driver->ledger->entries[index];
    qk_work work;
    qk_work_quote quote = {0};
    quark_status status = find_missing(&work, driver, &entry, error);
    if (status == QUARK_OK)
        status = qk_quote_work(&quote, &driver->target, &work, error);
    *gates = quote.gates;
    if (status == QUARK_OK && work.slot_count > 1 && quote.gates >= least)
        status = halve(driver, entry, &work, error);
    else if (status == QUARK_OK && entry.oversized)
        qk_say(driver->context, QUARK_LEVEL_WARNING,
               "job %zu is one circuit on one tile, so it cannot be split and is not sent again; "
               "start a new run with a shorter window or fewer qubits",
               entry.number);
    qk_work_free(&work);
    return status;
}

/* The first `count` jobs that are unsent, and nearly as large as one that failed, would fail too.
 */
static quark_status split_alike(qk_driver *driver, size_t count, size_t gates, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0, own; i < count && status == QUARK_OK; i++)
        if (driver->ledger->entries[i].state == QK_PLANNED &&
            driver->ledger->entries[i].circuits > 1)
            status = split_from(&own, driver, i, gates - gates / 4, error);
    return status;
}

quark_status qk_split_oversized(qk_driver *driver, quark_error *error)
{
    const size_t count = driver->ledger->count;
    size_t smallest = SIZE_MAX;
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        size_t gates = 0;
        if (!qk_entry_oversized(&driver->ledger->entries[i]))
            continue;
        status = split_from(&gates, driver, i, 0, error);
        /* A job of which some circuits ran was not too large as a whole. */
        const qk_entry *entry = &driver->ledger->entries[i];
        if (entry->circuits > 1 && entry->collected == 0)
            smallest = qk_min(smallest, gates);
    }
    return status == QUARK_OK && smallest < SIZE_MAX ? split_alike(driver, count, smallest, error)
                                                     : status;
}

/* The job may have finished circuits, and been paid for them, since it was last asked. */
static quark_status fetch_remains(qk_driver *driver, size_t index, quark_error *error)
{
    const qk_entry *entry = &driver->ledger->entries[index];
    const quark_status status = qk_follow(driver, index, error);
    if (status != QUARK_OK || !entry->failed_requests || !qk_entry_stopped(entry) ||
        driver->options.resend_unknown)
        return status;
    return qk_fail(error, QUARK_ERROR_UNFINISHED,
                   "cannot tell which circuits are missing, so none was sent again: %.450s. Resume "
                   "later; or add --resend-unknown, which may pay for some twice",
                   driver->last_failure.message);
}

static bool failed_whole(const qk_entry *entry)
{
    return qk_entry_stopped(entry) && entry->state == QK_FAILED && entry->id[0] &&
           !entry->collected;
}

size_t qk_failed_splits(quark_error *why, const qk_ledger *ledger)
{
    size_t count = 0;
    for (const qk_entry *entry = ledger->entries; entry < ledger->entries + ledger->count; entry++)
        if (entry->successors == 2 && failed_whole(&ledger->entries[entry->successor - 1]) &&
            failed_whole(&ledger->entries[entry->successor]) && count++ == 0)
            qk_error_set(why, QUARK_ERROR_PROVIDER,
                         "both halves of job %zu failed too, so its size may not be the cause, and "
                         "each failed job is charged; nothing more is sent without a yes, or "
                         "--budget given again",
                         entry->number);
    return count;
}

/* Every further split would double the jobs that are paid for. */
static quark_status ask_after_failed_split(qk_driver *driver, quark_error *error)
{
    const quark_drive_options *options = &driver->options;
    quark_error why;
    if (!driver->target.can->paid || !isnan(options->budget) ||
        qk_failed_splits(&why, driver->ledger) == 0)
        return QUARK_OK;
    quark_summary *draft = NULL, *state = NULL;
    quark_status status = qk_run_draft(&draft, driver->run, error);
    if (status == QUARK_OK) {
        qk_buffer_printf(&draft->text, "Caution      %s\n", why.message);
        status = qk_summary_finish(&state, draft, error);
    }
    if (status == QUARK_OK && !(options->confirm && options->confirm(state, options->user)))
        status = qk_fail(error, QUARK_ERROR_BUDGET, "%s", why.message);
    quark_summary_free(state);
    return status;
}

quark_status qk_retry_stopped(qk_driver *driver, quark_error *error)
{
    quark_status status = ask_after_failed_split(driver, error);
    for (size_t i = 0, count = driver->ledger->count; i < count && status == QUARK_OK; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (qk_entry_stopped(entry) && entry->id[0])
            status = fetch_remains(driver, i, error);
        if (status == QUARK_OK && qk_entry_stopped(entry) && !entry->oversized)
            status = entry->tag[0] ? qk_requeue(driver, i, entry->state, error)
                                   : qk_driver_mark(driver, *entry, QK_PLANNED, NULL, error);
    }
    if (status == QUARK_OK)
        status = qk_split_oversized(driver, error);
    driver->allowed_splits = qk_failed_splits(NULL, driver->ledger);
    return status;
}
