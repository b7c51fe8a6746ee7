/* A state vector's way through a step, what is read from it, and the adjoint's way back. */
#ifndef QK_GATES_STATE_VECTOR_H
#define QK_GATES_STATE_VECTOR_H

#include "quantum/engines/gates/passes.h"
#include "quantum/engines/measure.h"

enum { BLOCK_BYTES = 16 << 10 }; /* of a state, read while it is in the first-level cache */

/* The leading turns act on |0...0>, and so give a product state. */
static void start_product(complex_vector *state, const turn *turns, size_t qubits)
{
    state[0] = splat_complex(1);
    for (size_t j = 0, bit = 1; j < qubits; j++, bit *= 2) {
        const turn by = turns[j];
        for (size_t i = 0; i < bit; i++) {
            const complex_vector parent = load(state + i);
            state[i] = times(parent, by.a);
            state[i + bit] = times(parent, by.b);
        }
    }
}

/* Turns the setting's letters into Z, by Ry(-pi/2) or Rx(pi/2); or back, if `sign` is -1. */
static void change_basis(const qk_gates *g, qk_masks setting, double sign)
{
    for (uint32_t rest = setting.x; rest; rest &= rest - 1) {
        const bool y = setting.z & rest & -rest;
        const turn by = rotation_about(
            (qk_masks){1, !y},
            (complex_vector){splat(M_SQRT1_2), splat((y ? sign : -sign) * M_SQRT1_2)});
        turn_qubit((complex_vector *)g->scratch, g->plan->state_size / 2,
                   (size_t)__builtin_ctz(rest), &by);
    }
}

static complex_vector *in_setting(const qk_gates *g, const complex_vector *state, size_t setting)
{
    memcpy(g->scratch, state, g->plan->state_size * sizeof(vector));
    change_basis(g, g->plan->request.observables[setting], 1);
    return (complex_vector *)g->scratch;
}

static void add_readings(const qk_gates *g, const complex_vector *state, double weight)
{
    const qk_gates_plan *plan = g->plan;
    const size_t size = plan->state_size / 2;
    if (!plan->request.outcomes) {
        const marginal_sums sums = {&plan->marginals, (complex_vector *)g->sums, size,
                                    qk_min(size, BLOCK_BYTES / sizeof *state), weight};
        add_states(&sums, state, 1);
        return;
    }
    for (size_t s = 0; s < plan->request.count; s++) {
        const complex_vector *turned = in_setting(g, state, s);
        vector *sums = (vector *)g->sums + s * size;
        for (size_t i = 0; i < size; i++)
            sums[i] += weight * fused(turned[i].re, turned[i].re, turned[i].im * turned[i].im);
    }
}

/* The leading turns of a stage that starts from |0...0>. */
static size_t product_passes(const qk_gates *g, qk_step_stage stage)
{
    return stage == QK_FIRST_STEP || stage == QK_NO_STEP ? g->plan->list.qubits : 0;
}

static void run_stage(const qk_gates *g, qk_step_stage stage, double *state)
{
    const size_t leading = product_passes(g, stage);
    if (leading)
        start_product((complex_vector *)state, (const turn *)g->matrices[stage], leading);
    for (size_t p = leading; p < g->plan->fused[stage].count; p++)
        apply_pass(g, (complex_vector *)state, stage, p, false);
}

static void advance_vector(qk_gates *g, qk_step_stage stage, double *state, double *next,
                           double weight)
{
    run_stage(g, stage, state);
    if (weight == 0)
        return;
    if (stage != QK_NO_STEP && g->plan->fused[QK_STEP_END].member_count) {
        if (next)
            state = memcpy(g->copy, state, g->plan->state_size * sizeof(vector));
        run_stage(g, QK_STEP_END, state);
    }
    g->ended = state;
    add_readings(g, (const complex_vector *)state, weight);
}

static void collect_vector(qk_gates *g)
{
    const qk_gates_plan *plan = g->plan;
    if (plan->request.outcomes)
        memcpy(g->results, g->sums, plan->results * sizeof(vector));
    else
        read_sums((vector *)g->results, &plan->marginals, (complex_vector *)g->sums, 0);
    memset(g->sums, 0, qk_max(plan->results, 2 * plan->marginals.entries) * sizeof(vector));
}

/* The sum over the observables O of dL/d<O> O psi, where (P psi)[i ^ x] = i^|x & z| (-1)^(i . z)
 * psi[i]. */
static void start_adjoint(const qk_gates *g, const complex_vector *state)
{
    static const double complex powers_of_i[] = {1, I, -1, -I};
    const qk_gates_request *request = &g->plan->request;
    const size_t size = g->plan->state_size / 2;
    const vector *slopes = (const vector *)g->results;
    complex_vector *adjoint = memset(g->adjoint, 0, size * sizeof *adjoint);
    for (size_t o = 0; o < request->count; o++) {
        const qk_masks pauli = request->observables[o];
        if (request->outcomes) {
            complex_vector *turned = in_setting(g, state, o);
            for (size_t i = 0; i < size; i++)
                turned[i] = scaled(turned[i], slopes[o * size + i]);
            change_basis(g, pauli, -1);
            for (size_t i = 0; i < size; i++)
                adjoint[i] =
                    (complex_vector){adjoint[i].re + turned[i].re, adjoint[i].im + turned[i].im};
            continue;
        }
        const complex_vector phase =
            splat_complex(powers_of_i[__builtin_popcount(pauli.x & pauli.z) % 4]);
        const complex_vector by[2] = {scaled(phase, slopes[o]), scaled(phase, -slopes[o])};
        for (size_t i = 0; i < size; i++)
            adjoint[i ^ pauli.x] = add_product(
                adjoint[i ^ pauli.x], by[__builtin_parityll(i & pauli.z)], load(state + i));
    }
}

static void unwind_stage(const qk_gates *g, qk_step_stage stage, complex_vector *state)
{
    const qk_fused *circuit = &g->plan->fused[stage];
    const size_t leading = product_passes(g, stage); /* they commute, and need not be undone */
    for (size_t p = circuit->count; p-- > 0;) {
        const qk_pass *pass = &circuit->passes[p];
        if (pass->count > 0 && pass->kind == QK_PASS_TURN)
            add_turn_slopes(g, state, pass, circuit->members + pass->first);
        if (p < leading)
            continue;
        apply_pass(g, state, stage, p, true);
        apply_pass(g, (complex_vector *)g->adjoint, stage, p, true);
        if (pass->count > 0 && pass->kind != QK_PASS_TURN)
            add_phase_slopes(g, state, pass, circuit->members + pass->first);
    }
}

static void unwind_vector(qk_gates *g, qk_step_stage stage, double *state, bool last)
{
    if (last) {
        run_stage(g, QK_STEP_END, state);
        start_adjoint(g, (const complex_vector *)state);
        unwind_stage(g, QK_STEP_END, (complex_vector *)state);
    }
    unwind_stage(g, stage, (complex_vector *)state);
}

#endif
