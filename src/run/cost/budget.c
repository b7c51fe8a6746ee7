#include "run/cost/budget.h"

#include <math.h>

#include "base/context.h"
#include "base/options.h"
#include "base/summary.h"
#include "learn/model/model.h"

void quark_drive_options_init(quark_drive_options *options, size_t size)
{
    const quark_drive_options defaults = {.budget = NAN, .wait = true};
    qk_options_init(options, size, &defaults, sizeof defaults);
}

quark_status qk_drive_options_read(quark_drive_options *out, const quark_drive_options *given,
                                   quark_error *error)
{
    quark_drive_options_init(out, sizeof *out);
    const quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status == QUARK_OK && (out->budget < 0 || out->budget > 1e12))
        return qk_bad_input(error, "--budget must be a number from 0 to 1e12, not %g", out->budget);
    return status;
}

quark_summary *qk_budget_request_describe(quark_summary *summary, const qk_budget_request *request)
{
    if (summary && !isnan(request->with_margin)) {
        const double most = qk_price_round_up(request->with_margin);
        qk_json_number(&summary->json, "allows", most);
        qk_buffer_printf(&summary->text, "Going ahead sets a budget of %s.\n",
                         qk_price_text(most, request->can->unit).text);
    }
    return summary;
}

static quark_status no_price(quark_error *error)
{
    return qk_fail(error, QUARK_ERROR_BUDGET,
                   "the provider gave no price for this run, so nothing was submitted; check that "
                   "the account may use this device, and leave out --device or save it afresh with "
                   "`quark backends PROVIDER:NAME --save FILE`");
}

quark_status qk_budget_settle(double *budget, const qk_budget_request *request,
                              const quark_summary *estimate, const quark_drive_options *options,
                              const quark_context *context, quark_error *error)
{
    if (isnan(request->estimate))
        return no_price(error);
    const double with_margin = qk_price_round_up(request->with_margin);
    const qk_amount price = qk_price_text(qk_price_round_up(request->estimate), request->can->unit);
    const qk_amount advised = qk_price_text(with_margin, NULL);
    if (isnan(options->budget)) {
        *budget = with_margin;
        if (options->confirm && options->confirm(estimate, options->user))
            return QUARK_OK;
        return qk_fail(error, QUARK_ERROR_BUDGET,
                       "nothing was submitted: the run would cost about %s, and %s; --budget %s "
                       "allows it, and --dry-run DIR shows what lowers the price",
                       price.text, options->confirm ? "that was declined" : "it has no budget",
                       advised.text);
    }
    *budget = options->budget;
    const qk_amount given = qk_price_text(*budget, NULL);
    if (qk_price_exceeds(request->estimate, *budget))
        return qk_fail(error, QUARK_ERROR_BUDGET,
                       "nothing was submitted: the estimate, %s, is over the budget of %s; give "
                       "--budget %s, or see with --dry-run DIR what lowers the price",
                       price.text, given.text, advised.text);
    qk_say(context, QUARK_LEVEL_INFO, "the estimate is %s, within the budget of %s", price.text,
           given.text);
    if (request->can->capped &&
        *budget < request->estimate + (request->with_margin - request->estimate) / 3)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the budget is tight, and a job that reaches its cap is stopped and still charged; "
               "--budget %s would leave room",
               advised.text);
    if (qk_model_caution(request->model))
        qk_say(context, QUARK_LEVEL_WARNING, "%s", qk_model_caution(request->model));
    return QUARK_OK;
}

double qk_estimate_to_check(const qk_ledger *ledger, const qk_entry *entry)
{
    for (size_t i = entry->pilot ? entry->number - 1 : 0; i-- > 0;) {
        const qk_entry *earlier = &ledger->entries[i];
        if (earlier->successor == entry->number && earlier->circuits == entry->circuits &&
            earlier->successors == 1 && earlier->estimate < entry->estimate &&
            earlier->cost >= earlier->cap)
            entry = earlier;
    }
    return entry->estimate;
}

/* Some jobs, and their estimates. */
typedef struct {
    double jobs, estimate;
} job_total;

/* A small job's bill is mostly the fixed charge, which would hide an overrun of the shots that make
 * up a large job's. So the excess is also laid on the shots alone, and the larger result is taken.
 */
static double overrun_of(double charged, job_total billed, job_total rest, double fixed)
{
    const double excess = fmax(charged - billed.estimate, 0);
    const double of_shots =
        excess / fmax(billed.estimate - fixed * billed.jobs, fixed * billed.jobs);
    return 1 + fmax(excess / billed.estimate, of_shots * (1 - fixed * rest.jobs / rest.estimate));
}

