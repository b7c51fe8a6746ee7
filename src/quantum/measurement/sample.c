#include "quantum/measurement/sample.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/system.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/draw.h"
#include "quantum/measurement/estimate.h"
#include "quantum/measurement/planner.h"
#include "quantum/measurement/simulate.h"

/* One thread's memory, on cache lines of its own. */
typedef struct {
    qk_estimator *estimator;
    qk_cell *cells;
    double complex *scratch;
    double *expectations;
    qk_shots shots;
    quark_status status;
    quark_error error;
    char padding[64];
} worker;

typedef struct {
    const qk_bank *bank;
    const quark_context *context;
    qk_planner *planner; /* NULL if there are no shots */
    const qk_noise *noise;
    const qk_device *device;
    bool coarse;       /* the noise model will do, even where it is a poor one */
    qk_layout *layout; /* if not NULL, shots come from its circuits, and there are no states */
    bool dilation;
    size_t depths[QK_MAX_RESERVOIRS];
    worker *workers;
    /* This process's share. */
    const qk_windows *windows;
    double *out;
    qk_shots_visitor visit; /* if not NULL, it gets the shots, and there are no features */
    void *user;
} sampling;

/* The device's shrinkage, with no shot noise. Trajectories leave psi_0 to arithmetic, where no
 * noise reaches it. */
static void shrink_state(size_t window, size_t reservoir, const double complex *states,
                         size_t thread, void *user)
{
    const sampling *task = user;
    const qk_bank *bank = task->bank;
    double *expectations = task->workers[thread].expectations;
    double *out = task->out + (window * bank->count + reservoir) * qk_reservoir_features(bank);
    memset(out, 0, qk_reservoir_features(bank) * sizeof *out);
    const size_t cut = task->depths[reservoir];
    for (size_t level = 0; level < qk_bank_levels(bank); level++, out += bank->pauli_count)
        for (size_t k = 0; k <= cut; k++) {
            const double weight = qk_level_weight(bank, reservoir, level, k, cut);
            if (weight == 0)
                continue;
            qk_state_expectations(expectations, bank, states + k * qk_state_size(bank));
            for (size_t p = 0; p < bank->pauli_count; p++)
                out[p] +=
                    weight * expectations[p] *
                    (k || task->dilation ? qk_noise_factor(task->noise, k, bank->paulis[p]) : 1);
        }
}

static void sample_state(size_t window, size_t reservoir, const double complex *states,
                         size_t thread, void *user)
{
    const sampling *task = user;
    const qk_bank *bank = task->bank;
    const qk_planner *planner = task->planner;
    worker *own = &task->workers[thread];
    const uint64_t row = qk_window_key(task->windows, window);
    qk_source source = {.qubits = qk_bank_bits(bank),
                        .mixed = qk_states_are_mixed(bank),
                        .lambda = bank->reservoirs[reservoir].lambda,
                        .states = states,
                        .cut = task->depths[reservoir],
                        .scratch = own->scratch,
                        .noise = task->noise,
                        .rng = qk_state_stream(planner->scheme.seed, "shots", row, reservoir)};
    const qk_circuit_source circuits = {task->layout, task->device, reservoir,
                                        qk_window_rows(task->windows, window) +
                                            (task->windows->window - bank->window) * bank->inputs};
    qk_shots_clear(&own->shots);
    if (!task->layout && qk_planner_is_shadows(planner) &&
        planner->width == planner->scheme.shots) {
        qk_draw_snapshots(&own->shots, &source, planner->scheme.shots);
    } else {
        const size_t count = qk_planner_cells(own->cells, planner, row, reservoir);
        for (size_t i = 0; i < count && own->status == QUARK_OK; i++)
            if (task->layout)
                own->status = qk_shots_simulate(&own->shots, &circuits, &own->cells[i], &source.rng,
                                                &own->error);
            else
                qk_draw_cell(&own->shots, &source, &own->cells[i], NULL);
    }
    if (task->visit) {
        task->visit(reservoir, &own->shots, task->user);
        return;
    }
    qk_estimate(task->out + (window * bank->count + reservoir) * qk_reservoir_features(bank), NULL,
                own->estimator, &own->shots, &source.rng);
}

static quark_status sample_circuits(sampling *task, quark_error *error)
{
    const size_t threads = (size_t)qk_threads(task->context), reservoirs = task->bank->count;
    const size_t total = task->windows->count * reservoirs, block = 4 * threads;
    for (size_t first = 0; first < total; first += block) {
        const size_t end = qk_min(first + block, total);
        qk_progress(task->context, "simulating", (double)first / (double)total);
        if (qk_interrupted(task->context))
            return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
#pragma omp parallel for num_threads((int)threads) schedule(dynamic)
        for (size_t i = first; i < end; i++)
            sample_state(i / reservoirs, i % reservoirs, NULL, qk_thread_number(), task);
        for (const worker *own = task->workers; own < task->workers + threads; own++)
            if (own->status != QUARK_OK)
                return qk_fail(error, own->status, "%s", own->error.message);
    }
    qk_progress(task->context, "simulating", 1);
    return QUARK_OK;
}

