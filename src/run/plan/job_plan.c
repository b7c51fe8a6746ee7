#include "run/plan/job_plan.h"

#include <math.h>

#include "base/memory.h"
#include "run/plan/price.h"
#include "run/plan/quote.h"

enum {
    LARGE_RUN = 5,        /* a run is large if it costs over this many jobs of one circuit */
    PILOT_TILES = 16,     /* a pilot aims for this many tiles, */
    PILOT_SAMPLES = 8000, /* and this many shots of a tile, */
    PILOT_WEIGHT = 4,     /* at this many times the fixed charge, */
    PILOT_SHARE = 10      /* within a tenth of the run's circuits */
};

typedef struct {
    qk_job_plan *plan;
    const qk_setup *setup;
    qk_work source; /* of the jobs so far, the one with the most shots of a tile */
} survey;

/* Copies `count` circuits, or else all the others. They are evenly spaced pairs: neighbours tend to
 * share a text with parameters, and a pilot must try that form if the other jobs use it. */
static void select_circuits(qk_work *out, const qk_work *work, size_t count, bool others)
{
    out->shots = work->shots;
    for (size_t i = 0, taken = 0; i < work->circuits; i++) {
        const size_t second = taken % 2;
        const bool take = taken < count && i == (taken - second) * work->circuits / count + second;
        taken += take;
        if (take != others)
            qk_work_add(out, work->slots + qk_work_start(work, i), qk_work_tiles(work, i));
    }
}

static qk_shot_group *group_of(const qk_job_plan *plan, size_t shots)
{
    for (size_t i = 0; i < plan->group_count; i++)
        if (plan->groups[i].planned == shots)
            return &plan->groups[i];
    return NULL;
}

static quark_status note_included_shots(survey *s, const qk_work *work, quark_error *error)
{
    qk_job_plan *plan = s->plan;
    const size_t most = s->setup->target.can->most_shots;
    qk_shot_group *group = group_of(plan, work->shots);
    if (!group) {
        qk_shot_group *groups =
            qk_grow(plan->groups, &plan->group_capacity, plan->group_count + 1, sizeof *groups);
        if (!groups)
            return qk_no_memory(error);
        plan->groups = groups;
        group = &groups[plan->group_count++];
        *group = (qk_shot_group){.planned = work->shots, .included = most ? most : QK_MAX_SHOTS};
    }
    group->circuits += work->circuits;
    if (group->included == group->planned)
        return QUARK_OK;
    qk_work_quote quote;
    const quark_status status = qk_quote_work(&quote, &s->setup->target, work, error);
    group->included = qk_max(qk_min(group->included, quote.included_shots), group->planned);
    return status;
}

static quark_status note_job(const qk_packed_job *job, void *user, quark_error *error)
{
    survey *s = user;
    const qk_work *work = job->work;
    if (job->windows == 0)
        return QUARK_OK;
    if (work->slot_count * work->shots > s->source.slot_count * s->source.shots) {
        qk_work_free(&s->source);
        select_circuits(&s->source, work, work->circuits, false);
        s->plan->source = *job;
        s->plan->source.work = NULL;
    }
    if (s->source.failed)
        return qk_no_memory(error);
    return s->setup->target.can->minimum_price > 0 ? note_included_shots(s, work, error) : QUARK_OK;
}

static size_t shots_of(const qk_job_plan *plan, const qk_packed_job *job, size_t planned)
{
    const qk_shot_group *group =
        plan->takes_spare && job->windows > 0 ? group_of(plan, planned) : NULL;
    return group ? group->included : planned;
}

static void count_spare_shots(qk_job_plan *plan, const qk_setup *setup)
{
    for (size_t i = 0; i < plan->group_count; i++) {
        const qk_shot_group *group = &plan->groups[i];
        plan->spare_executions += group->circuits * (group->included - group->planned);
    }
    if (setup->options.shots || setup->options.window_shots)
        plan->why_not_taken = "the shots were given";
    else if (setup->record.scheme.measure == QUARK_MEASURE_SHADOWS)
        plan->why_not_taken = "random shadows fix the shots of each basis";
    plan->takes_spare = plan->spare_executions > 0 && !plan->why_not_taken;
    if (plan->takes_spare)
        plan->totals.executions += plan->spare_executions;
}

static quark_status price_selection(double *out, const survey *s, size_t count, bool others,
                                    quark_error *error)
{
    qk_work work = {0};
    qk_work_quote quote = {0};
    select_circuits(&work, &s->source, count, others);
    quark_status status = work.failed ? qk_no_memory(error) : QUARK_OK;
    if (status == QUARK_OK && work.circuits > 0)
        status = qk_quote_work(&quote, &s->setup->target, &work, error);
    *out = quote.estimate;
    qk_work_free(&work);
    return status;
}

