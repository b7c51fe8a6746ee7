/* The local simulator as a back end. A job is run when its results are collected. */
#include "backend.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "hardware/simulator/simulator.h"
#include "pause.h"

/* Small jobs keep little work at risk from an interruption. */
enum { JOB_CIRCUITS = 32768, LONGEST_ROUND = 2048 };

typedef struct {
    qk_capabilities capabilities;
    uint64_t seed;
    const quark_context *context;
} simulator;

static quark_status sim_open(void **state, const qk_backend_config *config,
                             const quark_context *context, quark_error *error)
{
    if (config->name)
        return qk_bad_input(
            error,
            "unknown back end \"sim:%.80s\"; give --backend sim, with --device FILE "
            "for a device's noise",
            config->name);
    simulator *sim = *state = qk_alloc(1, sizeof *sim);
    if (!sim)
        return qk_no_memory(error);
    *sim = (simulator){{.device = config->device,
                        .simulated = true,
                        .local = true,
                        .unit = "free",
                        .most_circuits = JOB_CIRCUITS},
                       qk_seed_mix(config->seed, 0x73696d),
                       context};
    return QUARK_OK;
}

static const qk_capabilities *sim_capabilities(void *state)
{
    return &((const simulator *)state)->capabilities;
}

static quark_status sim_quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                              quark_error *error)
{
    (void)shots;
    *out = (qk_quote){0};
    return qk_simulate_check(circuit, sim_capabilities(state)->device, error);
}

static quark_status sim_submit(qk_receipt *out, void *state, const qk_job *job,
                               const qk_buffer *body, quark_error *error)
{
    (void)state, (void)body, (void)error;
    *out = (qk_receipt){.delivery = QK_SENT};
    qk_format(out->id, sizeof out->id, "sim-%zu", job->number);
    return QUARK_OK;
}

static quark_status sim_find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error)
{
    (void)state, (void)tag, (void)error;
    id[0] = '\0';
    return QUARK_OK;
}

static quark_status sim_poll(qk_job_status *out, void *state, const char *id, quark_error *error)
{
    (void)state, (void)id, (void)error;
    *out = (qk_job_status){.phase = QK_JOB_DONE};
    return QUARK_OK;
}

static quark_status sim_cancel(void *state, const char *id, quark_error *error)
{
    (void)state, (void)id, (void)error;
    return QUARK_OK;
}

/* Each circuit has a seed of its own, and the first error wins, so threads change nothing. */
static quark_status simulate_round(qk_counts *counts, const simulator *sim, const qk_job *job,
                                   size_t first, size_t count, quark_error *error)
{
    const uint64_t seed = qk_seed_mix(sim->seed, job->number);
    quark_status status = QUARK_OK;
    size_t failed_at = SIZE_MAX;
#pragma omp parallel num_threads(qk_threads(sim->context))
    {
        qk_circuit circuit = {0};
        quark_error own;
#pragma omp for schedule(dynamic) nowait
        for (size_t i = 0; i < count; i++) {
            quark_status outcome = job->build(&circuit, first + i, job->user, &own);
            if (outcome == QUARK_OK)
                outcome = qk_simulate(&counts[i], &circuit, sim->capabilities.device, job->shots,
                                      qk_seed_mix(seed, first + i), &own);
            if (outcome == QUARK_OK)
                continue;
#pragma omp critical(qk_sim_error)
            if (i < failed_at) {
                failed_at = i;
                status = qk_fail(error, outcome, "%s", own.message);
            }
        }
        qk_circuit_free(&circuit);
    }
    return status;
}

static quark_status sim_collect(void *state, const char *id, const qk_job *job,
                                const qk_collector *collector, quark_error *error)
{
    (void)id;
    const simulator *sim = state;
    const size_t threads = (size_t)qk_threads(sim->context);
    qk_counts *counts = qk_alloc(qk_max(threads, LONGEST_ROUND), sizeof *counts);
    quark_status status = counts ? QUARK_OK : qk_no_memory(error);
    size_t round = threads;
    for (size_t first = 0; first < job->circuits && status == QUARK_OK;) {
        const size_t count = qk_min(round, job->circuits - first);
        const double start = qk_clock();
        status = qk_wait(0, sim->context, error);
        if (status == QUARK_OK)
            status = simulate_round(counts, sim, job, first, count, error);
        for (size_t i = 0; i < count; i++, first++) {
            if (status == QUARK_OK)
                status = collector->counts(first, &counts[i], collector->user, error);
            qk_counts_free(&counts[i]);
            counts[i] = (qk_counts){0};
        }
        qk_progress(sim->context, "simulating", (double)first / (double)job->circuits);
        /* Rounds grow while they are quick enough for progress and Ctrl-C to feel prompt. */
        const size_t next = qk_clock() - start < 0.1 ? 2 * round : round / 2;
        round = qk_max(qk_min(next, LONGEST_ROUND), threads);
    }
    free(counts);
    return status;
}

const qk_backend qk_backend_sim = {.provider = "sim",
                                   .open = sim_open,
                                   .free = free,
                                   .capabilities = sim_capabilities,
                                   .quote = sim_quote,
                                   .submit = sim_submit,
                                   .find = sim_find,
                                   .poll = sim_poll,
                                   .collect = sim_collect,
                                   .cancel = sim_cancel};
