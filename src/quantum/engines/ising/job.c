#include "quantum/engines/ising/job.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"

enum {
    MOST_QUBITS_ABREAST = 6,
    MOST_BLOCK_BITS = 8, /* ising/worker.h says why */
    MOST_BLOCK_BYTES = 16 << 10,
    CACHED_BYTES = 26 << 10,
    LEAST_TILE = 8, /* states to share the making of a diagonal layer, if they are not too large */
    MOST_TILE_BYTES = 2 << 20,
    MOST_DIAGONAL_BYTES = 512 << 10,
    MOST_BUNDLE_BYTES = 1 << 20
};

/* Keeps each tangent of the kernel finite and not 0, at an error below rounding. */
#define LEAST_SINE 0x1p-56

static size_t vector_bytes(const qk_kernel_job *job)
{
    return sizeof(double complex) << job->kernel->lane_bits;
}

static size_t state_bytes(const qk_kernel_job *job)
{
    return vector_bytes(job) << job->state_bits;
}

static void choose_layout(qk_kernel_job *job)
{
    const size_t qubits = job->request.bank->qubits, lane_bits = job->kernel->lane_bits;
    job->lane_qubits = qubits > MOST_QUBITS_ABREAST ? lane_bits : 0;
    job->abreast = (size_t)1 << (lane_bits - job->lane_qubits);
    job->state_bits = qubits - job->lane_qubits;
    job->block_bits = qk_min(job->state_bits, MOST_BLOCK_BITS);
    while (vector_bytes(job) << job->block_bits > MOST_BLOCK_BYTES)
        job->block_bits--;
    job->cached = qk_min(CACHED_BYTES / (vector_bytes(job) << job->block_bits), QK_MOST_TILE);
    job->deepest = 1;
    for (size_t r = 0; r < job->request.bank->count; r++) {
        job->unitaries[r].depth = qk_engine_depth(&job->request, r);
        job->deepest = qk_max(job->deepest, job->unitaries[r].depth);
    }
    job->shares_diagonals =
        !job->lane_qubits && job->deepest * state_bytes(job) <= MOST_DIAGONAL_BYTES;
    const size_t least = job->shares_diagonals ? 1 : LEAST_TILE;
    job->tile = qk_min(job->cached * qk_tiles(least, job->cached),
                       qk_tiles(MOST_TILE_BYTES, state_bytes(job)));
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
        const double complex phase = block_phase(unitary, job->request.bank, qubits, index);
        for (size_t at = index * job->abreast; at < (index + 1) * job->abreast; at++) {
            double *real = unitary->block_phases + 2 * at - at % lanes;
            real[0] = creal(phase);
            real[lanes] = cimag(phase);
        }
    }
}

static bool prepare_unitary(qk_unitary *unitary, const qk_kernel_job *job,
                            const qk_reservoir *reservoir, const double *angles)
{
    const double *z = angles + job->request.bank->edge_count, *x = z + job->request.bank->qubits;
    unitary->amplitudes = qk_alloc(unitary->depth + 1, sizeof *unitary->amplitudes);
    unitary->block_phases =
        aligned_alloc(QK_ALIGNMENT, qk_max(vector_bytes(job) << job->block_bits, QK_ALIGNMENT));
    if (!unitary->amplitudes || !unitary->block_phases)
        return false;
    for (size_t k = 0; k <= unitary->depth; k++)
        unitary->amplitudes[k] =
            job->request.visit ? 1 : sqrt(qk_depth_weight(reservoir->lambda, k, unitary->depth));
    for (size_t j = 0; j < job->request.bank->qubits; j++) {
        unitary->x_cosines[j] = away_from_zero(cos(x[j] / 2));
        unitary->x_sines[j] = away_from_zero(sin(x[j] / 2));
        unitary->z_phases[j] = cexp(I * z[j]);
    }
    for (size_t e = 0; e < job->request.bank->edge_count; e++)
        unitary->zz_phases[e] = cexp(I * angles[e]);
    fill_block_phases(unitary, job);
    return true;
}