qk_spending qk_spending_of(const qk_ledger *ledger, const qk_capabilities *can)
{
    const bool capped = can && can->capped;
    qk_spending spending = {0};
    double charged = 0;
    job_total billed = {0}, rest = {0};
    for (size_t i = 0; i < ledger->count; i++) {
        const qk_entry *entry = &ledger->entries[i];
        if (entry->state < QK_DONE)
            rest = (job_total){rest.jobs + 1, rest.estimate + entry->estimate};
        if (entry->state == QK_PLANNED) {
            spending.estimates += entry->estimate;
            spending.with_margin += qk_price_with_margin(capped, entry->estimate);
        }
        const bool passed_on = entry->state == QK_LOST && !qk_ledger_replacement(ledger, entry);
        if (passed_on || !entry->tag[0])
            continue;
        spending.billed += fmax(entry->cost, 0);
        spending.unbilled += isnan(entry->cost) != 0;
        spending.resource_units += entry->resource_units;
        spending.started = true;
        spending.caps += entry->cap;
        if (entry->state < QK_DONE) {
            spending.reserved += entry->cap;
            spending.expected += entry->estimate;
        } else {
            spending.spent += isnan(entry->cost) ? entry->cap : entry->cost;
        }
        /* A job that was stopped part-way can show an overrun, but never the lack of one. Once it
         * has a successor, that one's estimate allows for it. */
        if (entry->state == QK_DONE ? !isnan(entry->cost)
                                    : entry->cost > entry->estimate && !entry->successor) {
            charged += entry->cost;
            billed =
                (job_total){billed.jobs + 1, billed.estimate + qk_estimate_to_check(ledger, entry)};
        }
    }
    spending.measured = billed.estimate > 0;
    spending.overrun =
        spending.measured ? overrun_of(charged, billed, rest, capped ? can->job_price : 0) : 1;
    return spending;
}

void qk_budget_check_allowance(const qk_target *target, double estimate,
                               const quark_context *context)
{
    const qk_backend *backend = target->backend;
    const double left =
        target->can->paid && backend->allowance ? backend->allowance(target->state) : NAN;
    if (estimate > left)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the estimate, %s, exceeds the %s left of the account's allowance; jobs beyond it "
               "would wait, or be refused, until it is renewed",
               qk_price_text(qk_price_round_up(estimate), target->can->unit).text,
               qk_price_text(left, NULL).text);
}

void qk_budget_warn_if_over(const quark_run *run, const quark_context *context)
{
    const double billed = qk_spending_of(&run->ledger, NULL).billed;
    if (run->paid && !isnan(run->budget) && qk_price_exceeds(billed, run->budget))
        qk_say(context, QUARK_LEVEL_WARNING,
               "the provider has billed %s, which is over the budget of %s",
               qk_price_text(billed, run->unit).text, qk_price_text(run->budget, NULL).text);
}

static quark_status would_pass(const quark_run *run, const qk_spending *spending, double projected,
                               quark_error *error)
{
    const double advised =
        projected + spending->overrun * (spending->with_margin - spending->estimates);
    return qk_fail(
        error, QUARK_ERROR_BUDGET,
        "stopped submitting: the run has used %s%s and would come to about %s, over its budget of "
        "%s; --budget %s would let it finish",
        qk_price_text(spending->spent, run->unit).text,
        spending->spent > spending->billed + 1e-9 ? ", counting jobs that may yet be billed," : "",
        qk_price_text(qk_price_round_up(projected), NULL).text,
        qk_price_text(run->budget, NULL).text,
        qk_price_text(qk_price_round_up(advised), NULL).text);
}

quark_status qk_budget_allow(double *cap, const quark_run *run, const qk_capabilities *can,
                             const qk_entry *next, bool patient, quark_error *error)
{
    *cap = 0;
    if (!can->paid)
        return QUARK_OK;
    const qk_spending spending = qk_spending_of(&run->ledger, can);
    if (isnan(spending.estimates))
        return no_price(error);
    const double rest = spending.overrun * spending.estimates;
    const double projected = spending.spent + spending.overrun * spending.expected + rest;
    if (qk_price_exceeds(projected, run->budget))
        return would_pass(run, &spending, projected, error);

    /* Where nothing enforces a cap and no bill has been seen, allow for estimates that are half
     * the truth. Where something does, wait for what open jobs leave of theirs. */
    const bool hold =
        can->capped ? qk_price_exceeds(spending.spent + spending.reserved + rest, run->budget)
                    : patient && !spending.measured && spending.expected > 0 &&
                          spending.spent + 2 * (spending.expected + next->estimate) > run->budget;
    if (hold) {
        *cap = NAN;
        return QUARK_OK;
    }
    /* All caps together stay within the budget. Only a retry or an overrun, which were not
     * planned for, draws on what ended jobs left unused. */
    qk_cap_pool pool = {run->budget - spending.spent - spending.reserved, spending.estimates,
                        spending.overrun};
    const bool planned_for = run->ledger.count == run->planned_jobs;
    const double untouched = run->budget - spending.caps;
    if (untouched >= (planned_for ? rest : spending.overrun * spending.with_margin))
        pool.amount = fmin(pool.amount, untouched);
    *cap = qk_cap_pool_take(&pool, can, next->estimate);
    return QUARK_OK;
}
