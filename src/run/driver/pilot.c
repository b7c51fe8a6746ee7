#include "run/driver/pilot.h"

#include <math.h>
#include <string.h>

#include "agreement.h"
#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "learn/model/model.h"
#include "pause.h"
#include "run/cost/budget.h"
#include "run/store/results.h"

enum { BILL_PATIENCE = 600 }; /* seconds */

static bool is_pilot(const qk_entry *entry)
{
    return entry->pilot;
}

static bool is_under_way(const qk_entry *entry)
{
    return entry->pilot && entry->state < QK_DONE;
}

static bool has_counts(const qk_entry *entry)
{
    return entry->pilot && entry->collected > 0;
}

static bool lacks_bill(const qk_entry *entry)
{
    return has_counts(entry) && isnan(entry->cost);
}

quark_status qk_pilot_read(qk_pilot *out, quark_run *run, quark_error *error)
{
    *out = (qk_pilot){0};
    if (qk_ledger_count(&run->ledger, is_pilot) == 0)
        return QUARK_OK;
    sqlite3_stmt *row = NULL;
    quark_status status = qk_sql_query(&row, &run->database, error, "SELECT * FROM run", "");
    if (qk_sql_row(&status, &run->database, row, error)) {
        const char *verdict = qk_added_text(row, "pilot_verdict");
        qk_format(out->verdict, sizeof out->verdict, "%s", *verdict ? verdict : "pending");
        qk_format(out->evidence, sizeof out->evidence, "%s", qk_added_text(row, "pilot_evidence"));
        qk_utf8_sanitize(out->verdict, false);
        qk_utf8_sanitize(out->evidence, false);
    }
    sqlite3_finalize(row);
    return status;
}

static quark_status store(qk_driver *driver, const char *verdict, const char *evidence,
                          quark_error *error)
{
    return qk_sql(&driver->run->database, error,
                  "UPDATE run SET pilot_verdict = ?, pilot_evidence = ?", "ss", verdict, evidence);
}

static quark_status add_circuit(qk_agreement *agreement, qk_driver *driver,
                                const qk_results *results, size_t index, quark_error *error)
{
    const qk_work *work = &results->work;
    const size_t start = qk_work_start(work, index), tiles = qk_work_tiles(work, index);
    qk_circuit circuit = {0};
    qk_counts *counts = qk_alloc(tiles, sizeof *counts);
    if (!counts)
        return qk_no_memory(error);
    quark_status status = qk_compile_slots(&circuit, NULL, &driver->target.compiler,
                                           work->slots + start, tiles, error);
    for (size_t tile = 0; tile < tiles && status == QUARK_OK; tile++) {
        qk_results_counts(&counts[tile], results, start + tile);
        status = counts[tile].failed ? qk_no_memory(error) : QUARK_OK;
    }
    if (status == QUARK_OK)
        status =
            qk_agreement_add(agreement, &circuit, tiles, counts, tiles, driver->run->device, error);
    for (size_t tile = 0; tile < tiles; tile++)
        qk_counts_free(&counts[tile]);
    free(counts);
    qk_circuit_free(&circuit);
    return status;
}

static quark_status add_job(qk_agreement *agreement, qk_driver *driver, const qk_entry *entry,
                            quark_error *error)
{
    qk_results results;
    quark_status status = qk_results_load(&results, driver->run, entry, error);
    for (size_t i = 0; status == QUARK_OK && i < results.work.circuits; i++) {
        status = qk_wait(0, driver->context, error);
        if (status == QUARK_OK && results.histograms[qk_work_start(&results.work, i)])
            status = add_circuit(agreement, driver, &results, i, error);
    }
    qk_results_free(&results);
    return status;
}

/* These two append their evidence, and return whether it is good. */
static bool judge_counts(qk_buffer *text, const qk_agreement *agreement)
{
    const qk_agreement_verdict verdict = qk_agreement_judge(agreement);
    if (verdict.reversed)
        qk_buffer_puts(text, "its counts fit the simulation far better in the reversed bit order");
    else if (!verdict.weak && !verdict.conclusive)
        qk_buffer_puts(text, "its counts hold too little signal to test against the simulation");
    else
        qk_buffer_printf(text,
                         "its counts %s the simulation, with %.0f%% (standard error %.0f%%) of the "
                         "ideal signal where the calibration predicts %.0f%%",
                         verdict.weak ? "do not resemble" : "resemble", 100 * verdict.signal,
                         100 * verdict.standard_error, 100 * verdict.expected);
    return !verdict.reversed && !verdict.weak;
}