static void choose_schedule(qk_kernel_job *job, size_t threads, bool keep_states)
{
    const size_t count = job->request.windows->count, reservoirs = job->request.bank->count;
    const size_t columns = qk_tiles(count, job->abreast);
    const size_t kept_bytes = job->deepest * state_bytes(job);
    const bool bundled = !job->lane_qubits && columns >= 4 * threads &&
                         (!keep_states || reservoirs * kept_bytes <= MOST_BUNDLE_BYTES);
    job->bundle = bundled ? reservoirs : 1;
    job->run = keep_states ? qk_engine_run_length(columns, threads, job->deepest) : 1;
    job->tasks.count = qk_tiles(columns, job->run) * (reservoirs / job->bundle);
    job->tasks.threads = qk_min(threads, job->tasks.count);
}

static quark_status check_memory(const qk_kernel_job *job, quark_error *error)
{
    char what[96];
    qk_format(what, sizeof what, "simulating %zu qubits to a depth of %zu",
              job->request.bank->qubits, job->deepest);
    return qk_memory_check(
        (double)job->tasks.threads * (double)job->kernel->workspace_bytes(job), what,
        job->request.visit ? "lower --qubits or --window" : "lower --qubits", error);
}

/* Short of memory, it gives up the states kept between windows, and then threads. */
static quark_status schedule(qk_kernel_job *job, quark_error *error)
{
    size_t threads = (size_t)qk_threads(job->request.context);
    bool keep_states = qk_engine_should_keep(&job->request, job->deepest,
                                             (double)job->deepest * (double)state_bytes(job));
    choose_schedule(job, threads, keep_states);
    while (check_memory(job, NULL) != QUARK_OK) {
        if (!keep_states && job->tasks.threads == 1)
            return check_memory(job, error);
        threads = keep_states ? threads : job->tasks.threads / 2;
        keep_states = false;
        choose_schedule(job, threads, keep_states);
    }
    return QUARK_OK;
}

/* Letters count in base 3 with the highest qubit last, and Z follows Y. */
static void pair_letters(qk_kernel_job *job)
{
    const qk_bank *bank = job->request.bank;
    for (size_t j = 0; j < bank->qubits; j++) {
        for (size_t p = 0; p < bank->pauli_count; p++) {
            const qk_masks pauli = job->paulis[p];
            if (!((pauli.x & pauli.z) >> j & 1))
                continue;
            size_t distance = 1;
            for (uint32_t later = (pauli.x | pauli.z) >> (j + 1); later; later &= later - 1)
                distance *= 3;
            job->pairs[job->pair_count++] = (qk_letter_pair){j, p, p + distance};
        }
    }
}

static bool plan_readings(qk_kernel_job *job)
{
    const qk_bank *bank = job->request.bank;
    job->paulis = qk_alloc(bank->pauli_count, sizeof *job->paulis);
    job->pairs = qk_alloc(bank->pauli_count * bank->locality / 3, sizeof *job->pairs);
    if (!job->paulis || !job->pairs)
        return false;
    for (size_t p = 0; p < bank->pauli_count; p++)
        job->paulis[p] = qk_pauli_masks(&bank->paulis[p]);
    pair_letters(job);
    return qk_marginals_plan(&job->marginals, job->paulis, bank->pauli_count, bank->qubits,
                             job->lane_qubits);
}

quark_status qk_kernel_job_plan(qk_kernel_job *job, quark_error *error)
{
    const qk_bank *bank = job->request.bank;
    double angles[QK_MOST_ISING_ANGLES];
    double *values = qk_alloc(bank->step->angles.count, sizeof *values);
    job->unitaries = qk_alloc(bank->count, sizeof *job->unitaries);
    bool allocated = values && job->unitaries;
    size_t bad_line = 0;
    qk_ising_recognise(&job->form, bank);
    if (allocated)
        choose_layout(job);
    allocated = allocated && (job->request.visit || plan_readings(job));
    for (size_t r = 0; allocated && !bad_line && r < bank->count; r++) {
        bad_line = qk_ising_angles(angles, values, bank, bank->reservoirs[r].parameters);
        allocated = prepare_unitary(&job->unitaries[r], job, &bank->reservoirs[r], angles);
    }
    free(values);
    if (bad_line)
        return qk_bank_refuse_angle(bank, bad_line, error);
    return allocated ? schedule(job, error) : qk_no_memory(error);
}

void qk_kernel_job_free(qk_kernel_job *job)
{
    for (size_t r = 0; job->unitaries && r < job->request.bank->count; r++) {
        free(job->unitaries[r].amplitudes);
        free(job->unitaries[r].block_phases);
    }
    free(job->paulis);
    free(job->pairs);
    free(job->unitaries);
    job->unitaries = NULL;
    qk_marginals_free(&job->marginals);
}
