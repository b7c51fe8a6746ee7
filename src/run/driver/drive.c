/* Driving a run: submit what the budget allows, wait, and collect. */
#include <math.h>

#include "base/context.h"
#include "learn/model/model.h"
#include "pause.h"
#include "run/cost/budget.h"
#include "run/driver/describe.h"
#include "run/driver/driver.h"
#include "run/driver/pilot.h"

enum {
    MOST_FAILURES = 3,    /* of jobs in one call, while none has succeeded */
    MOST_DOUBTS = 2,      /* jobs that may or may not exist, before the sending stops */
    DOUBT_PATIENCE = 600, /* seconds to look for those, once nothing else is awaited */
    BILLING_ROUNDS = 3,
    LONGEST_PAUSE = 60 /* seconds between polls */
};

static quark_status drive_locally(qk_driver *driver, quark_error *error)
{
    const qk_ledger *ledger = driver->ledger;
    quark_status status = QUARK_OK;
    double circuits = 0;
    for (size_t i = 0; i < ledger->count; i++)
        circuits += (double)ledger->entries[i].circuits;
    for (size_t i = 0; i < ledger->count && status == QUARK_OK; i++) {
        driver->share = (double)ledger->entries[i].circuits / circuits;
        if (ledger->entries[i].state == QK_PLANNED)
            status = qk_run_here(driver, i, error);
        driver->done += driver->share;
    }
    if (status == QUARK_OK)
        qk_progress(driver->context, "simulating", 1);
    return status;
}

/* For a run that was created without a budget. */
static quark_status ask_for_budget(double *budget, qk_driver *driver, quark_error *error)
{
    quark_run *run = driver->run;
    const qk_spending spending = qk_spending_of(driver->ledger, driver->target.can);
    const qk_budget_request request = {driver->target.can, spending.estimates, spending.with_margin,
                                       run->model};
    quark_summary *draft = NULL;
    quark_summary *estimate = NULL;
    quark_status status = qk_run_draft(&draft, run, error);
    if (status == QUARK_OK && qk_model_caution(run->model))
        qk_buffer_printf(&draft->text, "Caution      %s\n", qk_model_caution(run->model));
    if (status == QUARK_OK)
        status = qk_summary_finish(&estimate, qk_budget_request_describe(draft, &request), error);
    if (status == QUARK_OK)
        status =
            qk_budget_settle(budget, &request, estimate, &driver->options, driver->context, error);
    quark_summary_free(estimate);
    run->cautioned = true;
    return status;
}

static quark_status take_budget(qk_driver *driver, quark_error *error)
{
    quark_run *run = driver->run;
    const bool spending = qk_ledger_count(driver->ledger, qk_entry_planned) > 0;
    double budget = driver->options.budget;
    quark_status status = QUARK_OK;
    if (spending && !run->cautioned)
        qk_budget_check_allowance(&driver->target, qk_spending_of(driver->ledger, NULL).estimates,
                                  driver->context);
    if (spending && isnan(run->budget))
        status = ask_for_budget(&budget, driver, error);
    if (spending && !run->cautioned && qk_model_caution(run->model))
        qk_say(driver->context, QUARK_LEVEL_WARNING, "%s", qk_model_caution(run->model));
    run->cautioned |= spending;
    if (status != QUARK_OK || isnan(budget) || budget == run->budget)
        return status;
    status = qk_sql(&run->database, error, "UPDATE run SET budget = ?", "d", budget);
    if (status == QUARK_OK)
        run->budget = budget;
    return status;
}

/* Format 1 gave a job up when it was not listed in time, and planned its repeat unasked. */
static bool has_unasked_repeat(const qk_ledger *ledger, const qk_entry *entry)
{
    const qk_entry *repeat = qk_ledger_replacement(ledger, entry);
    return entry->state == QK_LOST && repeat && repeat->state == QK_PLANNED;
}

static quark_status settle_all(qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (qk_entry_in_doubt(entry) && !entry->searched)
            status = qk_settle(driver, i, true, error);
        else if (driver->options.resend_unknown && has_unasked_repeat(driver->ledger, entry))
            status = qk_driver_mark(driver, *entry, QK_ABANDONED, entry->reason, error);
    }
    /* The user's word covers the jobs that they were told of, and no later one. */
    driver->options.resend_unknown = false;
    return status;
}

/* A list that cannot be read is no reason to stop waiting for the other jobs. */
static quark_status look_for_doubtful(qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++)
        if (qk_entry_in_doubt(&driver->ledger->entries[i]))
            status = qk_settle(driver, i, false, error);
    return status == QUARK_ERROR_UNFINISHED ? QUARK_OK : status;
}

/* Jobs end in order, more or less, so one that has not ended speaks for those after it. */
static quark_status follow_oldest(qk_driver *driver, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < driver->ledger->count && status == QUARK_OK; i++) {
        const qk_entry *entry = &driver->ledger->entries[i];
        if (!qk_entry_awaited(entry))
            continue;
        status = qk_follow(driver, i, error);
        if (qk_entry_in_flight(entry))
            break;
    }
    return status;
}

