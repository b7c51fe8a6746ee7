#include "reservoir/features.h"

#include <math.h>
#include <omp.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"

static void rotate(double complex *state, size_t size, size_t qubit, double c, double complex s)
{
    const size_t bit = (size_t)1 << qubit;
    for (size_t i = 0; i < size; i = (i + bit + 1) & ~bit) {
        const double complex a = state[i], b = state[i | bit];
        state[i] = c * a - conj(s) * b;
        state[i | bit] = s * a + c * b;
    }
}

static void drive(double complex *states, double complex *diagonal, const qk_bank *bank,
                  const qk_reservoir *reservoir, const double *rows, size_t depth)
{
    const size_t size = (size_t)1 << bank->qubits;
    for (size_t i = 0; i < size; i++) {
        double phase = 0;
        for (size_t e = 0; e < bank->edge_count; e++)
            phase += reservoir->zz[e] * ((i >> bank->edges[e].a ^ i >> bank->edges[e].b) & 1 ? .5 : -.5);
        for (size_t j = 0; j < bank->qubits; j++)
            phase += reservoir->z[j] * (i >> j & 1 ? .5 : -.5);
        diagonal[i] = cexp(I * phase);
    }
    for (size_t i = 0; i < (depth + 1) * size; i++)
        states[i] = 1 / sqrt((double)size);
    for (size_t k = depth; k > 0; k--) {
        double angles[QK_MAX_QUBITS];
        qk_bank_encode(angles, bank, rows + (bank->window - k) * bank->inputs);
        const size_t live = (depth + 1 - k) * size;
        for (size_t j = 0; j < bank->qubits; j++)
            rotate(states + k * size, live, j, cos(angles[j] / 2), sin(angles[j] / 2));
        for (size_t i = 0; i < live; i++)
            states[k * size + i] *= diagonal[i & (size - 1)];
        for (size_t j = 0; j < bank->qubits; j++)
            rotate(states + k * size, live, j, cos(reservoir->x[j] / 2), -I * sin(reservoir->x[j] / 2));
    }
}

quark_status qk_states_visit(const qk_bank *bank, const qk_windows *windows, const size_t *depths,
                             qk_state_visitor visit, void *user, const quark_context *context,
                             quark_error *error)
{
    const size_t size = (size_t)1 << bank->qubits, room = (bank->window + 2) * size;
    double complex *work = qk_alloc(room * (size_t)qk_threads(context), sizeof *work);
    if (!work)
        return qk_no_memory(error);
#pragma omp parallel for num_threads(qk_threads(context))
    for (size_t i = 0; i < windows->count; i++) {
        const size_t thread = (size_t)omp_get_thread_num();
        double complex *mine = work + thread * room;
        for (size_t r = 0; r < bank->count; r++) {
            drive(mine + size, mine, bank, &bank->reservoirs[r], qk_window_rows(windows, i), depths[r]);
            visit(i, r, mine + size, thread, user);
        }
    }
    free(work);
    return QUARK_OK;
}

static double expectation(const qk_bank *bank, qk_pauli pauli, const double complex *state)
{
    static const double complex powers[] = {1, I, -1, -I};
    double complex sum = 0;
    for (uint32_t i = 0; i < 1U << bank->qubits; i++)
        sum += conj(state[i ^ pauli.x]) * (__builtin_parity(i & pauli.z) ? -state[i] : state[i]);
    return creal(sum * powers[__builtin_popcount(pauli.x & pauli.z) & 3]);
}

void qk_state_expectations(double *out, const qk_bank *bank, const double complex *state)
{
    for (size_t p = 0; p < bank->pauli_count; p++)
        out[p] = expectation(bank, bank->paulis[p], state);
}

typedef struct {
    double *out;
    const qk_bank *bank;
    const quark_context *context;
} mixing;

static void mix(size_t window, size_t r, const double complex *states, size_t thread, void *user)
{
    (void)thread;
    const mixing *job = user;
    const qk_bank *bank = job->bank;
    double *out = job->out + window * qk_bank_features(bank) + r * bank->pauli_count;
    memset(out, 0, bank->pauli_count * sizeof *out);
    for (size_t k = 0; k <= bank->window; k++) {
        const double weight = qk_depth_weight(bank->reservoirs[r].lambda, k, bank->window);
        for (size_t p = 0; p < bank->pauli_count; p++)
            out[p] += weight * expectation(bank, bank->paulis[p], states + (k << bank->qubits));
    }
}

static quark_status fill(double *out, const qk_windows *share, void *user, quark_error *error)
{
    mixing *job = user;
    size_t depths[QK_MAX_RESERVOIRS];
    for (size_t r = 0; r < job->bank->count; r++)
        depths[r] = job->bank->window;
    job->out = out;
    return qk_states_visit(job->bank, share, depths, mix, job, job->context, error);
}

quark_status qk_features_exact(double *out, const qk_bank *bank, const qk_windows *windows,
                               const quark_context *context, quark_error *error)
{
    mixing job = {.bank = bank, .context = context};
    return qk_windows_spread(out, qk_bank_features(bank), windows, fill, &job, context, error);
}
