#include "quantum/reservoir/features.h"

#include <math.h>
#include <omp.h>
#include <string.h>
#include <time.h>

#include "base/context.h"
#include "base/memory.h"
#include "quantum/reservoir/job.h"

#define LONG_TASK_EFFORT 1e7 /* vectors stepped: some tens of milliseconds */

/* Fills `out` with the kernels that this processor can run, the fastest last. */
static size_t list_kernels(const qk_feature_kernel *out[3])
{
    size_t count = 0;
    out[count++] = &qk_kernel_portable;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        out[count++] = &qk_kernel_avx2;
    if (__builtin_cpu_supports("avx512f"))
        out[count++] = &qk_kernel_avx512;
#endif
    return count;
}

quark_status qk_kernel_choose(const qk_feature_kernel **out, quark_error *error)
{
    const qk_feature_kernel *kernels[3];
    const size_t count = list_kernels(kernels);
    const char *name = getenv("QUARK_KERNEL");
    for (size_t i = count; i-- > 0;) {
        *out = kernels[i];
        if (!name || !*name || strcmp(name, kernels[i]->name) == 0)
            return QUARK_OK;
    }
    return qk_bad_input(error,
                        "QUARK_KERNEL is \"%.40s\", which is no kernel that this processor can "
                        "run; unset it to use the fastest, which is %s",
                        name, kernels[count - 1]->name);
}

bool qk_kernel_job_continues(qk_kernel_job *job, size_t thread)
{
    if (thread == 0) {
        const size_t total = job->windows->count * job->bank->count, finished = job->finished;
        qk_progress(job->context, "simulating", (double)finished / (double)total);
        if (qk_interrupted(job->context))
            job->stopped = true;
    }
    return !job->stopped;
}

/* Only the first thread may call the user, so it stays on watch while others end long tasks. */
static void watch(qk_kernel_job *job, const _Atomic size_t *tasks_done)
{
    const double effort =
        ldexp((double)(job->deepest * (job->deepest + job->run)), (int)job->state_bits);
    while (effort > LONG_TASK_EFFORT && *tasks_done < job->tasks && qk_kernel_job_continues(job, 0))
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
}

static void work(qk_kernel_job *job, char *workspaces, size_t bytes)
{
    _Atomic size_t tasks_done = 0;
#pragma omp parallel num_threads((int)job->threads)
    {
        const size_t thread = (size_t)omp_get_thread_num();
        char *workspace = workspaces + thread * bytes;
        memset(workspace, 0, QK_ALIGNMENT);
#pragma omp for schedule(dynamic, 1 + job->tasks / job->threads / 128) nowait
        for (size_t task = 0; task < job->tasks; task++) {
            if (!job->stopped)
                job->kernel->run(job, task, thread, workspace);
            tasks_done++;
        }
        if (thread == 0)
            watch(job, &tasks_done);
    }
}

static quark_status run_tasks(qk_kernel_job *job, quark_error *error)
{
    const size_t bytes = job->kernel->workspace_bytes(job);
    char *workspaces = aligned_alloc(QK_ALIGNMENT, job->threads * bytes);
    if (!workspaces)
        return qk_no_memory(error);
    if (qk_kernel_job_continues(job, 0))
        work(job, workspaces, bytes);
    free(workspaces);
    if (job->stopped)
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
    qk_progress(job->context, "simulating", 1);
    return QUARK_OK;
}

quark_status qk_kernel_job_run(qk_kernel_job *job, quark_error *error)
{
    if (job->windows->count == 0)
        return QUARK_OK;
    if (job->windows->inputs != job->bank->inputs || job->windows->window < job->bank->window)
        return qk_bad_input(error,
                            "the model takes windows of %zu rows and %zu inputs, and these have "
                            "%zu and %zu; give it the columns that it was made for",
                            job->bank->window, job->bank->inputs, job->windows->window,
                            job->windows->inputs);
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
    const qk_kernel_job *job = user;
    const qk_bank *bank = job->bank;
    double *out = job->out + (window * bank->count + reservoir) * qk_reservoir_features(bank);
    for (size_t i = 0; i < bank->ladder.depth_count; i++)
        qk_state_expectations(out + i * bank->pauli_count, bank,
                              states + (bank->ladder.depths[i] << bank->qubits));
}

static quark_status fill_features(double *out, const qk_windows *share, void *user,
                                  quark_error *error)
{
    qk_kernel_job *job = user;
    job->out = out;
    job->windows = share;
    return qk_kernel_job_run(job, error);
}

quark_status qk_features_exact(double *out, const qk_bank *bank, const qk_windows *windows,
                               const quark_context *context, quark_error *error)
{
    size_t depths[QK_MAX_RESERVOIRS];
    qk_kernel_job job = {.bank = bank, .context = context};
    if (qk_bank_is_ladder(bank)) {
        for (size_t r = 0; r < bank->count; r++)
            depths[r] = qk_ladder_deepest(&bank->ladder);
        job.depths = depths;
        job.visit = read_levels;
        job.user = &job;
    }
    return qk_windows_spread(out, bank, windows, fill_features, &job, context, error);
}

quark_status qk_states_visit(const qk_bank *bank, const qk_windows *windows, const size_t *depths,
                             qk_state_visitor visit, void *user, const quark_context *context,
                             quark_error *error)
{
    qk_kernel_job job = {.bank = bank,
                         .windows = windows,
                         .context = context,
                         .depths = depths,
                         .visit = visit,
                         .user = user};
    return qk_kernel_job_run(&job, error);
}

/* <P> = i^|x & z| sum_i (-1)^(i . z) conj(psi[i ^ x]) psi[i], in which terms i and i ^ x are equal
 * in their real parts, and the imaginary parts cancel. */
static double expectation(const qk_bank *bank, qk_masks pauli, const double complex *state)
{
    const uint32_t size = 1U << bank->qubits, pivot = pauli.x & -pauli.x;
    const unsigned ys = (unsigned)__builtin_popcount(pauli.x & pauli.z), odd = ys % 2;
    const double(*parts)[2] = (const double(*)[2])state, signs[] = {1, -1};
    double straight = 0, crossed = 0;
    for (uint32_t i = 0; i < size; i = (i + pivot + 1) & ~pivot) {
        const double *own = parts[i], *other = parts[i ^ pauli.x];
        const double sign = signs[__builtin_parity(i & pauli.z)];
        straight += sign * other[0] * own[odd];
        crossed += sign * other[1] * own[!odd];
    }
    return (pivot ? 2 : 1) * signs[ys / 2 % 2] * (crossed + signs[odd] * straight);
}

void qk_state_expectations(double *out, const qk_bank *bank, const double complex *state)
{
    for (size_t p = 0; p < bank->pauli_count; p++)
        out[p] = expectation(bank, qk_pauli_masks(&bank->paulis[p]), state);
}
