#include "quantum/reservoir/job.h"

#include <math.h>
#include <unistd.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"

enum {
    MOST_QUBITS_ABREAST = 6,
    MOST_BLOCK_BITS = 8, /* kernel/worker.h says why */
    MOST_BLOCK_BYTES = 16 << 10,
    CACHED_BYTES = 26 << 10,
    LEAST_TILE = 8, /* states to share the making of a diagonal layer, if they are not too large */
    MOST_TILE_BYTES = 2 << 20,
    MOST_DIAGONAL_BYTES = 512 << 10,
    MOST_BUNDLE_BYTES = 1 << 20,
    LONGEST_RUN = 128
};

/* Cutting the depth at K moves no feature by more than 2 lambda^(K + 1). */
#define NEGLIGIBLE_WEIGHT 0x1p-54
/* Keeps each tangent of the kernel finite and not 0, at an error below rounding. */
#define LEAST_SINE 0x1p-56

static size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

static size_t vector_bytes(const qk_kernel_job *job)
{
    return sizeof(double complex) << job->kernel->lane_bits;
}

static size_t state_bytes(const qk_kernel_job *job)
{
    return vector_bytes(job) << job->state_bits;
}

static size_t choose_depth(const qk_kernel_job *job, size_t reservoir)
{
    if (job->visit)
        return qk_min(job->depths[reservoir], qk_bank_steps(job->bank));
    const double lambda = job->bank->reservoirs[reservoir].lambda;
    size_t depth = 0;
    for (double deeper = lambda; depth < job->bank->window && deeper > NEGLIGIBLE_WEIGHT; depth++)
        deeper *= lambda;
    return depth;
}

static void choose_layout(qk_kernel_job *job)
{
    const size_t qubits = job->bank->qubits, lane_bits = job->kernel->lane_bits;
    job->lane_qubits = qubits > MOST_QUBITS_ABREAST ? lane_bits : 0;
    job->abreast = (size_t)1 << (lane_bits - job->lane_qubits);
    job->state_bits = qubits - job->lane_qubits;
    job->block_bits = qk_min(job->state_bits, MOST_BLOCK_BITS);
    while (vector_bytes(job) << job->block_bits > MOST_BLOCK_BYTES)
        job->block_bits--;
    job->cached = qk_min(CACHED_BYTES / (vector_bytes(job) << job->block_bits), QK_MOST_TILE);
    job->deepest = 1;
    for (size_t r = 0; r < job->bank->count; r++) {
        job->unitaries[r].depth = choose_depth(job, r);
        job->deepest = qk_max(job->deepest, job->unitaries[r].depth);
    }
    job->shares_diagonals =
        !job->lane_qubits && job->deepest * state_bytes(job) <= MOST_DIAGONAL_BYTES;
    const size_t least = job->shares_diagonals ? 1 : LEAST_TILE;
    job->tile = qk_min(job->cached * divide_up(least, job->cached),
                       divide_up(MOST_TILE_BYTES, state_bytes(job)));
}

static double away_from_zero(double value)
{
    return fabs(value) < LEAST_SINE ? LEAST_SINE : value;
}

static double complex block_phase(const qk_unitary *unitary, const qk_bank *bank, size_t qubits,
                                  size_t index)
{
    double complex phase = 1;
    for (size_t j = 0; j < qubits; j++)
        if (index >> j & 1)
            phase *= unitary->z_phases[j];
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        if (edge.a < qubits && edge.b < qubits && (index >> edge.a ^ index >> edge.b) & 1)
            phase *= unitary->zz_phases[e];
    }
    return phase;
}

static void fill_block_phases(qk_unitary *unitary, const qk_kernel_job *job)
{
    const size_t lanes = (size_t)1 << job->kernel->lane_bits;
    const size_t qubits = job->lane_qubits + job->block_bits;
    for (size_t index = 0; index < (size_t)1 << qubits; index++) {
        const double complex phase = block_phase(unitary, job->bank, qubits, index);
        for (size_t at = index * job->abreast; at < (index + 1) * job->abreast; at++) {
            double *real = unitary->block_phases + 2 * at - at % lanes;
            real[0] = creal(phase);
            real[lanes] = cimag(phase);
        }
    }
}

