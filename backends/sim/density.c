#include "sim/state.h"
#include <math.h>
#include <string.h>

/* A one-qubit channel: row i gives the new X, Y or Z from the old I, X, Y and Z. */
typedef struct {
    double at[3][4];
} channel;

/* The row is the low half of an entry's index, and the column the high half. */
typedef struct {
    qk_complex *entries;
    size_t slots, size;
    channel pending[QK_MAX_SLOTS]; /* merged until they are needed */
    uint32_t waiting;              /* the slots that have one */
} density;

static channel scaling(double x_and_y, double z, double drift)
{
    return (channel){{{0, x_and_y, 0, 0}, {0, 0, x_and_y, 0}, {drift, 0, 0, z}}};
}

/* The rotation of the Bloch sphere by w - i (x X + y Y + z Z). */
static channel rotation(const qk_operator *unitary)
{
    const double w = unitary->at[1][1].re, z = unitary->at[1][1].im;
    const double y = unitary->at[1][0].re, x = -unitary->at[1][0].im;
    return (channel){{{0, 1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
                      {0, 2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
                      {0, 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}}};
}

static void defer(density *state, size_t slot, channel next)
{
    const channel before = state->waiting >> slot & 1 ? state->pending[slot] : scaling(1, 1, 0);
    for (size_t row = 0; row < 3; row++) {
        const double *n = next.at[row];
        for (size_t column = 0; column < 4; column++)
            state->pending[slot].at[row][column] = n[1] * before.at[0][column] +
                                                   n[2] * before.at[1][column] +
                                                   n[3] * before.at[2][column];
        state->pending[slot].at[row][0] += n[0];
    }
    state->waiting |= 1u << slot;
}

static inline qk_complex weigh(const double weights[4], const qk_complex parts[4])
{
    qk_complex sum = qk_complex_scale(parts[0], weights[0]);
    for (size_t i = 1; i < 4; i++)
        sum = qk_complex_sum(sum, qk_complex_scale(parts[i], weights[i]));
    return sum;
}

/* Each 2 x 2 block [a b; c d] is taken to the Pauli basis, through the channel, and back. */
static void flush(density *state, size_t slot)
{
    if (!(state->waiting >> slot & 1))
        return;
    state->waiting ^= 1u << slot;
    const channel map = state->pending[slot];
    const size_t row = (size_t)1 << slot, column = row << state->slots;
    for (size_t i = 0; i < state->size; i = qk_next_without(i, row | column)) {
        qk_complex *block = state->entries + i;
        const qk_complex a = block[0], b = block[column], c = block[row], d = block[row | column];
        const qk_complex parts[4] = {{(a.re + d.re) / 2, (a.im + d.im) / 2},
                                     {(b.re + c.re) / 2, (b.im + c.im) / 2},
                                     {(c.im - b.im) / 2, (b.re - c.re) / 2},
                                     {(a.re - d.re) / 2, (a.im - d.im) / 2}};
        const qk_complex x = weigh(map.at[0], parts), y = weigh(map.at[1], parts);
        const qk_complex z = weigh(map.at[2], parts);
        block[0] = (qk_complex){parts[0].re + z.re, parts[0].im + z.im};
        block[column] = (qk_complex){x.re + y.im, x.im - y.re};
        block[row] = (qk_complex){x.re - y.im, x.im + y.re};
        block[row | column] = (qk_complex){parts[0].re - z.re, parts[0].im - z.im};
    }
}

static void entangle(density *state, const qk_op *op)
{
    const size_t shift = state->slots;
    for (size_t i = 0; i < op->width; i++)
        flush(state, op->slots[i]);
    if (op->kind == QK_OP_EXCHANGE) {
        qk_apply_exchange(state->entries, state->size, op->mask, op->from, op->to);
        qk_apply_exchange(state->entries, state->size, (size_t)op->mask << shift,
                          (size_t)op->from << shift, (size_t)op->to << shift);
        return;
    }
    qk_operator inverse;
    for (size_t i = 0; i < 4; i++)
        inverse.at[i >> 1][i & 1] = qk_complex_conjugate(op->matrix.at[i >> 1][i & 1]);
    qk_apply_phase(state->entries, state->size, &op->matrix, op->slots[0], op->slots[1]);
    qk_apply_phase(state->entries, state->size, &inverse, op->slots[0] + shift,
                   op->slots[1] + shift);
}

/* rho -> (1 - p) rho + p (the trace over the slots) x I / d */
static void depolarize(density *state, const qk_op *op)
{
    const double keep = 1 - op->chance;
    if (op->width == 1) {
        defer(state, op->slots[0], scaling(keep, keep, 0));
        return;
    }
    const size_t d = (size_t)1 << op->width;
    size_t rows[8] = {0};
    for (size_t i = 0; i < op->width; i++) {
        flush(state, op->slots[i]);
        for (size_t k = 0; k < d; k++)
            rows[k] |= (k >> i & 1) << op->slots[i];
    }
    const size_t mask = rows[d - 1] | rows[d - 1] << state->slots;
    for (size_t i = 0; i < state->size; i = qk_next_without(i, mask)) {
        qk_complex *block = state->entries + i, trace = {0};
        for (size_t k = 0; k < d; k++)
            trace = qk_complex_sum(trace, block[rows[k] | rows[k] << state->slots]);
        trace = qk_complex_scale(trace, op->chance / (double)d);
        for (size_t k = 0; k < d; k++) {
            qk_complex *column = block + (rows[k] << state->slots);
            for (size_t r = 0; r < d; r++)
                column[rows[r]] = qk_complex_scale(column[rows[r]], keep);
            column[rows[k]] = qk_complex_sum(column[rows[k]], trace);
        }
    }
}

void qk_density_run(double *out, qk_complex *entries, const qk_program *program)
{
    const size_t slots = program->slots;
    density state = {.entries = entries, .slots = slots, .size = (size_t)1 << 2 * slots};
    memset(entries, 0, state.size * sizeof *entries);
    entries[0].re = 1;
    for (size_t i = 0; i < program->count; i++) {
        const qk_op *op = &program->ops[i];
        const size_t slot = op->slots[0];
        switch (op->kind) {
        case QK_OP_SINGLE:
            defer(&state, slot, rotation(&op->matrix));
            break;
        case QK_OP_PHASE:
        case QK_OP_EXCHANGE:
            entangle(&state, op);
            break;
        case QK_OP_DISCARD:
            defer(&state, slot, scaling(0, 0, 1));
            break;
        case QK_OP_DEPOLARIZE:
            depolarize(&state, op);
            break;
        case QK_OP_RELAX:
            defer(&state, slot, scaling(op->coherence, 1 - op->chance, op->chance));
            break;
        }
    }
    for (size_t slot = 0; slot < slots; slot++)
        flush(&state, slot);
    for (size_t i = 0; i < (size_t)1 << slots; i++)
        out[i] = fmax(entries[i | i << slots].re, 0);
}