static bool is_done(const qk_entry *entry)
{
    return entry->state == QK_DONE;
}

/* A pilot is small, and so may pass where every other job fails. */
static bool has_succeeded(const qk_entry *entry)
{
    return is_done(entry) && !entry->pilot;
}

static bool has_failed(const qk_entry *entry)
{
    return qk_entry_stopped(entry) && entry->id[0];
}

static bool was_too_large(const qk_entry *entry)
{
    return qk_entry_oversized(entry) && entry->circuits > 1 && entry->collected == 0;
}

/* Sets `halt` if a pattern of failure is against sending this job. */
static void check_failures(quark_error *halt, const qk_ledger *ledger, const qk_entry *next)
{
    if (qk_ledger_count(ledger, qk_entry_in_doubt) >= MOST_DOUBTS)
        qk_error_set(halt, QUARK_ERROR_UNFINISHED,
                     "stopped submitting, since two jobs got no clear answer and are not listed");
    else if (qk_ledger_count(ledger, was_too_large) > 0 ||
             (qk_ledger_count(ledger, has_failed) >= MOST_FAILURES &&
              qk_ledger_count(ledger, has_succeeded) == 0))
        qk_error_set(halt, QUARK_ERROR_PROVIDER, "the other jobs were held back");
    for (const qk_entry *entry = ledger->entries; entry < next; entry++)
        if (has_unasked_repeat(ledger, entry) && qk_ledger_replacement(ledger, entry) == next)
            qk_error_set(halt, QUARK_ERROR_UNFINISHED,
                         "job %zu was never listed, but may exist; if the provider's console has "
                         "no job tagged %s, resume with --resend-unknown",
                         entry->number, entry->tag);
}

/* Sends a job unless the budget, or a pattern of failure, is against it. */
static quark_status consider(quark_error *halt, qk_driver *driver, size_t index, quark_error *error)
{
    const qk_entry *entry = &driver->ledger->entries[index];
    double cap = NAN;
    check_failures(halt, driver->ledger, entry);
    if (driver->target.can->paid && qk_failed_splits(NULL, driver->ledger) > driver->allowed_splits)
        qk_error_set(halt, QUARK_ERROR_PROVIDER, "the other jobs were held back");
    const quark_status status = halt->status ? QUARK_OK : qk_reprice_planned(driver, error);
    if (status != QUARK_OK || halt->status || !qk_entry_planned(entry))
        return status;
    qk_budget_allow(&cap, driver->run, driver->target.can, entry, driver->options.wait, halt);
    return halt->status || isnan(cap) ? QUARK_OK : qk_submit(halt, driver, index, cap, error);
}

static bool is_unsent_pilot(const qk_entry *entry)
{
    return entry->state == QK_PLANNED && entry->pilot;
}

/* Goes on until each job that passes the test is sent, or one has to stay planned for now. */
static quark_status submit_each(quark_error *halt, qk_driver *driver,
                                bool (*test)(const qk_entry *entry), quark_error *error)
{
    const qk_ledger *ledger = driver->ledger;
    const bool paid = driver->target.can->paid;
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < ledger->count && status == QUARK_OK; i++) {
        if (!test(&ledger->entries[i]))
            continue;
        status = qk_keep_pace(driver, error);
        if (status == QUARK_OK && paid)
            status = follow_oldest(driver, error);
        if (status == QUARK_OK && paid)
            status = qk_follow_all(driver, qk_entry_unbilled, error);
        if (status == QUARK_OK && i >= driver->run->planned_jobs)
            status = qk_find_abandoned(driver, error);
        if (status == QUARK_OK && ledger->entries[i].state == QK_PLANNED)
            status = consider(halt, driver, i, error);
        if (status == QUARK_OK && ledger->entries[i].state == QK_PLANNED)
            break;
        if (status == QUARK_OK)
            status = settle_all(driver, error);
    }
    return status;
}

static quark_status submit_planned(quark_error *halt, qk_driver *driver, quark_error *error)
{
    bool clear = false;
    quark_status status = submit_each(halt, driver, is_unsent_pilot, error);
    if (status == QUARK_OK && !halt->status &&
        qk_ledger_count(driver->ledger, qk_entry_planned) > 0)
        status = qk_pilot_clears(&clear, halt, driver, error);
    return status == QUARK_OK && clear ? submit_each(halt, driver, qk_entry_planned, error)
                                       : status;
}

static void show_collected(const qk_driver *driver)
{
    const double owing = (double)qk_ledger_count(driver->ledger, qk_entry_owes);
    const double done = (double)qk_ledger_count(driver->ledger, is_done);
    qk_progress(driver->context, "waiting for jobs", done / (done + owing));
}

