/* The engine for any step. Each lane follows a run of neighbouring windows. Where they overlap, the
 * states of every depth are kept from one window to the next, and take only the new steps. */
#include "quantum/engines/engine.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "quantum/engines/gates/simulator.h"
#include "quantum/reservoir/ladder.h"

enum { MOST_LANES = 8, TILE_BYTES = 256 << 10 };

/* One thread's, on cache lines of its own. */
typedef struct {
    qk_gates *gates;
    char *memory;
    double *data;           /* lanes x deepest x data inputs */
    double *weights;        /* for each depth */
    double *kept;           /* a ring of states; if none is kept, a tile */
    double complex *states; /* lanes x (1 + deepest), for the visitor */
    qk_effort effort;
    size_t thread, reservoir, depth;
    size_t loaded; /* the leg's step whose gates are made */
    qk_lane lanes[MOST_LANES];
    char padding[64];
} worker;

typedef struct {
    const qk_engine_request *request;
    const qk_bank *bank;
    const qk_gates_plan *plan;
    size_t deepest;
    size_t tile; /* states that go through the steps together, and so share the making of gates */
    size_t run, runs; /* the windows of a lane in one task, and the tasks of a reservoir */
    qk_tasks tasks;
    worker *workers;
} job;

/* The weight of psi_depth in what is read; 0 if nothing reads it. */
static double weight_of(const job *j, const worker *w, size_t depth)
{
    if (j->request->visit)
        return !j->bank->step->measures || depth == w->depth;
    if (qk_bank_is_ladder(j->bank))
        return qk_ladder_find_depth(&j->bank->ladder, depth) != SIZE_MAX;
    return qk_depth_weight(j->bank->reservoirs[w->reservoir].lambda, depth, w->depth);
}

static double complex *exported(const job *j, const worker *w, size_t lane, size_t depth)
{
    return w->states + (lane * (1 + j->deepest) + depth) * qk_state_size(j->bank);
}

static void export_state(const job *j, const worker *w, size_t depth)
{
    const size_t lanes = j->plan->lanes, size = qk_state_size(j->bank);
    const double *state = j->plan->mixed ? w->gates->results : w->gates->ended;
    if (j->plan->mixed)
        j->plan->kernel->collect(w->gates);
    for (size_t lane = 0; lane < lanes; lane++) {
        double complex *out = exported(j, w, lane, depth);
        if (!qk_lane_has_arrived(&w->lanes[lane]))
            continue;
        for (size_t i = 0; j->bank->step->measures && i < size; i++)
            out[i] = sqrt(fmax(state[i * lanes + lane], 0));
        for (size_t i = 0; !j->bank->step->measures && i < 2 * size; i++)
            ((double *)out)[i] = state[i * lanes + lane];
    }
}

static void deliver_level(const job *j, const worker *w, size_t level)
{
    const qk_bank *bank = j->bank;
    const size_t lanes = j->plan->lanes;
    j->plan->kernel->collect(w->gates);
    for (size_t lane = 0; lane < lanes; lane++) {
        const size_t state = w->lanes[lane].window * bank->count + w->reservoir;
        for (size_t p = 0; qk_lane_has_arrived(&w->lanes[lane]) && p < bank->pauli_count; p++)
            j->request->out[(state * qk_bank_levels(bank) + level) * bank->pauli_count + p] =
                w->gates->results[p * lanes + lane];
    }
}

/* The steps that all lanes take at once. */
typedef struct {
    size_t steps;
    size_t clock; /* steps since the task began, these included */
} leg;

static void deliver_depth(const job *j, const worker *w, size_t depth)
{
    if (j->request->visit)
        export_state(j, w, depth);
    else if (qk_bank_is_ladder(j->bank))
        deliver_level(j, w, qk_ladder_find_depth(&j->bank->ladder, depth));
}

/* Takes what will be psi_depth at the leg's end through one of its steps. */
static void advance(const job *j, worker *w, size_t depth, leg way, size_t step)
{
    const qk_gates_plan *plan = j->plan;
    const size_t inputs = j->bank->step->data_inputs;
    const bool keeps = j->run > 1, last = step + 1 == way.steps;
    const size_t slot = keeps ? (way.clock - depth) % w->depth : depth % j->tile;
    double *state = w->kept + slot * plan->state_size * plan->lanes;
    if (w->loaded != step)
        qk_gates_load(w->gates, w->data + step * inputs, j->deepest * inputs, plan->lanes);
    w->loaded = step;
    plan->kernel->advance(w->gates, step + depth == way.steps ? QK_FIRST_STEP : QK_LATER_STEP,
                          state, !last || (keeps && depth < w->depth) ? state : NULL,
                          last ? w->weights[depth] : 0);
    if (last && w->weights[depth] != 0)
        deliver_depth(j, w, depth);
    w->effort.vectors += plan->state_size + plan->readings[QK_FIRST_STEP].slots + 16;
}

