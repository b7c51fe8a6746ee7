/* The passes that gates/fusion.h describes, and their slopes.
 *
 * With the adjoint a = dL/d(conj psi) just after a gate exp(-i t P / 2), dL/dt = Im <a|P|psi>.
 * Undoing the gate on both psi and a moves them to just before it. */
#ifndef QK_GATES_PASSES_H
#define QK_GATES_PASSES_H

#include <string.h>

#include "quantum/engines/gates/circles.h"

/* The matrix [a, -conj b; b, conj a] */
typedef struct {
    complex_vector a, b;
} turn;

INLINE complex_vector conjugate(complex_vector z)
{
    return (complex_vector){z.re, -z.im};
}

INLINE complex_vector add_product(complex_vector sum, complex_vector a, complex_vector b)
{
    return (complex_vector){fused(-a.im, b.im, fused(a.re, b.re, sum.re)),
                            fused(a.im, b.re, fused(a.re, b.im, sum.im))};
}

INLINE void turn_pair(complex_vector *low, complex_vector *high, turn by)
{
    const complex_vector zero = load(low), one = load(high);
    *low = add_product(times(by.a, zero), (complex_vector){-by.b.re, by.b.im}, one);
    *high = add_product(times(by.b, zero), conjugate(by.a), one);
}

INLINE turn inverse_of(turn by)
{
    return (turn){conjugate(by.a), {-by.b.re, -by.b.im}};
}

/* `half` is the cosine and sine of half the angle. */
INLINE turn rotation_about(qk_masks axis, complex_vector half)
{
    const vector none = {0};
    if (!axis.x)
        return (turn){conjugate(half), {none, none}};
    return (turn){{half.re, none}, {axis.z ? half.im : none, axis.z ? none : -half.im}};
}

static void turn_qubit(complex_vector *state, size_t size, size_t qubit, const turn *matrix)
{
    const turn by = *matrix;
    const size_t bit = (size_t)1 << qubit;
    for (size_t i = 0; i < size; i = (i + bit + 1) & ~bit)
        turn_pair(state + i, state + i + bit, by);
}

static void fill_table(double complex *phases, const qk_gates *g, const qk_pass *pass,
                       const qk_pass_member *members)
{
    for (size_t i = 0; i < g->plan->state_size / 2; i++) {
        complex_vector phase = splat_complex(1);
        for (const qk_pass_member *m = members; m < members + pass->count; m++) {
            const complex_vector half = ((const complex_vector *)g->circles)[m->primitive];
            phase = times(phase, __builtin_parityll(i & m->parity) ? half : conjugate(half));
        }
        phases[i] = phase.re[0] + I * phase.im[0];
    }
}

static double complex *table_of(const qk_gates *g, qk_step_stage stage, const qk_pass *pass)
{
    return (double complex *)g->phases[stage] + (pass->table << g->plan->list.qubits);
}

static void make_turns(qk_gates *g, bool with_data)
{
    make_circles(g, with_data, 0.5);
    for (qk_step_stage stage = 0; stage < QK_STAGES; stage++) {
        const qk_fused *circuit = &g->plan->fused[stage];
        for (size_t p = 0; p < circuit->count; p++) {
            const qk_pass *pass = &circuit->passes[p];
            const qk_pass_member *members = circuit->members + pass->first;
            if (pass->has_data != with_data || pass->kind == QK_PASS_PHASE)
                continue;
            if (pass->kind == QK_PASS_TABLE) {
                fill_table(table_of(g, stage, pass), g, pass, members);
                continue;
            }
            turn product = {splat_complex(1), splat_complex(0)};
            for (const qk_pass_member *m = members; m < members + pass->count; m++)
                turn_pair(&product.a, &product.b,
                          rotation_about(g->plan->list.items[m->primitive].axis,
                                         ((const complex_vector *)g->circles)[m->primitive]));
            ((turn *)g->matrices[stage])[p] = product;
        }
    }
}

