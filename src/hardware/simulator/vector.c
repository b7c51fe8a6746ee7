#include "hardware/simulator/state.h"
#include <math.h>
#include <string.h>

/* Multiplies the amplitudes whose bits under `mask` are `pattern`. */
static void apply_phase(qk_vector *state, size_t mask, size_t pattern, qk_complex phase)
{
    qk_complex *part = state->amplitudes + pattern;
    for (size_t i = 0, size = state->size; i < size; i = qk_next_without(i, mask))
        part[i] = qk_complex_product(phase, part[i]);
}

static qk_operator *pending(qk_vector *state, size_t bit)
{
    if (!(state->waiting >> bit & 1))
        state->pending[bit] = QK_IDENTITY;
    state->waiting |= 1u << bit;
    return &state->pending[bit];
}

static void flush(qk_vector *state, size_t bit)
{
    if (!(state->waiting >> bit & 1))
        return;
    state->waiting ^= 1u << bit;
    const qk_operator m = state->pending[bit];
    const size_t step = (size_t)1 << bit;
    qk_complex *amplitudes = state->amplitudes;
    for (size_t i = 0, size = state->size; i < size; i = qk_next_without(i, step)) {
        const qk_complex zero = amplitudes[i], one = amplitudes[i | step];
        amplitudes[i] = qk_complex_combine(m.at[0][0], zero, m.at[0][1], one);
        amplitudes[i | step] = qk_complex_combine(m.at[1][0], zero, m.at[1][1], one);
    }
}

void qk_vector_flush(qk_vector *state)
{
    for (size_t bit = 0; state->waiting; bit++)
        flush(state, bit);
}

/* Of the 4^width Paulis that depolarising draws from, one is no error. */
double qk_op_survival(const qk_op *op)
{
    if (op->kind == QK_OP_DEPOLARIZE)
        return 1 - op->chance * (op->width == 1 ? 3.0 / 4 : 15.0 / 16);
    return op->kind > QK_OP_MEASURE ? 1 - op->chance : 1;
}

void qk_vector_apply(qk_vector *state, const qk_op *op)
{
    const size_t a = state->bits[op->slots[0]], b = state->bits[op->slots[1]];
    const size_t first = (size_t)1 << a, second = (size_t)1 << b;
    if (op->kind == QK_OP_SINGLE) {
        qk_operator_then(pending(state, a), &op->matrix);
    } else if (op->kind == QK_OP_DECAY) {
        qk_complex *row = pending(state, a)->at[1];
        row[0] = qk_complex_scale(row[0], sqrt(1 - op->chance));
        row[1] = qk_complex_scale(row[1], sqrt(1 - op->chance));
    } else if (op->kind == QK_OP_CZ || op->kind == QK_OP_ZZ) {
        flush(state, a);
        flush(state, b);
        if (op->kind == QK_OP_CZ) {
            apply_phase(state, first | second, first | second, (qk_complex){-1, 0});
            return;
        }
        apply_phase(state, first | second, first, op->turn);
        apply_phase(state, first | second, second, op->turn);
    }
}

void qk_vector_err(qk_vector *state, const qk_op *op, double one, qk_rng *rng)
{
    enum { X = 1, Z = 3, LOWER = 4 };
    static const qk_operator errors[] = {{{{{1, 0}, {0, 0}}, {{0, 0}, {1, 0}}}},
                                         {{{{0, 0}, {1, 0}}, {{1, 0}, {0, 0}}}},
                                         {{{{0, 0}, {0, -1}}, {{0, 1}, {0, 0}}}},
                                         {{{{1, 0}, {0, 0}}, {{0, 0}, {-1, 0}}}},
                                         {{{{0, 0}, {1, 0}}, {{0, 0}, {0, 0}}}}};
    qk_operator *first = pending(state, state->bits[op->slots[0]]);
    if (op->kind == QK_OP_DEPOLARIZE) {
        const size_t letters = 1 + qk_rng_below(rng, op->width == 1 ? 3 : 15);
        qk_operator_then(first, &errors[letters & 3]);
        qk_operator_then(pending(state, state->bits[op->slots[1]]), &errors[letters >> 2]);
    } else if (op->kind != QK_OP_DECAY) {
        qk_operator_then(first, &errors[op->kind == QK_OP_FLIP ? X : Z]);
    } else if (qk_rng_uniform(rng) < one) {
        qk_operator_then(first, &errors[LOWER]);
    } else {
        qk_vector_apply(state, op);
    }
}

/* Normalises the state, and returns the probability that a slot is 1. */
static double chance_of_one(qk_vector *state, size_t slot)
{
    double sums[2] = {0};
    qk_vector_flush(state);
    for (size_t i = 0; i < state->size; i++)
        sums[i >> slot & 1] += qk_complex_norm(state->amplitudes[i]);
    const qk_complex scale = {1 / sqrt(sums[0] + sums[1]), 0};
    *pending(state, slot) = (qk_operator){{{scale, {0, 0}}, {{0, 0}, scale}}};
    return sums[1] / (sums[0] + sums[1]);
}

static void measure(qk_vector *state, uint64_t *outcome, const qk_op *op, qk_rng *rng)
{
    const qk_reading *reading = &op->reading;
    const bool value = qk_rng_uniform(rng) < chance_of_one(state, op->slots[0]);
    qk_operator projector = {0};
    projector.at[value && !reading->clears][value].re = 1;
    qk_operator_then(pending(state, op->slots[0]), &projector);
    if (reading->bit != QK_NONE)
        outcome[reading->bit / 64] |=
            (uint64_t)(value ^ (qk_rng_uniform(rng) < reading->flip[value])) << reading->bit % 64;
}

/* The state grows with the highest slot that has been used. */
void qk_vector_run(qk_complex *amplitudes, uint64_t *outcome, const qk_program *program,
                   qk_rng *rng)
{
    qk_vector state = {.amplitudes = amplitudes, .size = 1};
    for (size_t slot = 0; slot < program->slots; slot++)
        state.bits[slot] = (uint8_t)slot;
    memset(amplitudes, 0, sizeof *amplitudes << program->slots);
    amplitudes[0].re = 1;
    double clock = qk_error_clock(rng);
    for (const qk_op *op = program->ops; op < program->ops + program->count; op++) {
        while (state.size >> op->slots[0] <= 1 || state.size >> op->slots[1] <= 1)
            state.size *= 2;
        clock *= qk_op_survival(op);
        if (op->kind == QK_OP_MEASURE) {
            measure(&state, outcome, op, rng);
        } else if (clock >= 1) {
            qk_vector_apply(&state, op);
        } else {
            qk_vector_err(&state, op,
                          op->kind == QK_OP_DECAY ? chance_of_one(&state, op->slots[0]) : 0, rng);
            clock = qk_error_clock(rng);
        }
    }
    qk_vector_flush(&state);
}