/* Where each job has a fixed charge, the pilot's shots should cost several times as much, or a bill
 * in whole seconds would say nothing of theirs. */
static size_t pilot_circuits(const survey *s)
{
    const qk_job_plan *plan = s->plan;
    const qk_work *source = &s->source;
    const double fixed = s->setup->target.can->job_price, circuits = (double)source->circuits;
    const double tiles = (double)source->slot_count / circuits;
    const double shots = (double)shots_of(plan, &plan->source, source->shots);
    const double wanted = fmax(fmax(PILOT_TILES, PILOT_SAMPLES / shots) / tiles,
                               PILOT_WEIGHT * fixed * circuits / (plan->source.estimate - fixed));
    const double most = fmin(circuits, floor((double)plan->totals.circuits / PILOT_SHARE));
    return (size_t)fmax(fmin(ceil(wanted), most), 1);
}

static quark_status choose_pilot(const survey *s, quark_error *error)
{
    qk_job_plan *plan = s->plan;
    qk_totals *totals = &plan->totals;
    double least = 0;
    quark_status status = price_selection(&least, s, 1, false, error);
    if (status != QUARK_OK || !(totals->price > LARGE_RUN * least * (1 + 1e-9)))
        return status;
    const size_t count = pilot_circuits(s);
    status = price_selection(&plan->pilot_estimate, s, count, false, error);
    if (status == QUARK_OK)
        status = price_selection(&plan->rest_estimate, s, count, true, error);
    select_circuits(&plan->pilot, &s->source, count, false);
    if (status != QUARK_OK || plan->pilot.failed)
        return status != QUARK_OK ? status : qk_no_memory(error);
    if (count < s->source.circuits) {
        const bool capped = s->setup->target.can->capped;
        totals->jobs++;
        totals->price += plan->pilot_estimate + plan->rest_estimate - plan->source.estimate;
        totals->budget += qk_price_with_margin(capped, plan->pilot_estimate) +
                          qk_price_with_margin(capped, plan->rest_estimate) -
                          qk_price_with_margin(capped, plan->source.estimate);
    }
    return QUARK_OK;
}

quark_status qk_job_plan_make(qk_job_plan *out, const qk_setup *setup, bool allow_pilot,
                              quark_error *error)
{
    *out = (qk_job_plan){0};
    survey s = {.plan = out, .setup = setup};
    quark_status status =
        qk_pack(&out->totals, setup, true, setup->target.can->paid ? note_job : NULL, &s, error);
    count_spare_shots(out, setup);
    if (status == QUARK_OK && allow_pilot && s.source.circuits > 0)
        status = choose_pilot(&s, error);
    qk_work_free(&s.source);
    return status;
}

typedef struct {
    const qk_job_plan *plan;
    qk_job_sink sink;
    void *user;
    size_t jobs;
} relay;

static quark_status pass_on(relay *r, qk_packed_job job, qk_work work, quark_error *error)
{
    work.shots = shots_of(r->plan, &job, work.shots);
    job.number = ++r->jobs;
    job.work = &work;
    return r->sink(&job, r->user, error);
}

static quark_status relay_job(const qk_packed_job *packed, void *user, quark_error *error)
{
    relay *r = user;
    const qk_job_plan *plan = r->plan;
    if (plan->pilot.circuits == 0 || packed->number != plan->source.number)
        return pass_on(r, *packed, *packed->work, error);
    qk_packed_job job = *packed;
    qk_work rest = {0};
    job.estimate = plan->rest_estimate;
    select_circuits(&rest, packed->work, plan->pilot.circuits, true);
    quark_status status = rest.failed ? qk_no_memory(error) : QUARK_OK;
    if (status == QUARK_OK && rest.circuits > 0)
        status = pass_on(r, job, rest, error);
    qk_work_free(&rest);
    return status;
}

quark_status qk_job_plan_jobs(qk_totals *out, const qk_job_plan *plan, const qk_setup *setup,
                              qk_job_sink sink, void *user, quark_error *error)
{
    relay r = {plan, sink, user, 0};
    qk_packed_job pilot = plan->source;
    pilot.estimate = plan->pilot_estimate;
    quark_status status =
        plan->pilot.circuits > 0 ? pass_on(&r, pilot, plan->pilot, error) : QUARK_OK;
    if (status == QUARK_OK)
        status = qk_pack(out, setup, false, relay_job, &r, error);
    out->jobs = r.jobs;
    return status;
}

void qk_job_plan_free(qk_job_plan *plan)
{
    free(plan->groups);
    qk_work_free(&plan->pilot);
}
