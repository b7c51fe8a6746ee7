/* Runs the lists that gates/transfer.h describes, forwards and backwards. */
#ifndef QK_GATES_DENSITY_MATRIX_H
#define QK_GATES_DENSITY_MATRIX_H

#include <string.h>

#include "quantum/engines/gates/circles.h"

static void make_rotations(qk_gates *g, bool with_data)
{
    make_circles(g, with_data, 1);
}

static void run_transfer(const qk_gates *g, const qk_transfer *t, const double *state)
{
    vector *slots = (vector *)g->scratch;
    if (t->inputs > 1)
        memcpy(slots, state, t->inputs * sizeof *slots);
    slots[0] = splat(1);
    slots[t->inputs] = splat(0);
    const qk_slot_pair *pair = t->pairs;
    for (const qk_transfer_pass *sweep = t->sweeps; sweep < t->sweeps + t->count; sweep++) {
        const qk_slot_pair *end = t->pairs + sweep->end;
        if (sweep->primitive == QK_COPY) {
            for (; pair < end; pair++)
                slots[pair->a] = slots[pair->b];
            continue;
        }
        const complex_vector by = ((const complex_vector *)g->circles)[sweep->primitive];
        for (; pair < end; pair++) {
            vector *first = slots + pair->a, *second = slots + pair->b;
            const vector a = held(*first), b = held(*second);
            *first = fused(by.im, b, by.re * a);
            *second = fused(-by.im, a, by.re * b);
        }
    }
}

static void advance_density(qk_gates *g, qk_step_stage stage, double *state, double *next,
                            double weight)
{
    const vector *slots = (const vector *)g->scratch;
    if (weight != 0) {
        const qk_transfer *t = &g->plan->readings[stage];
        run_transfer(g, t, state);
        for (size_t i = 0; i < t->output_count; i++)
            ((vector *)g->sums)[i] += slots[t->outputs[i].slot] * (weight * t->outputs[i].sign);
    }
    if (next) {
        const qk_transfer *t = &g->plan->steps[stage];
        run_transfer(g, t, state);
        for (size_t i = 0; i < t->output_count; i++)
            ((vector *)next)[i] = slots[t->outputs[i].slot] * (double)t->outputs[i].sign;
    }
}

/* From each setting's parities to its outcomes' probabilities. It is its own transpose. */
static void transform_results(const qk_gates *g)
{
    const size_t outcomes = g->plan->outcomes;
    vector *results = (vector *)g->results;
    for (size_t i = 0; outcomes > 1 && i < g->plan->results; i += outcomes) {
        walsh_hadamard(results + i, outcomes, 1);
        for (size_t b = 0; b < outcomes; b++)
            results[i + b] *= 1 / (double)outcomes;
    }
}

static void collect_density(qk_gates *g)
{
    memcpy(g->results, g->sums, g->plan->results * sizeof(vector));
    memset(g->sums, 0, g->plan->results * sizeof(vector));
    transform_results(g);
}

static void unwind_density(qk_gates *g, qk_step_stage stage, double *state, bool last)
{
    const qk_transfer *t = last ? &g->plan->readings[stage] : &g->plan->steps[stage];
    vector *slots = (vector *)g->scratch, *adjoint = (vector *)g->scratch_adjoint;
    const vector *after = (const vector *)(last ? g->results : g->adjoint);
    if (last)
        transform_results(g);
    run_transfer(g, t, state);
    memset(adjoint, 0, t->slots * sizeof *adjoint);
    for (size_t i = 0; i < t->output_count; i++)
        adjoint[t->outputs[i].slot] += after[i] * (double)t->outputs[i].sign;
    for (size_t s = t->count; s-- > 0;) {
        const qk_slot_pair *pair = t->pairs + (s ? t->sweeps[s - 1].end : 0);
        const qk_slot_pair *end = t->pairs + t->sweeps[s].end;
        const uint32_t primitive = t->sweeps[s].primitive;
        if (primitive == QK_COPY) {
            for (; pair < end; pair++)
                adjoint[pair->b] += adjoint[pair->a];
            continue;
        }
        const complex_vector by = ((const complex_vector *)g->circles)[primitive];
        vector rising = {0}, falling = {0};
        for (; pair < end; pair++) {
            const size_t i = pair->a, j = pair->b;
            const vector a = held(slots[i]), b = held(slots[j]);
            const vector da = held(adjoint[i]), db = held(adjoint[j]);
            rising = fused(da, b, rising);
            falling = fused(db, a, falling);
            slots[i] = fused(-by.im, b, by.re * a);
            slots[j] = fused(by.im, a, by.re * b);
            adjoint[i] = fused(-by.im, db, by.re * da);
            adjoint[j] = fused(by.im, da, by.re * db);
        }
        ((vector *)g->slopes)[primitive] += rising - falling;
    }
    if (stage == QK_LATER_STEP)
        memcpy(g->adjoint, adjoint, t->inputs * sizeof *adjoint);
}

#endif
