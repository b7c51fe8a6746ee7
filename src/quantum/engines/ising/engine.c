/* The engine for steps of the paper's form. */
#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/engines/ising/job.h"

quark_status qk_kernel_choose(const qk_feature_kernel **out, quark_error *error)
{
    qk_instruction_set set;
    const quark_status status = qk_instruction_set_choose(&set, error);
    *out = &qk_kernel_portable;
#ifdef __x86_64__
    if (set != QK_PORTABLE)
        *out = set == QK_AVX512 ? &qk_kernel_avx512 : &qk_kernel_avx2;
#endif
    return status;
}

typedef struct {
    qk_kernel_job *job;
    char *workspaces;
    size_t bytes;
} team;

static void run_task(size_t task, size_t thread, void *user)
{
    const team *t = user;
    t->job->kernel->run(t->job, task, thread, t->workspaces + thread * t->bytes);
}

static quark_status run_tasks(qk_kernel_job *job, quark_error *error)
{
    team t = {.job = job, .bytes = job->kernel->workspace_bytes(job)};
    t.workspaces = aligned_alloc(QK_ALIGNMENT, job->tasks.threads * t.bytes);
    if (!t.workspaces)
        return qk_no_memory(error);
    for (size_t thread = 0; thread < job->tasks.threads; thread++)
        memset(t.workspaces + thread * t.bytes, 0, QK_ALIGNMENT);
    job->tasks.context = job->request.context;
    job->tasks.total = job->request.windows->count * job->request.bank->count;
    job->tasks.effort =
        ldexp((double)(job->deepest * (job->deepest + job->run)), (int)job->state_bits);
    const quark_status status = qk_tasks_run(&job->tasks, run_task, &t, error);
    free(t.workspaces);
    return status;
}

quark_status qk_kernel_job_run(qk_kernel_job *job, quark_error *error)
{
    quark_status status = job->kernel ? QUARK_OK : qk_kernel_choose(&job->kernel, error);
    if (status == QUARK_OK)
        status = qk_kernel_job_plan(job, error);
    if (status == QUARK_OK)
        status = run_tasks(job, error);
    qk_kernel_job_free(job);
    return status;
}

/* A ladder's levels are its states themselves, so they are read one by one. */
static void read_levels(size_t window, size_t reservoir, const double complex *states,
                        size_t thread, void *user)
{
    (void)thread;
    const qk_engine_request *request = user;
    const qk_bank *bank = request->bank;
    double *out = request->out + (window * bank->count + reservoir) * qk_reservoir_features(bank);
    for (size_t i = 0; i < bank->ladder.depth_count; i++)
        qk_state_expectations(out + i * bank->pauli_count, bank,
                              states + (bank->ladder.depths[i] << bank->qubits));
}

static quark_status run(const qk_engine_request *request, quark_error *error)
{
    const qk_bank *bank = request->bank;
    size_t depths[QK_MAX_RESERVOIRS];
    qk_kernel_job job = {.request = *request};
    if (!request->visit && qk_bank_is_ladder(bank)) {
        for (size_t r = 0; r < bank->count; r++)
            depths[r] = qk_ladder_deepest(&bank->ladder);
        job.request.depths = depths;
        job.request.visit = read_levels;
        job.request.user = &job.request;
    }
    return qk_kernel_job_run(&job, error);
}

static bool takes(const qk_bank *bank)
{
    qk_ising_form form;
    return qk_ising_recognise(&form, bank);
}

const qk_engine qk_engine_ising = {"ising", takes, run};