/* Brings a tile of depths to the leg's end. A state deeper than the leg is long was kept. */
static bool drive(job *j, worker *w, size_t first, leg way)
{
    const size_t deepest = qk_min(first + j->tile - 1, w->depth);
    for (size_t step = way.steps - qk_min(deepest, way.steps); step < way.steps; step++) {
        for (size_t depth = qk_max(first, way.steps - step); depth <= deepest; depth++)
            if (j->run > 1 || w->weights[depth] != 0)
                advance(j, w, depth, way, step);
        if (!qk_tasks_continue(&j->tasks, &w->effort, w->thread))
            return false;
    }
    return true;
}

static bool take_leg(job *j, worker *w, leg way)
{
    const qk_bank *bank = j->bank;
    const qk_engine_request *request = j->request;
    for (size_t lane = 0; lane < j->plan->lanes; lane++)
        for (size_t step = 0; step < way.steps; step++)
            qk_bank_encode(w->data + (lane * j->deepest + step) * bank->step->data_inputs, bank,
                           request->windows->values +
                               (w->lanes[lane].row + step * bank->patch) * bank->inputs);
    w->loaded = SIZE_MAX;
    if (w->weights[0] != 0) {
        j->plan->kernel->advance(w->gates, QK_NO_STEP, w->gates->states, NULL, w->weights[0]);
        deliver_depth(j, w, 0);
    }
    for (size_t first = 1; first <= w->depth; first += j->tile)
        if (!drive(j, w, first, way))
            return false;
    if (qk_gates_bad_line(w->gates))
        return false;
    if (!request->visit && !qk_bank_is_ladder(bank))
        deliver_level(j, w, 0);
    for (size_t lane = 0; lane < j->plan->lanes; lane++) {
        if (!qk_lane_has_arrived(&w->lanes[lane]))
            continue;
        w->effort.deliveries++;
        if (request->visit)
            request->visit(w->lanes[lane].window, w->reservoir, exported(j, w, lane, 0), w->thread,
                           request->user);
    }
    return true;
}

static void run_task(size_t task, size_t thread, void *user)
{
    job *j = user;
    worker *w = &j->workers[thread];
    if (w->reservoir != task / j->runs) {
        w->reservoir = task / j->runs;
        w->depth = qk_engine_depth(j->request, w->reservoir);
        for (size_t depth = 0; depth <= w->depth; depth++)
            w->weights[depth] = weight_of(j, w, depth);
        qk_gates_bind(w->gates, j->bank->reservoirs[w->reservoir].parameters);
    }
    const size_t lanes = j->plan->lanes, deepest = qk_max(w->depth, 1);
    for (size_t l = 0; l < lanes; l++)
        w->lanes[l] = qk_lane_start(j->request, task % j->runs * lanes + l, j->run, deepest);
    for (size_t clock = 0, steps; (steps = qk_lanes_advance(w->lanes, lanes, j->request, deepest));)
        if (!take_leg(j, w, (leg){steps, clock += steps}))
            return;
}

/* A visitor gets a state vector as it is, and all the Pauli expectations of a density matrix. */
static quark_status create_gates(qk_gates **out, const job *j, quark_error *error)
{
    const qk_bank *bank = j->bank;
    const bool visit = j->request->visit;
    qk_gates_request request = {.step = bank->step,
                                .prepare = bank->prepare,
                                .count = !visit                 ? bank->pauli_count
                                         : bank->step->measures ? 1
                                         : bank->step->resets   ? 2 * qk_state_size(bank)
                                                                : 0,
                                .outcomes = visit && bank->step->measures,
                                .deepest = j->deepest};
    if (visit && qk_states_are_mixed(bank) && bank->qubits > QK_MAX_MIXED_QUBITS)
        return qk_refuse_mixed(error);
    qk_masks *observables = qk_alloc(request.count, sizeof *observables);
    if (!observables)
        return qk_no_memory(error);
    for (size_t i = 0; i < request.count; i++) {
        const qk_pauli_string string = qk_pauli_string_at(i, (1U << qk_min(bank->qubits, 31)) - 1);
        observables[i] = !visit             ? qk_pauli_masks(&bank->paulis[i])
                         : request.outcomes ? (qk_masks){0, UINT32_MAX}
                                            : (qk_masks){(uint32_t)string.x, (uint32_t)string.z};
    }
    request.observables = observables;
    const quark_status status = qk_gates_create(out, &request, error);
    free(observables);
    return status;
}

