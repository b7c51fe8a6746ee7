#include "run/driver/describe.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/model/model.h"
#include "run/cost/budget.h"
#include "run/cost/delay.h"
#include "run/cost/estimate.h"
#include "run/driver/pilot.h"
#include "run/plan/price.h"
#include "run/store/results.h"
#include "run/store/states.h"

enum { MOST_LINES = 20 }; /* of jobs that need no attention */

quark_status qk_run_count_finished(size_t *out, quark_run *run, quark_error *error)
{
    bool *finished = qk_alloc(run->windows.count, sizeof *finished);
    const quark_status status =
        finished ? qk_run_finished(finished, run, error) : qk_no_memory(error);
    *out = 0;
    for (size_t i = 0; status == QUARK_OK && i < run->windows.count; i++)
        *out += finished[i];
    free(finished);
    return status;
}

void qk_run_command(qk_buffer *out, const char *command, const quark_run *run)
{
    const char *path = run->path;
    const char *safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:,@%=";
    const char *quote = path[strspn(path, safe)] ? "'" : "";
    qk_buffer_printf(out, "quark %s %s%s", command, quote, *path == '-' ? "./" : "");
    for (; *path; path++) {
        if (*path == '\'')
            qk_buffer_puts(out, "'\\'");
        qk_buffer_append(out, path, 1);
    }
    qk_buffer_puts(out, quote);
}

void qk_resume_command(qk_buffer *out, const quark_run *run)
{
    qk_run_command(out, run->record.imported ? "export" : "resume", run);
    qk_buffer_puts(out, run->record.imported ? " -o DIR" : "");
}

static const char *or_null(const char *text)
{
    return *text ? text : NULL;
}

static void write_job(qk_json *json, const qk_entry *entry)
{
    qk_json_object(json, NULL);
    qk_json_size(json, "job", entry->number);
    qk_json_string(json, "id", or_null(entry->id));
    qk_json_string(json, "state", qk_state_name(entry->state));
    qk_json_string(json, "tag", or_null(entry->tag));
    qk_json_size(json, "circuits", entry->circuits);
    qk_json_size(json, "collected", entry->collected);
    qk_json_size(json, "shots", entry->shots);
    qk_json_number(json, "estimate", entry->estimate);
    qk_json_number(json, "cap", entry->cap);
    qk_json_number(json, "cost", entry->cost);
    qk_json_number(json, "resource_units", entry->resource_units > 0 ? entry->resource_units : NAN);
    qk_json_bool(json, "pilot", entry->pilot);
    qk_json_string(json, "reason", or_null(entry->reason));
    qk_json_number(json, "successor", entry->successor ? (double)entry->successor : NAN);
    qk_json_object_end(json);
}

static void print_job(qk_buffer *text, const quark_run *run, const qk_entry *entry)
{
    qk_buffer_printf(text, "  job %-4zu %-9s %6zu circuit%s x %zu shot%s", entry->number,
                     qk_state_name(entry->state), entry->circuits, qk_plural(entry->circuits),
                     entry->shots, qk_plural(entry->shots));
    if (run->paid && !isnan(entry->cost))
        qk_buffer_printf(text, ", %s", qk_price_text(entry->cost, run->unit).text);
    if (entry->tag[0])
        qk_buffer_printf(text, ", %s %s", entry->id[0] ? "id" : "tag",
                         entry->id[0] ? entry->id : entry->tag);
    if (entry->successor && entry->successors > 1)
        qk_buffer_printf(text, "; split into jobs %zu and %zu", entry->successor,
                         entry->successor + 1);
    else if (entry->successor)
        qk_buffer_printf(text, "; continued as job %zu", entry->successor);
    qk_buffer_puts(text, "\n");
    if (entry->reason[0])
        qk_buffer_printf(text, "           %s\n", entry->reason);
}