/* A halt stops only the sending: jobs that are paid for are still awaited. A job that ends may
 * free money or a place in the queue, and so lifts a halt that was for want of either. */
static quark_status drive_remotely(quark_error *halt, qk_driver *driver, quark_error *error)
{
    quark_status status = settle_all(driver, error);
    double pause = 0.25;
    double waited = 0;
    double idle = 0; /* seconds spent on jobs in doubt alone */
    double next_search =
        15; /* for abandoned jobs, which can be stopped only while they are queued */
    for (size_t ended = SIZE_MAX; status == QUARK_OK;) {
        if (ended != driver->ended) {
            if (halt->status == QUARK_ERROR_BUDGET || halt->status == QUARK_ERROR_UNFINISHED)
                halt->status = QUARK_OK;
            if (halt->status == QUARK_OK)
                status = submit_planned(halt, driver, error);
            ended = driver->ended;
            pause = fmin(pause, 2);
        }
        const bool awaiting = qk_ledger_count(driver->ledger, qk_entry_awaited) > 0;
        const bool doubting = qk_ledger_count(driver->ledger, qk_entry_in_doubt) > 0;
        if (status != QUARK_OK || !driver->options.wait ||
            !(awaiting || (doubting && idle < DOUBT_PATIENCE)) ||
            driver->failed_requests >= 2 * (size_t)QK_MOST_FAILED_REQUESTS)
            break;
        if (!awaiting && idle == 0)
            qk_say(driver->context, QUARK_LEVEL_INFO,
                   "looking for %d s more for what may have arrived; Ctrl-C is safe",
                   DOUBT_PATIENCE);
        show_collected(driver);
        status = qk_wait(driver->failed_requests ? fmax(pause, 2) : pause, driver->context, error);
        waited += pause;
        idle += awaiting ? 0 : pause;
        pause = fmin(1.3 * pause, LONGEST_PAUSE);
        if (status == QUARK_OK && waited >= next_search && !driver->failed_requests) {
            status = qk_find_abandoned(driver, error);
            next_search = 2 * waited;
        }
        if (status == QUARK_OK && !driver->failed_requests)
            status = look_for_doubtful(driver, error);
        if (status == QUARK_OK)
            status = qk_follow_all(driver, qk_entry_awaited, error);
    }
    return status;
}

/* Bills come a little after results. One that is later still is fetched by the next refresh. */
static quark_status wind_up(qk_driver *driver, quark_error *error)
{
    quark_status status = driver->failed_requests ? QUARK_OK : qk_find_abandoned(driver, error);
    for (unsigned round = 0;
         round < BILLING_ROUNDS && status == QUARK_OK && !driver->failed_requests &&
         qk_ledger_count(driver->ledger, qk_entry_unbilled) > 0;
         round++) {
        status = qk_wait(round, driver->context, error);
        if (status == QUARK_OK)
            status = qk_follow_all(driver, qk_entry_unbilled, error);
    }
    if (qk_ledger_count(driver->ledger, qk_entry_owes) > 0)
        return status;
    show_collected(driver);
    return QUARK_OK;
}

static quark_status carry_on(quark_error *halt, qk_driver *driver, quark_error *error)
{
    if (driver->run->record.imported)
        return qk_fail(error, QUARK_ERROR_UNFINISHED,
                       "quark sends nothing for an external run: export its circuits, run them, "
                       "and give their counts to `quark import`");
    quark_status status = qk_driver_connect(driver, error);
    if (status == QUARK_OK && driver->options.retry_failed)
        status = qk_retry_stopped(driver, error);
    if (status != QUARK_OK)
        return status;
    if (driver->target.can->local)
        return drive_locally(driver, error);
    if (driver->target.can->paid)
        status = take_budget(driver, error);
    if (status == QUARK_OK && !driver->options.wait)
        status = qk_follow_all(driver, qk_entry_awaited, error);
    if (status == QUARK_OK)
        status = drive_remotely(halt, driver, error);
    return status == QUARK_OK && driver->options.wait ? wind_up(driver, error) : status;
}

quark_status quark_run_drive(quark_run *run, const quark_drive_options *options,
                             const quark_context *context, quark_error *error)
{
    if (!qk_check_call(context, error, run))
        return QUARK_ERROR_INPUT;
    quark_error own;
    quark_error halt = {0};
    error = error ? error : &own;
    qk_driver driver;
    quark_status status = qk_driver_begin(&driver, run, context, error);
    if (status == QUARK_OK)
        status = qk_drive_options_read(&driver.options, options, error);
    if (status == QUARK_OK && qk_ledger_count(driver.ledger, qk_entry_owes) > 0) {
        status = carry_on(&halt, &driver, error);
        if (status != QUARK_OK || qk_ledger_count(driver.ledger, qk_entry_owes) > 0)
            status = qk_explain_stop(status, &driver, &halt, error);
    }
    qk_budget_warn_if_over(run, context);
    qk_driver_end(&driver);
    return status;
}