static void apply_table(const qk_gates *g, complex_vector *state, const double complex *phases,
                        const uint32_t *targets, bool undo)
{
    const size_t size = g->plan->state_size / 2;
    const complex_vector *from = targets ? memcpy(g->scratch, state, size * sizeof *state) : state;
    for (size_t i = 0; i < size; i++) {
        const size_t target = targets ? targets[i] : i;
        if (undo)
            state[i] = times(load(from + target), conjugate(splat_complex(phases[i])));
        else
            state[target] = times(load(from + i), splat_complex(phases[i]));
    }
}

static void apply_pass(const qk_gates *g, complex_vector *state, qk_step_stage stage, size_t index,
                       bool undo)
{
    const qk_fused *circuit = &g->plan->fused[stage];
    const qk_pass *pass = &circuit->passes[index];
    const size_t size = g->plan->state_size / 2;
    if (pass->kind == QK_PASS_TABLE) {
        apply_table(g, state, table_of(g, stage, pass), pass->targets, undo);
    } else if (pass->kind == QK_PASS_PHASE) {
        const qk_pass_member member = circuit->members[pass->first];
        const complex_vector half = ((const complex_vector *)g->circles)[member.primitive];
        const complex_vector by[2] = {conjugate(half), half};
        for (size_t i = 0; i < size; i++)
            state[i] = times(load(state + i), by[__builtin_parityll(i & member.parity) ^ undo]);
    } else if (pass->count > 0) {
        const turn by = ((const turn *)g->matrices[stage])[index];
        const turn matrix = undo ? inverse_of(by) : by;
        turn_qubit(state, size, pass->qubit, &matrix);
    }
}

/* Im (conj(a) psi), added to a sum */
INLINE vector add_slope(vector sum, complex_vector a, complex_vector psi)
{
    return fused(-a.im, psi.re, fused(a.re, psi.im, sum));
}

/* The slopes about X, Y and Z after a turn go back through its rotations as a Bloch vector does. */
static void add_turn_slopes(const qk_gates *g, const complex_vector *state, const qk_pass *pass,
                            const qk_pass_member *members)
{
    const complex_vector *adjoint = (const complex_vector *)g->adjoint;
    const size_t bit = (size_t)1 << pass->qubit;
    vector sums[6] = {0};
    for (size_t i = 0; i < g->plan->state_size / 2; i = (i + bit + 1) & ~bit) {
        const complex_vector a0 = load(adjoint + i), a1 = load(adjoint + i + bit);
        const complex_vector p0 = load(state + i), p1 = load(state + i + bit);
        sums[0] = add_slope(sums[0], a0, p1);
        sums[1] = add_slope(sums[1], a1, p0);
        sums[2] = fused(a1.re, p0.re, fused(a1.im, p0.im, sums[2]));
        sums[3] = fused(a0.re, p1.re, fused(a0.im, p1.im, sums[3]));
        sums[4] = add_slope(sums[4], a0, p0);
        sums[5] = add_slope(sums[5], a1, p1);
    }
    vector about[3] = {sums[0] + sums[1], sums[2] - sums[3], sums[4] - sums[5]};
    for (const qk_pass_member *m = members + pass->count; m-- > members;) {
        const qk_masks axis = g->plan->list.items[m->primitive].axis;
        const size_t k = !axis.z ? 0 : axis.x ? 1 : 2, u = (k + 1) % 3, v = (k + 2) % 3;
        const complex_vector half = ((const complex_vector *)g->circles)[m->primitive];
        const complex_vector back =
            times((complex_vector){about[u], about[v]}, conjugate(times(half, half)));
        ((vector *)g->slopes)[m->primitive] += about[k];
        about[u] = back.re;
        about[v] = back.im;
    }
}

/* Just before a pass of phases. */
static void add_phase_slopes(const qk_gates *g, const complex_vector *state, const qk_pass *pass,
                             const qk_pass_member *members)
{
    const size_t size = g->plan->state_size / 2;
    vector *terms = (vector *)g->scratch;
    for (size_t i = 0; i < size; i++)
        terms[i] = add_slope(splat(0), ((const complex_vector *)g->adjoint)[i], state[i]);
    walsh_hadamard(terms, size, 1);
    for (const qk_pass_member *m = members; m < members + pass->count; m++)
        ((vector *)g->slopes)[m->primitive] += terms[m->parity];
}

#endif
