#include "sim/state.h"
#include <math.h>
#include <string.h>

/* The amplitudes are normalised only when a slot collapses. */
typedef struct {
    qk_complex *amplitudes;
    size_t size;
    qk_operator pending[QK_MAX_SLOTS]; /* one-qubit operators, merged until they are needed */
    uint32_t waiting;                  /* the slots that have one */
    qk_rng *rng;
} vector;

static void apply_phase(qk_complex *values, size_t size, const qk_operator *phases, size_t a,
                        size_t b)
{
    const size_t mask = (size_t)1 << a | (size_t)1 << b;
    for (size_t bits = 0; bits < 4; bits++) {
        const qk_complex phase = phases->at[bits >> 1][bits & 1];
        if (phase.re == 1 && phase.im == 0)
            continue;
        qk_complex *part = values + ((bits >> 1) << a | (bits & 1) << b);
        for (size_t i = 0; i < size; i = qk_next_without(i, mask))
            part[i] = qk_complex_product(phase, part[i]);
    }
}

static void apply_exchange(qk_complex *values, size_t size, size_t mask, size_t from, size_t to)
{
    for (size_t i = 0; i < size; i = qk_next_without(i, mask)) {
        const qk_complex held = values[i | from];
        values[i | from] = values[i | to];
        values[i | to] = held;
    }
}

static void defer(vector *state, size_t slot, const qk_operator *matrix)
{
    if (state->waiting >> slot & 1)
        qk_operator_then(&state->pending[slot], matrix);
    else
        state->pending[slot] = *matrix;
    state->waiting |= 1u << slot;
}

static void flush(vector *state, size_t slot)
{
    if (!(state->waiting >> slot & 1))
        return;
    state->waiting ^= 1u << slot;
    const qk_operator m = state->pending[slot];
    const size_t bit = (size_t)1 << slot;
    qk_complex *amplitudes = state->amplitudes;
    for (size_t i = 0; i < state->size; i = qk_next_without(i, bit)) {
        const qk_complex zero = amplitudes[i], one = amplitudes[i | bit];
        amplitudes[i] = qk_complex_combine(m.at[0][0], zero, m.at[0][1], one);
        amplitudes[i | bit] = qk_complex_combine(m.at[1][0], zero, m.at[1][1], one);
    }
}

static void flush_all(vector *state)
{
    for (size_t slot = 0; state->waiting; slot++)
        flush(state, slot);
}

/* Draws the value that a measurement of the slot would give, and that value's squared norm. */
static bool draw_bit(double *norm, vector *state, size_t slot)
{
    const size_t bit = (size_t)1 << slot;
    double zero = 0, one = 0;
    flush_all(state);
    for (size_t i = 0; i < state->size; i = qk_next_without(i, bit)) {
        zero += qk_complex_norm(state->amplitudes[i]);
        one += qk_complex_norm(state->amplitudes[i | bit]);
    }
    const bool value = qk_rng_uniform(state->rng) * (zero + one) < one;
    *norm = value ? one : zero;
    return value;
}

/* |0><value| */
static void collapse_to_zero(vector *state, size_t slot, bool value, double norm)
{
    const size_t bit = (size_t)1 << slot, kept = value ? bit : 0;
    const double factor = 1 / sqrt(norm);
    for (size_t i = 0; i < state->size; i = qk_next_without(i, bit)) {
        state->amplitudes[i] = qk_complex_scale(state->amplitudes[i | kept], factor);
        state->amplitudes[i | bit] = (qk_complex){0};
    }
}

static void discard(vector *state, size_t slot)
{
    double norm = 0;
    const bool value = draw_bit(&norm, state, slot);
    collapse_to_zero(state, slot, value, norm);
}

/* Each of the 4^width - 1 Pauli errors has probability chance / 4^width. */
static void depolarize(vector *state, const qk_op *op)
{
    static const qk_operator paulis[] = {{{{{1, 0}, {0, 0}}, {{0, 0}, {1, 0}}}},
                                         {{{{0, 0}, {1, 0}}, {{1, 0}, {0, 0}}}},
                                         {{{{0, 0}, {0, -1}}, {{0, 1}, {0, 0}}}},
                                         {{{{1, 0}, {0, 0}}, {{0, 0}, {-1, 0}}}}};
    const size_t count = (size_t)1 << 2 * op->width;
    if (qk_rng_uniform(state->rng) * (double)count >= op->chance * (double)(count - 1))
        return;
    const size_t letters = 1 + qk_rng_below(state->rng, count - 1);
    for (size_t i = 0; i < op->width; i++)
        defer(state, op->slots[i], &paulis[letters >> 2 * i & 3]);
}

/* A decay has probability chance * P(1), so the state is looked at only once in 1 / chance times.
 * Without one, |1> shrinks by sqrt(1 - chance), and Z errors supply the rest of the dephasing. */
static void relax(vector *state, const qk_op *op)
{
    const size_t slot = op->slots[0];
    double norm = 0;
    if (qk_rng_uniform(state->rng) < op->chance && draw_bit(&norm, state, slot)) {
        collapse_to_zero(state, slot, true, norm);
        return;
    }
    double shrink = sqrt(1 - op->chance);
    if (2 * shrink * qk_rng_uniform(state->rng) < shrink - op->coherence)
        shrink = -shrink;
    if (!(state->waiting >> slot & 1))
        defer(state, slot, &QK_IDENTITY);
    qk_complex *row = state->pending[slot].at[1];
    row[0] = qk_complex_scale(row[0], shrink);
    row[1] = qk_complex_scale(row[1], shrink);
}

static void entangle(vector *state, const qk_op *op)
{
    for (size_t i = 0; i < op->width; i++)
        flush(state, op->slots[i]);
    if (op->kind == QK_OP_PHASE)
        apply_phase(state->amplitudes, state->size, &op->matrix, op->slots[0], op->slots[1]);
    else
        apply_exchange(state->amplitudes, state->size, op->mask, op->from, op->to);
}

void qk_vector_run(double *out, qk_complex *amplitudes, const qk_program *program, qk_rng *rng)
{
    vector state = {.amplitudes = amplitudes, .size = (size_t)1 << program->slots, .rng = rng};
    memset(amplitudes, 0, state.size * sizeof *amplitudes);
    amplitudes[0].re = 1;
    for (size_t i = 0; i < program->count; i++) {
        const qk_op *op = &program->ops[i];
        switch (op->kind) {
        case QK_OP_SINGLE:
            defer(&state, op->slots[0], &op->matrix);
            break;
        case QK_OP_PHASE:
        case QK_OP_EXCHANGE:
            entangle(&state, op);
            break;
        case QK_OP_DISCARD:
            discard(&state, op->slots[0]);
            break;
        case QK_OP_DEPOLARIZE:
            depolarize(&state, op);
            break;
        case QK_OP_RELAX:
            relax(&state, op);
            break;
        }
    }
    flush_all(&state);
    for (size_t i = 0; i < state.size; i++)
        out[i] = qk_complex_norm(amplitudes[i]);
}
