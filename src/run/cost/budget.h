/* Leave to spend, and keeping within it. */
#ifndef QK_COST_BUDGET_H
#define QK_COST_BUDGET_H

#include "run/plan/price.h"
#include "run/store/file.h"

/* Fills in the defaults, and checks the budget. */
quark_status qk_drive_options_read(quark_drive_options *out, const quark_drive_options *given,
                                   quark_error *error);

/* What a run that has no budget yet asks for. */
typedef struct {
    const qk_capabilities *can;
    double estimate;
    double with_margin; /* the budget that a yes grants */
    const quark_model *model;
} qk_budget_request;

/* Ends the summary that `confirm` will see with what a yes allows, and returns it. */
quark_summary *qk_budget_request_describe(quark_summary *summary, const qk_budget_request *request);
/* Gets a budget that covers the bill from the options or their `confirm`, or refuses. */
quark_status qk_budget_settle(double *budget, const qk_budget_request *request,
                              const quark_summary *estimate, const quark_drive_options *options,
                              const quark_context *context, quark_error *error);

/* Where a run's money stands. */
typedef struct {
    double spent;  /* by jobs that have ended; one whose cost is unknown counts at its cap */
    double billed; /* by the provider, so far */
    double resource_units; /* of the bills that came in those alone */
    size_t unbilled;       /* jobs that may exist and have no bill */
    double reserved;       /* the caps of jobs that have not */
    double expected;       /* their estimates */
    double caps;           /* of all jobs that may exist */
    double estimates;      /* of the jobs that are planned */
    double with_margin;    /* those estimates, each with its margin */
    double overrun;        /* what the bills so far make of the other estimates; at least 1 */
    bool measured;         /* some job's cost has confirmed or corrected the estimates */
    bool started;          /* something may have reached the provider */
} qk_spending;

/* The estimate that a job's bill is held against. A pilot speaks for the other jobs, so its is the
 * one from before any raise for being stopped at its cap. */
double qk_estimate_to_check(const qk_ledger *ledger, const qk_entry *entry);
/* `can` is NULL where only the bills matter. */
qk_spending qk_spending_of(const qk_ledger *ledger, const qk_capabilities *can);
/* Warns if the estimate exceeds what is left of the account's allowance. It may ask the provider.
 */
void qk_budget_check_allowance(const qk_target *target, double estimate,
                               const quark_context *context);
void qk_budget_warn_if_over(const quark_run *run, const quark_context *context);

/* Decides on the next job. QUARK_OK with a cap: send it. QUARK_OK with NaN: ask again when a job
 * has ended. QUARK_ERROR_BUDGET: the budget will not cover the rest of the run. */
quark_status qk_budget_allow(double *cap, const quark_run *run, const qk_capabilities *can,
                             const qk_entry *next, bool patient, quark_error *error);

#endif
