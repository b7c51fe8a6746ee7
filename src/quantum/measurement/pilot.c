#include "quantum/measurement/pilot.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/supports.h"

enum { WINDOWS_FOR_EACH = 32 };

typedef struct {
    const qk_planner *planner;
    const qk_noise *noise;
    size_t windows;
    qk_stratum_moments *out;
    double *expectations; /* for each Pauli */
    double *means;        /* Paulis x strata, as is the next */
    double *squares;
} pilot;

static void average_depths(const pilot *task, size_t reservoir, const double complex *states)
{
    const qk_bank *bank = task->planner->bank;
    const qk_strata *strata = &task->planner->strata[reservoir];
    memset(task->means, 0, bank->pauli_count * strata->count * sizeof(double));
    memset(task->squares, 0, bank->pauli_count * strata->count * sizeof(double));
    for (size_t j = 0; j < strata->count; j++)
        for (size_t k = strata->items[j].first; k <= strata->items[j].last; k++) {
            const double share =
                qk_depth_weight(bank->reservoirs[reservoir].lambda, k, strata->cut) /
                strata->items[j].weight;
            if (!(share > 0))
                continue;
            qk_state_expectations(task->expectations, bank, states + k * qk_state_size(bank));
            for (size_t p = 0; p < bank->pauli_count; p++) {
                const double value =
                    task->expectations[p] *
                    (task->noise ? qk_noise_factor(task->noise, k, bank->paulis[p]) : 1);
                task->means[p * strata->count + j] += share * value;
                task->squares[p * strata->count + j] += share * value * value;
            }
        }
}

static void observe(size_t window, size_t reservoir, const double complex *states, size_t thread,
                    void *user)
{
    (void)window, (void)thread;
    const pilot *task = user;
    const qk_bank *bank = task->planner->bank;
    const qk_strata *strata = &task->planner->strata[reservoir];
    average_depths(task, reservoir, states);
    for (size_t p = 0; p < bank->pauli_count && strata->count > 0; p++) {
        qk_stratum_moments moments[QK_MAX_STRATA];
        double whole = 0;
        for (size_t j = 0; j < strata->count; j++) {
            const double mean = task->means[p * strata->count + j];
            moments[j].square = mean * mean;
            moments[j].variance = fmax(0, task->squares[p * strata->count + j] - mean * mean);
            whole += strata->items[j].weight / strata->mass * mean;
        }
        qk_stratum_moments *out = &task->out[reservoir * bank->pauli_count + p];
        out->square += whole * whole / (double)task->windows;
        out->variance +=
            qk_planner_variance(task->planner, reservoir, bank->paulis[p].weight, moments) /
            (double)task->windows;
    }
}

qk_windows qk_pilot_windows(size_t ends[QK_PILOT_WINDOWS], const qk_windows *windows)
{
    qk_windows few = *windows;
    few.count = qk_min(QK_PILOT_WINDOWS, 1 + windows->count / WINDOWS_FOR_EACH);
    few.ends = ends;
    few.labels = NULL;
    for (size_t i = 0; i < few.count; i++)
        ends[i] = windows->ends[(2 * i + 1) * windows->count / (2 * few.count)];
    return few;
}

quark_status qk_pilot_run(qk_stratum_moments *out, const qk_planner *planner, const qk_noise *noise,
                          const qk_windows *windows, const quark_context *context,
                          quark_error *error)
{
    const qk_bank *bank = planner->bank;
    size_t ends[QK_PILOT_WINDOWS];
    const qk_windows few = qk_pilot_windows(ends, windows);
    size_t depths[QK_MAX_RESERVOIRS];
    size_t strata = 0;
    for (size_t r = 0; r < bank->count; r++) {
        depths[r] = planner->strata[r].cut;
        strata = qk_max(strata, planner->strata[r].count);
    }
    const size_t table = bank->pauli_count * strata;
    double *memory = qk_alloc(bank->pauli_count + 2 * table, sizeof *memory);
    if (!memory)
        return qk_no_memory(error);
    pilot task = {planner, noise, few.count, out, memory + 2 * table, memory, memory + table};
    memset(out, 0, qk_bank_features(bank) * sizeof *out);
    quark_context alone = qk_context_silent(context);
    alone.threads = 1;
    const quark_status status = qk_states_visit(bank, &few, depths, observe, &task, &alone, error);
    free(memory);
    return status;
}
