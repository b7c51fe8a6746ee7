#include "quantum/engines/gates/simulator.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/number.h"

/* Past this size one state of eight lanes takes more than 100 MB, and two lanes do as well. */
enum { MOST_QUBITS_IN_WIDE_VECTORS = 19, MOST_BITS = 20 };

static quark_status choose_kernel(qk_gates_plan *plan, quark_error *error)
{
    qk_instruction_set set;
    const quark_status status = qk_instruction_set_choose(&set, error);
    const qk_gates_kernel *kernel = &qk_gates_portable;
#ifdef __x86_64__
    if (set != QK_PORTABLE && (plan->mixed || plan->list.qubits <= MOST_QUBITS_IN_WIDE_VECTORS))
        kernel = set == QK_AVX512 ? &qk_gates_avx512 : &qk_gates_avx2;
#endif
    plan->lanes = kernel->lanes;
    plan->kernel = plan->mixed ? &kernel->density : &kernel->vector;
    return status;
}

static bool stage_is_used(const qk_gates_plan *plan, qk_step_stage stage)
{
    return stage != QK_LATER_STEP || plan->request.deepest > 1;
}

static quark_status compile_vector(qk_gates_plan *plan, quark_error *error)
{
    const qk_gates_request *request = &plan->request;
    quark_status status = QUARK_OK;
    plan->state_size = (size_t)2 << plan->list.qubits;
    if (request->deepest > 1)
        qk_defer_last_turns(&plan->list);
    for (qk_step_stage stage = 0; stage < QK_STAGES && status == QUARK_OK; stage++)
        if (stage_is_used(plan, stage))
            status = qk_fuse(&plan->fused[stage], &plan->list, stage, error);
    if (status == QUARK_OK && !request->outcomes &&
        !qk_marginals_plan(&plan->marginals, request->observables, request->count,
                           plan->list.qubits, 0))
        return qk_no_memory(error);
    return status;
}

/* A setting's outcomes come from the parities of all the subsets of its qubits. */
static quark_status compile_density(qk_gates_plan *plan, quark_error *error)
{
    const qk_gates_request *request = &plan->request;
    const unsigned shift = request->step->measures ? QK_FIRST_BIT : 0;
    qk_pauli_string *strings = qk_alloc(plan->results, sizeof *strings);
    if (!strings)
        return qk_no_memory(error);
    qk_wire_set read = 0;
    for (size_t i = 0; i < plan->results; i++) {
        const qk_masks pauli = request->observables[i / plan->outcomes];
        const qk_wire_set subset = request->outcomes ? i % plan->outcomes : UINT32_MAX;
        strings[i] = (qk_pauli_string){(pauli.x & subset) << shift, (pauli.z & subset) << shift};
        read |= strings[i].x | strings[i].z;
    }
    const uint32_t carried = request->deepest > 1 ? qk_carried_qubits(&plan->list, read) : 0;
    quark_status status = QUARK_OK;
    for (qk_step_stage stage = 0; stage < QK_STEP_END && status == QUARK_OK; stage++) {
        qk_transfer_request transfer = {&plan->list, stage, carried, strings, plan->results};
        if (stage_is_used(plan, stage))
            status = qk_transfer_compile(&plan->readings[stage], &transfer, error);
        transfer.outputs = NULL;
        if (status == QUARK_OK && stage != QK_NO_STEP && request->deepest > 1)
            status = qk_transfer_compile(&plan->steps[stage], &transfer, error);
    }
    plan->state_size = plan->steps[QK_FIRST_STEP].output_count;
    free(strings);
    return status;
}

static quark_status compile(qk_gates_plan *plan, const qk_gates_request *request,
                            quark_error *error)
{
    const qk_step *step = request->step;
    const size_t read = step->measures ? step->bits : step->qubits;
    if (step->qubits > QK_FIRST_BIT || (step->measures && step->bits > MOST_BITS))
        return qk_over_limit(error,
                             "this step has %zu qubits and %zu bits, and at most %d and %d can be "
                             "simulated together; give it fewer",
                             step->qubits, step->bits, QK_FIRST_BIT, MOST_BITS);
    plan->request = *request;
    plan->request.observables =
        qk_copy(request->observables, request->count, sizeof *request->observables);
    if (!plan->request.observables || !qk_primitives_list(&plan->list, step, request->prepare))
        return qk_no_memory(error);
    plan->mixed = step->resets || step->measures;
    plan->outcomes = request->outcomes ? (size_t)1 << read : 1;
    plan->results = request->count * plan->outcomes;
    const quark_status status = choose_kernel(plan, error);
    if (status != QUARK_OK)
        return status;
    return plan->mixed ? compile_density(plan, error) : compile_vector(plan, error);
}