/* Returns the bytes that it takes. With no memory yet, it only counts them. */
static size_t divide_memory(worker *w, const job *j)
{
    const size_t vector = j->plan->lanes * sizeof(double);
    size_t used = 0;
    w->data = qk_reserve(&used, w->memory, j->deepest * j->bank->step->data_inputs + 1, vector);
    w->kept = qk_reserve(&used, w->memory,
                         (j->run > 1 ? j->deepest : j->tile) * j->plan->state_size, vector);
    w->weights = qk_reserve(&used, w->memory, 1 + j->deepest, sizeof(double));
    w->states = qk_reserve(&used, w->memory, j->request->visit ? 1 + j->deepest : 0,
                           2 * qk_state_size(j->bank) * vector);
    return used;
}

/* A ladder of few depths does as well to start each of them afresh. */
static bool reads_many_depths(const job *j)
{
    const qk_ladder *ladder = &j->bank->ladder;
    size_t steps = 0;
    for (size_t i = 0; i < ladder->depth_count; i++)
        steps += ladder->depths[i];
    return !j->bank->step->measures && (j->request->visit || !steps || 2 * steps > 3 * j->deepest);
}

/* Short of memory, it gives up threads. */
static quark_status schedule(job *j, const qk_gates *gates, quark_error *error)
{
    const size_t columns = qk_tiles(j->request->windows->count, j->plan->lanes);
    const double kept =
        (double)(j->deepest * j->plan->state_size * j->plan->lanes * sizeof(double));
    j->tile =
        (size_t)fmin(ceil(TILE_BYTES / fmax(kept, 1) * (double)j->deepest), (double)j->deepest);
    const bool keeps = reads_many_depths(j) && qk_engine_should_keep(j->request, j->deepest, kept);
    for (size_t threads = (size_t)qk_threads(j->request->context);; threads /= 2) {
        j->run = keeps ? qk_engine_run_length(columns, threads, j->deepest) : 1;
        j->runs = qk_tiles(columns, j->run);
        j->tasks.count = j->runs * j->bank->count;
        j->tasks.threads = qk_min(threads, j->tasks.count);
        j->tasks.effort = kept * (double)(j->deepest + j->run) / 64;
        const size_t bytes = qk_gates_bytes(gates) + divide_memory(&(worker){0}, j);
        const quark_status status =
            qk_memory_check((double)j->tasks.threads * (double)bytes, "simulating this step",
                            "give it fewer qubits, or lower --window", threads > 1 ? NULL : error);
        if (status == QUARK_OK || threads == 1)
            return status;
    }
}

static quark_status equip(worker *w, const job *j, const qk_gates *gates, quark_error *error)
{
    const size_t bytes = divide_memory(w, j);
    w->thread = (size_t)(w - j->workers);
    w->reservoir = SIZE_MAX;
    w->memory = aligned_alloc(QK_ALIGNMENT, bytes);
    if (!w->memory)
        return qk_no_memory(error);
    divide_memory(w, j);
    if (j->request->visit && j->bank->step->measures)
        memset(w->memory, 0, bytes);
    return w->gates ? QUARK_OK : qk_gates_copy(&w->gates, gates, error);
}

static quark_status run(const qk_engine_request *request, quark_error *error)
{
    const qk_bank *bank = request->bank;
    job j = {
        .request = request,
        .bank = bank,
        .deepest = 1,
        .tasks = {.context = request->context, .total = request->windows->count * bank->count}};
    for (size_t r = 0; r < bank->count; r++)
        j.deepest = qk_max(j.deepest, qk_engine_depth(request, r));
    qk_gates *gates = NULL;
    quark_status status = create_gates(&gates, &j, error);
    if (!gates)
        return status;
    j.plan = gates->plan;
    status = schedule(&j, gates, error);
    if (status == QUARK_OK && !(j.workers = qk_alloc(j.tasks.threads, sizeof *j.workers)))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        j.workers[0].gates = gates;
    for (size_t t = 0; status == QUARK_OK && t < j.tasks.threads; t++)
        status = equip(&j.workers[t], &j, gates, error);
    if (status == QUARK_OK)
        status = qk_tasks_run(&j.tasks, run_task, &j, error);
    for (size_t t = 0; j.workers && t < j.tasks.threads; t++) {
        if (status == QUARK_OK && qk_gates_bad_line(j.workers[t].gates))
            status = qk_bank_refuse_angle(bank, qk_gates_bad_line(j.workers[t].gates), error);
        if (t > 0)
            qk_gates_free(j.workers[t].gates);
        free(j.workers[t].memory);
    }
    qk_gates_free(gates);
    free(j.workers);
    return status;
}

static bool takes(const qk_bank *bank)
{
    return bank->qubits <= QK_MAX_STATE_QUBITS;
}

const qk_engine qk_engine_gates = {"gates", takes, run};
