/* A run's jobs as they will be sent: packed, then given the shots that a minimum charge already
 * pays for, and led by a pilot job if the run is large. */
#ifndef QK_PLAN_JOB_PLAN_H
#define QK_PLAN_JOB_PLAN_H

#include "run/plan/pack.h"

/* All the circuits that were planned with one shot count. They keep one count, since a stratum's
 * mean is weighted by shots and would otherwise lean towards its cheaper, shallower circuits. */
typedef struct {
    size_t planned, included, circuits;
} qk_shot_group;

/* {0} is a plan that leaves the packed jobs as they are. */
typedef struct {
    qk_totals totals;

    qk_shot_group *groups;
    size_t group_count, group_capacity;
    size_t spare_executions; /* what the same price buys, beyond the plan */
    bool takes_spare;        /* they are run, and counted in the totals */
    const char *why_not_taken;

    qk_work pilot;        /* no circuits if there is none */
    qk_packed_job source; /* the packed job that it is taken from, without its work */
    double pilot_estimate, rest_estimate;
} qk_job_plan;

/* Builds and prices every circuit. Free the plan even after a failure. */
quark_status qk_job_plan_make(qk_job_plan *out, const qk_setup *setup, bool allow_pilot,
                              quark_error *error);
/* Hands each job to `sink`; a pilot is job 1. Of `out`, only `jobs` and `tiles` are final. */
quark_status qk_job_plan_jobs(qk_totals *out, const qk_job_plan *plan, const qk_setup *setup,
                              qk_job_sink sink, void *user, quark_error *error);
void qk_job_plan_free(qk_job_plan *plan);

#endif