/* Returns the bytes that it takes. With no memory yet, it only counts them. */
static size_t divide_memory(qk_gates *g)
{
    const qk_gates_plan *plan = g->plan;
    const size_t vector = plan->lanes * sizeof(double), nodes = plan->request.step->angles.count;
    const bool gradients = plan->request.gradients;
    size_t used = 0, scratch = plan->mixed ? 0 : plan->state_size;
    for (qk_step_stage stage = 0; stage < QK_STAGES; stage++) {
        const qk_fused *fused = &plan->fused[stage];
        scratch = qk_max(scratch, qk_max(plan->steps[stage].slots, plan->readings[stage].slots));
        g->matrices[stage] = qk_reserve(&used, g->memory, 4 * fused->count, vector);
        g->phases[stage] =
            qk_reserve(&used, g->memory, fused->tables << plan->list.qubits, 2 * sizeof(double));
    }
    g->values = qk_reserve(&used, g->memory, nodes, vector);
    g->node_slopes = qk_reserve(&used, g->memory, nodes, sizeof(double));
    g->radians = qk_reserve(&used, g->memory, plan->list.count, vector);
    g->circles = qk_reserve(&used, g->memory, 2 * plan->list.count, vector);
    g->slopes = qk_reserve(&used, g->memory, plan->list.count, vector);
    g->sums =
        qk_reserve(&used, g->memory, qk_max(plan->results, 2 * plan->marginals.entries), vector);
    g->results = qk_reserve(&used, g->memory, plan->results, vector);
    const size_t states = gradients && plan->mixed ? plan->request.deepest : 1;
    g->states = qk_reserve(&used, g->memory, states * plan->state_size, vector);
    g->copy = qk_reserve(&used, g->memory,
                         plan->fused[QK_STEP_END].member_count ? plan->state_size : 0, vector);
    g->scratch = qk_reserve(&used, g->memory, scratch, vector);
    g->adjoint = qk_reserve(&used, g->memory, gradients ? plan->state_size : 0, vector);
    g->scratch_adjoint =
        qk_reserve(&used, g->memory, gradients && plan->mixed ? scratch : 0, vector);
    return used;
}

size_t qk_gates_bytes(const qk_gates *gates)
{
    return divide_memory(&(qk_gates){.plan = gates->plan});
}

/* Takes `g`, and frees it on failure. */
static quark_status equip(qk_gates **out, qk_gates *g, quark_error *error)
{
    const size_t bytes = divide_memory(g) + QK_ALIGNMENT;
    quark_status status =
        qk_memory_check((double)bytes, "simulating this step", "give it fewer qubits", error);
    if (status == QUARK_OK && !(g->memory = aligned_alloc(QK_ALIGNMENT, bytes)))
        status = qk_no_memory(error);
    if (status != QUARK_OK) {
        qk_gates_free(g);
        return status;
    }
    divide_memory(g);
    memset(g->memory, 0, (size_t)((char *)g->states - g->memory));
    *out = g;
    return QUARK_OK;
}