/* `imported` is the shots that came, once all have; else 0. */
static void describe_jobs(quark_summary *summary, const quark_run *run, size_t imported)
{
    const qk_ledger *ledger = &run->ledger;
    size_t counts[QK_STATES] = {0};
    size_t circuits = 0;
    size_t executions = 0;
    for (size_t i = 0; i < ledger->count; i++) {
        const qk_entry *entry = &ledger->entries[i];
        counts[entry->state]++;
        circuits += i < run->planned_jobs ? entry->circuits : 0;
        executions += i < run->planned_jobs ? entry->circuits * entry->shots : 0;
    }
    executions = imported ? imported : executions;
    qk_json_size(&summary->json, "circuits", circuits);
    qk_json_size(&summary->json, "executions", executions);
    qk_json_size(&summary->json, "tiles", run->record.tiles);
    qk_buffer *text = &summary->text;
    qk_buffer_printf(text, "Circuits     %zu, with %zu executions\nJobs         %zu", circuits,
                     executions, ledger->count);
    for (size_t state = 0, listed = 0; state < QK_COUNT(counts); state++)
        if (counts[state])
            qk_buffer_printf(text, "%s %zu %s", listed++ ? "," : ":", counts[state],
                             qk_state_name((qk_state)state));
    qk_buffer_puts(text, "\n");

    qk_json_array(&summary->json, "jobs");
    for (size_t i = 0; i < ledger->count; i++) {
        const qk_entry *entry = &ledger->entries[i];
        write_job(&summary->json, entry);
        if (entry->tag[0] && (ledger->count <= MOST_LINES || entry->state != QK_DONE))
            print_job(text, run, entry);
    }
    qk_json_array_end(&summary->json);
}

static void describe_cost(quark_summary *summary, const quark_run *run)
{
    const qk_spending spending = run->paid ? qk_spending_of(&run->ledger, NULL) : (qk_spending){0};
    const double cost = spending.billed;
    const size_t unbilled = spending.unbilled;
    const bool over = !isnan(run->budget) && qk_price_exceeds(cost, run->budget);
    double estimate = 0;
    for (size_t i = 0; run->paid && i < run->planned_jobs; i++)
        estimate += run->ledger.entries[i].estimate;
    qk_json *json = &summary->json;
    qk_json_number(json, "cost", run->record.imported ? NAN : cost);
    qk_json_string(json, "unit", run->unit);
    qk_json_size(json, "unbilled_jobs", unbilled);
    qk_json_number(json, "estimate", estimate);
    qk_json_number(json, "budget", run->budget);
    qk_json_bool(json, "over_budget", over);
    qk_json_number(json, "reserved", spending.spent + spending.reserved - cost);
    qk_json_number(json, "resource_units",
                   spending.resource_units > 0 ? spending.resource_units : NAN);

    qk_buffer *text = &summary->text;
    const char *unpaid = run->record.imported ? "whatever the runner charges" : "free";
    qk_buffer_printf(text, "Cost         %s",
                     run->paid ? qk_price_text(cost, run->unit).text : unpaid);
    if (spending.resource_units > 0)
        qk_buffer_printf(text, " (approximate: %g resource units were billed, and converted)",
                         spending.resource_units);
    if (unbilled > 0)
        qk_buffer_printf(text, " so far, with %zu job%s not yet billed", unbilled,
                         qk_plural(unbilled));
    if (run->paid && !isnan(estimate))
        qk_buffer_printf(text, "; estimate %s",
                         qk_price_text(qk_price_round_up(estimate), NULL).text);
    if (run->paid && !isnan(run->budget))
        qk_buffer_printf(text, "; budget %s", qk_price_text(run->budget, NULL).text);
    qk_buffer_puts(text, over ? "; the bill is over the budget\n" : "\n");
}

static void describe_pilot(quark_summary *summary, const qk_pilot *pilot)
{
    qk_json_string(&summary->json, "pilot", or_null(pilot->verdict));
    qk_json_string(&summary->json, "pilot_evidence", or_null(pilot->evidence));
    if (pilot->verdict[0])
        qk_buffer_printf(&summary->text, "Pilot        %s%s%s\n", pilot->verdict,
                         pilot->evidence[0] ? ": " : "", pilot->evidence);
}