static bool judge_bill(qk_buffer *text, const qk_driver *driver)
{
    double cost = 0, estimate = 0, most = 0;
    for (size_t i = 0; i < driver->ledger->count; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (!has_counts(entry))
            continue;
        const double own = qk_estimate_to_check(driver->ledger, entry);
        cost += entry->cost;
        estimate += own;
        most += qk_price_with_margin(driver->target.can->capped, own);
    }
    if (isnan(cost)) {
        qk_buffer_puts(text, "; it has not been billed yet");
        return false;
    }
    const bool over = qk_price_exceeds(cost, most);
    qk_buffer_printf(text, "; it was billed %s, %s estimate of %s",
                     qk_price_text(cost, driver->run->unit).text, over ? "far over its" : "on an",
                     qk_price_text(estimate, NULL).text);
    const qk_spending spending = qk_spending_of(driver->ledger, driver->target.can);
    if (spending.overrun > 1.005)
        qk_buffer_printf(
            text, ", which raises the estimate of the rest from %s to %s",
            qk_price_text(qk_price_round_up(spending.estimates), NULL).text,
            qk_price_text(qk_price_round_up(spending.overrun * spending.estimates), NULL).text);
    return !over;
}

static quark_status await_bill(qk_driver *driver, unsigned patience, quark_error *error)
{
    quark_status status = qk_follow_all(driver, lacks_bill, error);
    for (unsigned waited = 0, pause = 1;
         status == QUARK_OK && waited < patience && qk_ledger_count(driver->ledger, lacks_bill) > 0;
         waited += pause, pause += 2) {
        if (waited == 0)
            qk_say(driver->context, QUARK_LEVEL_INFO,
                   "waiting up to %u s for the pilot's bill; Ctrl-C is safe", patience);
        status = qk_wait(pause, driver->context, error);
        if (status == QUARK_OK)
            status = qk_follow_all(driver, lacks_bill, error);
    }
    return status;
}

static quark_status simulate(qk_agreement *agreement, qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++)
        if (has_counts(&driver->ledger->entries[i]))
            status = add_job(agreement, driver, &driver->ledger->entries[i], error);
    if (status != QUARK_ERROR_INPUT)
        return status;
    qk_say(driver->context, QUARK_LEVEL_WARNING, "the pilot cannot be simulated: %s",
           error->message);
    return QUARK_OK;
}

/* The counts come first, so that a user who will not wait for the bill has been told of them. */
static quark_status judge(bool *passed, quark_error *halt, qk_driver *driver, quark_error *error)
{
    qk_agreement agreement = {0};
    qk_buffer text = {0};
    quark_status status = simulate(&agreement, driver, error);
    const bool counts = judge_counts(&text, &agreement);
    if (status == QUARK_OK)
        status = await_bill(driver, counts && driver->options.wait ? BILL_PATIENCE : 0, error);
    const bool bill = judge_bill(&text, driver);
    const bool pending = counts && qk_ledger_count(driver->ledger, lacks_bill) > 0;
    if (status == QUARK_OK)
        status = qk_buffer_check(&text, error);
    if (status == QUARK_OK)
        status = store(driver,
                       counts && bill ? "passed"
                       : pending      ? "pending"
                                      : "failed",
                       text.data, error);
    *passed = status == QUARK_OK && counts && bill;
    if (*passed)
        qk_say(driver->context, QUARK_LEVEL_INFO, "the pilot passed: %s", text.data);
    else if (status == QUARK_OK)
        qk_error_set(halt, QUARK_ERROR_UNFINISHED,
                     "the pilot job %s its check, so the rest was not sent: %s. %s; to send it "
                     "all the same, resume with --no-pilot",
                     pending ? "awaits" : "failed", text.data,
                     pending  ? "Resume later"
                     : counts ? "The rest may pass its estimate by the same factor"
                              : "Start a new run on another device, or after the next calibration");
    qk_buffer_free(&text);
    return status;
}

quark_status qk_pilot_clears(bool *out, quark_error *halt, qk_driver *driver, quark_error *error)
{
    const qk_ledger *ledger = driver->ledger;
    qk_pilot pilot;
    quark_status status = qk_pilot_read(&pilot, driver->run, error);
    *out = !pilot.verdict[0] || strcmp(pilot.verdict, "passed") == 0 ||
           strcmp(pilot.verdict, "skipped") == 0;
    if (status != QUARK_OK || *out)
        return status;
    *out = driver->options.no_pilot;
    if (*out)
        return store(driver, "skipped", pilot.evidence, error);
    if (qk_ledger_count(ledger, is_under_way) > 0 || qk_ledger_count(ledger, has_counts) == 0)
        return QUARK_OK;
    return judge(out, halt, driver, error);
}