static quark_status equip(worker *own, const sampling *task, quark_error *error)
{
    const qk_planner *planner = task->planner;
    if (!planner) {
        own->expectations = qk_alloc(task->bank->pauli_count, sizeof *own->expectations);
        return own->expectations ? QUARK_OK : qk_no_memory(error);
    }
    own->cells = qk_alloc(planner->most_cells, sizeof *own->cells);
    own->scratch = qk_alloc(task->layout ? 0 : qk_state_size(task->bank), sizeof *own->scratch);
    if (!own->cells || !own->scratch)
        return qk_no_memory(error);
    return qk_estimator_create(&own->estimator, task->bank, planner->scheme.measure, error);
}

static quark_status sample_share(double *out, const qk_windows *share, void *user,
                                 quark_error *error)
{
    sampling *task = user;
    const size_t threads = (size_t)qk_threads(task->context);
    task->out = out;
    task->windows = share;
    task->workers = qk_alloc(threads, sizeof *task->workers);
    if (!task->workers)
        return qk_no_memory(error);
    quark_status status = QUARK_OK;
    for (size_t t = 0; t < threads && status == QUARK_OK; t++)
        status = equip(&task->workers[t], task, error);
    if (status == QUARK_OK && task->layout)
        status = sample_circuits(task, error);
    else if (status == QUARK_OK)
        status = qk_states_visit(task->bank, share, task->depths,
                                 task->planner ? sample_state : shrink_state, task, task->context,
                                 error);
    for (worker *own = task->workers; own < task->workers + threads; own++) {
        if (status == QUARK_OK && own->shots.failed)
            status = qk_no_memory(error);
        qk_estimator_free(own->estimator);
        qk_shots_free(&own->shots);
        free(own->cells);
        free(own->scratch);
        free(own->expectations);
    }
    free(task->workers);
    return status;
}

/* `task` comes with its bank, its context and any visitor. */
static quark_status sample(double *out, sampling task, const qk_windows *windows,
                           const qk_scheme *scheme, const qk_device *device, quark_error *error)
{
    const qk_bank *bank = task.bank;
    qk_noise noise;
    task.noise = device ? &noise : NULL;
    task.device = device;
    task.dilation = scheme->dilation;
    quark_status status =
        device ? qk_noise_of_device(&noise, device, bank, scheme->dilation, error) : QUARK_OK;
    if (status == QUARK_OK && scheme->shots > 0)
        status = qk_planner_create(&task.planner, bank, scheme, error);
    const quark_context silent = qk_context_silent(task.context);
    const bool beyond_model = device && (device->errors.given || qk_bank_is_recurrent(bank));
    if (status == QUARK_OK &&
        (qk_bank_is_wide(bank) || (beyond_model && task.planner && !task.coarse)))
        status =
            qk_layout_create(&task.layout, device, bank,
                             &(qk_layout_options){.dilation = scheme->dilation}, &silent, error);
    for (size_t r = 0; r < bank->count; r++)
        task.depths[r] = task.planner ? task.planner->strata[r].cut : qk_deepest_needed(bank, r);
    if (status == QUARK_OK)
        status = task.visit ? sample_share(NULL, windows, &task, error)
                            : qk_windows_spread(out, bank, windows, sample_share, &task,
                                                task.context, error);
    qk_planner_free(task.planner);
    qk_layout_free(task.layout);
    return status;
}

static quark_status measure(double *out, sampling task, const qk_windows *windows,
                            const qk_scheme *scheme, const qk_device *device, quark_error *error)
{
    if (scheme->shots == 0 && !device)
        return qk_features_exact(out, task.bank, windows, task.context, error);
    if (scheme->shots == 0 && qk_bank_is_wide(task.bank))
        return qk_features_emulate(out, task.bank, windows, scheme, device, task.context, error);
    return sample(out, task, windows, scheme, device, error);
}

quark_status qk_features_measure(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const qk_scheme *scheme, const qk_device *device,
                                 const quark_context *context, quark_error *error)
{
    return measure(out, (sampling){.bank = bank, .context = context}, windows, scheme, device,
                   error);
}

quark_status qk_features_draw(double *out, const qk_bank *bank, const qk_windows *windows,
                              const qk_scheme *scheme, const qk_device *device,
                              const quark_context *context, quark_error *error)
{
    return measure(out, (sampling){.bank = bank, .context = context, .coarse = true}, windows,
                   scheme, device, error);
}

quark_status qk_shots_visit(const qk_bank *bank, const qk_windows *windows, const qk_scheme *scheme,
                            const qk_device *device, qk_shots_visitor visit, void *user,
                            quark_error *error)
{
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    const sampling task = {
        .bank = bank, .context = &alone, .coarse = true, .visit = visit, .user = user};
    return sample(NULL, task, windows, scheme, device, error);
}