static void describe_state(quark_summary *summary, const quark_run *run, size_t usable,
                           const qk_pilot *pilot)
{
    const size_t owing = qk_ledger_count(&run->ledger, qk_entry_owes);
    qk_json_bool(&summary->json, "finished", owing == 0);
    qk_json_size(&summary->json, "finished_windows", usable);
    qk_buffer *text = &summary->text;
    if (owing == 0) {
        qk_buffer_puts(text, "State        finished\n");
        return;
    }
    qk_buffer_printf(text, "State        unfinished, with %zu of %zu windows usable; `", usable,
                     run->windows.count);
    qk_resume_command(text, run);
    qk_buffer_printf(
        text, "%s%s\n", qk_ledger_count(&run->ledger, qk_entry_stopped) ? " --retry-failed" : "",
        strcmp(pilot->verdict, "failed") == 0 ? " --no-pilot` sends the rest all the same"
                                              : "` carries on");
}

static quark_status count_executions(size_t *out, quark_run *run, quark_error *error)
{
    qk_counts counts = {0};
    quark_status status = QUARK_OK;
    for (size_t job = 0; job < run->ledger.count && status == QUARK_OK; job++) {
        qk_results results;
        status = qk_results_load(&results, run, &run->ledger.entries[job], error);
        for (size_t i = 0; status == QUARK_OK && i < results.work.circuits; i++) {
            qk_results_counts(&counts, &results, qk_work_start(&results.work, i));
            *out += qk_counts_shots(&counts);
            status = counts.failed ? qk_no_memory(error) : QUARK_OK;
        }
        qk_results_free(&results);
    }
    qk_counts_free(&counts);
    return status;
}

quark_status qk_run_draft(quark_summary **out, quark_run *run, quark_error *error)
{
    size_t usable = 0;
    qk_pilot pilot = {0};
    quark_status status = qk_run_count_finished(&usable, run, error);
    if (status == QUARK_OK)
        status = qk_pilot_read(&pilot, run, error);
    /* A runner may return other shots than it was asked for. */
    qk_record taken = run->record;
    double shots = (double)taken.scheme.shots;
    if (status == QUARK_OK && taken.imported)
        status = qk_run_shots_taken(&shots, run, error);
    size_t imported = 0;
    if (status == QUARK_OK && taken.imported && qk_ledger_count(&run->ledger, qk_entry_owes) == 0)
        status = count_executions(&imported, run, error);
    taken.scheme.shots = (size_t)fmax(round(shots), 1);
    quark_summary *summary = *out = status == QUARK_OK ? qk_summary_begin("run") : NULL;
    if (!summary)
        return status == QUARK_OK ? qk_no_memory(error) : status;
    qk_record_describe(summary, &taken);
    if (taken.scheme.shots != run->record.scheme.shots) {
        const size_t planned = qk_scheme_window_shots(&run->record.scheme, &run->model->bank);
        qk_json_size(&summary->json, "planned_window_shots", planned);
        qk_buffer_printf(&summary->text,
                         "Shots        as imported, on average; %zu a window were planned\n",
                         planned);
    }
    describe_jobs(summary, run, imported);
    describe_cost(summary, run);
    describe_pilot(summary, &pilot);
    status = qk_delay_describe_effect(summary, run, error);
    describe_state(summary, run, usable, &pilot);
    if (status != QUARK_OK) {
        quark_summary_free(summary);
        *out = NULL;
    }
    return status;
}

quark_status quark_run_describe(quark_summary **out, quark_run *run, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, run))
        return QUARK_ERROR_INPUT;
    /* Describing must not change which windows a reader has been promised. */
    bool *promised = run->finished;
    run->finished = NULL;
    quark_summary *summary = NULL;
    const quark_status status = qk_run_draft(&summary, run, error);
    free(run->finished);
    run->finished = promised;
    return status == QUARK_OK ? qk_summary_finish(out, summary, error) : status;
}