static bool prepare_unitary(qk_unitary *unitary, const qk_kernel_job *job,
                            const qk_reservoir *reservoir)
{
    unitary->amplitudes = qk_alloc(unitary->depth + 1, sizeof *unitary->amplitudes);
    unitary->block_phases =
        aligned_alloc(QK_ALIGNMENT, qk_max(vector_bytes(job) << job->block_bits, QK_ALIGNMENT));
    if (!unitary->amplitudes || !unitary->block_phases)
        return false;
    for (size_t k = 0; k <= unitary->depth; k++)
        unitary->amplitudes[k] =
            job->visit ? 1 : sqrt(qk_depth_weight(reservoir->lambda, k, unitary->depth));
    for (size_t j = 0; j < job->bank->qubits; j++) {
        unitary->x_cosines[j] = away_from_zero(cos(reservoir->x[j] / 2));
        unitary->x_sines[j] = away_from_zero(sin(reservoir->x[j] / 2));
        unitary->z_phases[j] = cexp(I * reservoir->z[j]);
    }
    for (size_t e = 0; e < job->bank->edge_count; e++)
        unitary->zz_phases[e] = cexp(I * reservoir->zz[e]);
    fill_block_phases(unitary, job);
    return true;
}

static bool windows_overlap(const qk_kernel_job *job)
{
    size_t rows = 0;
    for (size_t i = 1; i < job->windows->count; i++)
        rows += qk_kernel_job_gap(job, i);
    return 4 * rows < 3 * (job->windows->count - 1) * job->deepest;
}

/* Keeping states only saves time, so it must leave room for every core of the machine to do the
 * same, in this process or another. */
static bool can_afford_to_keep(const qk_kernel_job *job)
{
    const double bytes = (double)job->deepest * (double)state_bytes(job);
    return bytes <= MOST_BUNDLE_BYTES ||
           qk_memory_check(2 * bytes * (double)sysconf(_SC_NPROCESSORS_ONLN), "", "", NULL) ==
               QUARK_OK;
}

/* A run starts from nothing, so long runs save work; equal shares of them keep threads busy. */
static void choose_schedule(qk_kernel_job *job, size_t threads, bool keep_states)
{
    const size_t count = job->windows->count, reservoirs = job->bank->count;
    const size_t columns = divide_up(count, job->abreast);
    const size_t kept_bytes = job->deepest * state_bytes(job);
    const bool bundled = !job->lane_qubits && columns >= 4 * threads &&
                         (!keep_states || reservoirs * kept_bytes <= MOST_BUNDLE_BYTES);
    job->bundle = bundled ? reservoirs : 1;
    job->run = 1;
    if (keep_states) {
        const size_t rounds = divide_up(columns, threads * qk_max(LONGEST_RUN, 4 * job->deepest));
        job->run = divide_up(columns, threads * rounds);
    }
    job->tasks = divide_up(columns, job->run) * (reservoirs / job->bundle);
    job->threads = qk_min(threads, job->tasks);
}

static quark_status check_memory(const qk_kernel_job *job, quark_error *error)
{
    char what[96];
    qk_format(what, sizeof what, "simulating %zu qubits to a depth of %zu", job->bank->qubits,
              job->deepest);
    return qk_memory_check((double)job->threads * (double)job->kernel->workspace_bytes(job), what,
                           job->visit ? "lower --qubits or --window" : "lower --qubits", error);
}

/* Short of memory, it gives up the states kept between windows, and then threads. */
static quark_status schedule(qk_kernel_job *job, quark_error *error)
{
    size_t threads = (size_t)qk_threads(job->context);
    bool keep_states = windows_overlap(job) && can_afford_to_keep(job);
    choose_schedule(job, threads, keep_states);
    while (check_memory(job, NULL) != QUARK_OK) {
        if (!keep_states && job->threads == 1)
            return check_memory(job, error);
        threads = keep_states ? threads : job->threads / 2;
        keep_states = false;
        choose_schedule(job, threads, keep_states);
    }
    return QUARK_OK;
}

quark_status qk_kernel_job_plan(qk_kernel_job *job, quark_error *error)
{
    const qk_bank *bank = job->bank;
    job->unitaries = qk_alloc(bank->count, sizeof *job->unitaries);
    if (!job->unitaries)
        return qk_no_memory(error);
    choose_layout(job);
    bool allocated = job->visit || qk_marginals_plan(&job->marginals, bank, job->lane_qubits);
    for (size_t r = 0; allocated && r < bank->count; r++)
        allocated = prepare_unitary(&job->unitaries[r], job, &bank->reservoirs[r]);
    return allocated ? schedule(job, error) : qk_no_memory(error);
}

void qk_kernel_job_free(qk_kernel_job *job)
{
    for (size_t r = 0; job->unitaries && r < job->bank->count; r++) {
        free(job->unitaries[r].amplitudes);
        free(job->unitaries[r].block_phases);
    }
    free(job->unitaries);
    job->unitaries = NULL;
    qk_marginals_free(&job->marginals);
}
