/* Saying why a run is not finished, and how to carry on. */
#include "run/cost/budget.h"
#include "run/driver/describe.h"
#include "run/driver/driver.h"

static void name_stopped(qk_buffer *text, const qk_ledger *ledger)
{
    const qk_entry *first = NULL;
    for (size_t i = ledger->count; i-- > 0;)
        if (qk_entry_stopped(&ledger->entries[i]) && (!first || ledger->entries[i].id[0]))
            first = &ledger->entries[i];
    const size_t others = qk_ledger_count(ledger, qk_entry_stopped) - 1;
    if (!first)
        return;
    qk_buffer_printf(text, "job %zu%s%s%s %s%s%.400s", first->number, first->id[0] ? " (" : "",
                     first->id, first->id[0] ? ")" : "",
                     first->state == QK_FAILED ? "failed" : "was cancelled",
                     first->reason[0] ? ": " : "", first->reason);
    if (others > 0)
        qk_buffer_printf(text, "; %zu more stopped, which `quark status` lists", others);
    qk_buffer_puts(text, "\n");
}

static bool is_stopped_pilot(const qk_entry *entry)
{
    return entry->pilot && qk_entry_stopped(entry);
}

static bool is_flying_pilot(const qk_entry *entry)
{
    return entry->pilot && qk_entry_in_flight(entry);
}

/* Why a run that met no error is not finished, and the status to give for that. */
static quark_status find_cause(qk_buffer *text, const qk_driver *driver, const quark_error *halt)
{
    const qk_ledger *ledger = driver->ledger;
    const size_t flying = qk_ledger_count(ledger, qk_entry_in_flight);
    const size_t planned = qk_ledger_count(ledger, qk_entry_planned);
    name_stopped(text, ledger);
    quark_error split;
    if (driver->run->paid && qk_failed_splits(&split, ledger) > 0)
        qk_buffer_printf(text, "%s\n", split.message);
    qk_explain_doubt(text, driver);
    if (halt->status != QUARK_OK)
        qk_buffer_printf(text, "%.500s\n", halt->message);
    if (flying > 0 && driver->options.wait && driver->last_failure.status != QUARK_OK)
        qk_buffer_printf(text, "could not finish with %.500s\n", driver->last_failure.message);
    else if (planned > 0 && qk_ledger_count(ledger, is_flying_pilot) == flying && flying > 0 &&
             !driver->options.no_pilot)
        qk_buffer_printf(text,
                         "the pilot job is with the provider; resuming checks it and then sends "
                         "the other %zu, and --no-pilot sends them at once\n",
                         planned);
    else if (flying > 0)
        qk_buffer_printf(text, "%zu job%s with the provider%s\n", flying,
                         flying == 1 ? " is" : "s are",
                         planned ? ", and more are still to be sent" : "");
    else if (planned > 0 && halt->status == QUARK_OK &&
             qk_ledger_count(ledger, is_stopped_pilot) > 0)
        qk_buffer_printf(
            text,
            "that was the pilot job, so the other %zu wait; --no-pilot sends them all the same\n",
            planned);
    if (qk_ledger_count(ledger, qk_entry_in_doubt) > 0 ||
        (halt->status == QUARK_ERROR_BUDGET && qk_spending_of(ledger, NULL).started))
        return QUARK_ERROR_UNFINISHED;
    if (halt->status != QUARK_OK)
        return halt->status;
    const bool failed =
        flying == 0 && (planned == 0 || qk_ledger_count(ledger, is_stopped_pilot) > 0);
    return failed ? QUARK_ERROR_PROVIDER : QUARK_ERROR_UNFINISHED;
}

quark_status qk_explain_stop(quark_status status, qk_driver *driver, const quark_error *halt,
                             quark_error *error)
{
    if (status != QUARK_OK && driver->run->shared && driver->run->paid)
        return status; /* a supplement's copy cannot be carried on */
    qk_buffer text = {0};
    if (status == QUARK_OK) {
        status = find_cause(&text, driver, halt);
    } else {
        qk_buffer_printf(&text, "%.700s\n", error->message);
        if (status == QUARK_ERROR_IO || status == QUARK_ERROR_MEMORY || status == QUARK_ERROR_BUSY)
            status = QUARK_ERROR_UNFINISHED;
    }
    const bool stopped = qk_ledger_count(driver->ledger, qk_entry_stopped) > 0;
    size_t usable = 0;
    if (qk_run_count_finished(&usable, driver->run, NULL) == QUARK_OK && usable > 0)
        qk_buffer_printf(&text, "%zu of %zu windows can be used already. ", usable,
                         driver->run->windows.count);
    qk_buffer_printf(&text, "To carry on%s: ", stopped ? ", sending only what is missing" : "");
    qk_resume_command(&text, driver->run);
    qk_buffer_puts(&text, stopped ? " --retry-failed" : "");
    const bool asks = driver->run->paid && qk_failed_splits(NULL, driver->ledger) > 0;
    qk_buffer_puts(&text, halt->status == QUARK_ERROR_BUDGET || asks ? " --budget X" : "");
    qk_error_set(error, status, "%s", text.failed ? "out of memory; resume the run" : text.data);
    qk_buffer_free(&text);
    return status;
}