quark_status qk_gates_create(qk_gates **out, const qk_gates_request *request, quark_error *error)
{
    *out = NULL;
    qk_gates *g = qk_alloc(1, sizeof *g);
    if (!g)
        return qk_no_memory(error);
    *g = (qk_gates){.plan = qk_alloc(1, sizeof *g->plan), .owns_plan = true};
    const quark_status status = g->plan ? compile(g->plan, request, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        return equip(out, g, error);
    qk_gates_free(g);
    return status;
}

quark_status qk_gates_copy(qk_gates **out, const qk_gates *gates, quark_error *error)
{
    *out = NULL;
    qk_gates *g = qk_alloc(1, sizeof *g);
    if (!g)
        return qk_no_memory(error);
    g->plan = gates->plan;
    return equip(out, g, error);
}

void qk_gates_free(qk_gates *gates)
{
    if (!gates)
        return;
    qk_gates_plan *plan = gates->plan;
    if (gates->owns_plan && plan) {
        for (qk_step_stage stage = 0; stage < QK_STAGES; stage++) {
            qk_fused_free(&plan->fused[stage]);
            qk_transfer_free(&plan->steps[stage]);
            qk_transfer_free(&plan->readings[stage]);
        }
        qk_marginals_free(&plan->marginals);
        free(plan->list.items);
        free((void *)plan->request.observables);
        free(plan);
    }
    free(gates->memory);
    free(gates);
}

/* The lanes from `count` on repeat the first. */
static void make_gates(qk_gates *g, bool with_data, size_t count)
{
    const qk_gates_plan *plan = g->plan;
    const size_t nodes = plan->request.step->angles.count, lanes = plan->lanes;
    for (size_t i = 0; i < plan->list.count; i++) {
        const qk_primitive *p = &plan->list.items[i];
        for (size_t lane = 0; p->has_data == with_data && lane < lanes; lane++) {
            const double angle =
                p->constant ? p->angle : g->values[(lane < count ? lane : 0) * nodes + p->node];
            g->radians[i * lanes + lane] = angle;
            if (!isfinite(angle) && !g->bad_line)
                g->bad_line = p->line ? p->line : 1;
        }
    }
    plan->kernel->make_gates(g, with_data);
}

void qk_gates_bind(qk_gates *gates, const double *parameters)
{
    const qk_expressions *angles = &gates->plan->request.step->angles;
    qk_expressions_evaluate(gates->values, angles, NULL, parameters ? parameters : &(double){0});
    for (size_t lane = 1; lane < gates->plan->lanes; lane++)
        memcpy(gates->values + lane * angles->count, gates->values, angles->count * sizeof(double));
    make_gates(gates, false, 1);
}

void qk_gates_load(qk_gates *gates, const double *data, size_t stride, size_t count)
{
    const qk_expressions *angles = &gates->plan->request.step->angles;
    for (size_t lane = 0; lane < count; lane++)
        qk_expressions_evaluate(gates->values + lane * angles->count, angles, data + lane * stride,
                                NULL);
    make_gates(gates, true, count);
}

size_t qk_gates_bad_line(const qk_gates *gates)
{
    return gates->bad_line;
}

/* As many windows as there are lanes, or the last few. */
typedef struct {
    const qk_gates_input *input;
    size_t first, count;
    size_t inputs; /* of a step */
    size_t kept;   /* doubles from one step's state to the next; 0 if it changes in place */
} group;

static group group_at(const qk_gates *g, const qk_gates_input *input, size_t first)
{
    const qk_gates_plan *plan = g->plan;
    return (group){input, first, qk_min(plan->lanes, input->count - first),
                   plan->request.step->data_inputs,
                   plan->mixed && plan->request.gradients ? plan->state_size * plan->lanes : 0};
}

static size_t data_at(const group *windows, size_t lane, size_t step)
{
    return ((windows->first + lane) * windows->input->depth + step) * windows->inputs;
}

static void load_step(qk_gates *g, const group *windows, size_t step)
{
    qk_gates_load(g, windows->input->data + data_at(windows, 0, step),
                  windows->input->depth * windows->inputs, windows->count);
}

static void forward(qk_gates *g, const group *windows, double weight)
{
    for (size_t step = 0, depth = windows->input->depth; step < depth; step++) {
        double *state = g->states + step * windows->kept;
        const bool last = step + 1 == depth;
        load_step(g, windows, step);
        g->plan->kernel->advance(g, step ? QK_LATER_STEP : QK_FIRST_STEP, state,
                                 last ? NULL : state + windows->kept, last ? weight : 0);
    }
}

void qk_gates_read(qk_gates *gates, double *out, const qk_gates_input *input)
{
    const size_t lanes = gates->plan->lanes, results = gates->plan->results;
    for (size_t first = 0; first < input->count; first += lanes) {
        const group windows = group_at(gates, input, first);
        if (input->depth == 0)
            gates->plan->kernel->advance(gates, QK_NO_STEP, gates->states, NULL, 1);
        forward(gates, &windows, 1);
        gates->plan->kernel->collect(gates);
        for (size_t lane = 0; lane < windows.count; lane++)
            for (size_t i = 0; i < results; i++)
                out[(first + lane) * results + i] = gates->results[i * lanes + lane];
    }
}

/* Spends the slopes of one lane's angles that have data; with no `data_slopes`, those of the other
 * angles in all lanes. */
static void chain(qk_gates *g, double *data_slopes, double *parameter_slopes, size_t lane)
{
    const qk_gates_plan *plan = g->plan;
    const qk_expressions *angles = &plan->request.step->angles;
    const size_t end = data_slopes ? lane + 1 : plan->lanes;
    memset(g->node_slopes, 0, angles->count * sizeof *g->node_slopes);
    for (size_t i = plan->list.prepared; i < plan->list.count; i++) {
        const qk_primitive *p = &plan->list.items[i];
        for (size_t l = lane; !p->constant && p->has_data == !!data_slopes && l < end; l++) {
            g->node_slopes[p->node] += g->slopes[i * plan->lanes + l];
            g->slopes[i * plan->lanes + l] = 0;
        }
    }
    qk_expressions_backpropagate(data_slopes, parameter_slopes, g->node_slopes, angles,
                                 g->values + lane * angles->count);
}

void qk_gates_differentiate(qk_gates *gates, double *data_slopes, double *parameter_slopes,
                            const double *slopes, const qk_gates_input *input)
{
    const qk_gates_plan *plan = gates->plan;
    const size_t lanes = plan->lanes, results = plan->results;
    memset(data_slopes, 0,
           input->count * input->depth * plan->request.step->data_inputs * sizeof *data_slopes);
    memset(gates->slopes, 0, plan->list.count * lanes * sizeof *gates->slopes);
    for (size_t first = 0; first < input->count; first += lanes) {
        const group windows = group_at(gates, input, first);
        forward(gates, &windows, 0);
        for (size_t lane = 0; lane < lanes; lane++)
            for (size_t i = 0; i < results; i++)
                gates->results[i * lanes + lane] =
                    lane < windows.count ? slopes[(first + lane) * results + i] : 0;
        for (size_t step = input->depth; step-- > 0;) {
            const bool last = step + 1 == input->depth;
            if (!last)
                load_step(gates, &windows, step);
            plan->kernel->unwind(gates, step ? QK_LATER_STEP : QK_FIRST_STEP,
                                 gates->states + step * windows.kept, last);
            for (size_t lane = 0; lane < windows.count; lane++)
                chain(gates, data_slopes + data_at(&windows, lane, step), parameter_slopes, lane);
        }
    }
    chain(gates, NULL, parameter_slopes, 0);
}
