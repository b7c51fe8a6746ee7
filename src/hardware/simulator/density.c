/* A density matrix in the Pauli basis. */
#include "base/simd.h"
#include "hardware/simulator/state.h"
#include <math.h>
#include <string.h>

/* A one-qubit channel: row i gives the new X, Y or Z from the old I, X, Y and Z. */
typedef struct {
    double at[3][4];
} channel;

/* rho = 2^-slots sum_P entries[P] P, so an entry is a Pauli's expectation, and real. Digit j of an
 * index, in base 4, is slot j's letter. */
enum { LETTER_I, LETTER_X, LETTER_Y, LETTER_Z };

typedef struct {
    double *entries;
    size_t size;
    channel pending[QK_MAX_SLOTS]; /* merged until they are needed */
    uint32_t waiting;              /* the slots that have one */
} density;

/* The rotation of the Bloch sphere by w - i (x X + y Y + z Z). */
static channel rotation(const qk_operator *unitary)
{
    const double w = unitary->at[1][1].re, z = unitary->at[1][1].im;
    const double y = unitary->at[1][0].re, x = -unitary->at[1][0].im;
    return (channel){{{0, 1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
                      {0, 2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
                      {0, 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}}};
}

static channel *pending(density *state, size_t slot)
{
    if (!(state->waiting >> slot & 1))
        state->pending[slot] = (channel){{{0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};
    state->waiting |= 1u << slot;
    return &state->pending[slot];
}

static void turn(density *state, size_t slot, channel next)
{
    channel *after = pending(state, slot);
    const channel before = *after;
    for (size_t row = 0; row < 3; row++) {
        const double *n = next.at[row];
        for (size_t column = 0; column < 4; column++)
            after->at[row][column] = n[1] * before.at[0][column] + n[2] * before.at[1][column] +
                                     n[3] * before.at[2][column];
    }
}

/* Scales X, Y and Z, and then adds `drift` to Z. */
static void shrink(density *state, size_t slot, double x, double y, double z, double drift)
{
    channel *map = pending(state, slot);
    for (size_t column = 0; column < 4; column++) {
        map->at[0][column] *= x;
        map->at[1][column] *= y;
        map->at[2][column] *= z;
    }
    map->at[2][0] += drift;
}

static size_t place(size_t letter, size_t slot)
{
    return letter << 2 * slot;
}

#define FOUR(entries) (*(qk_double4 *)(entries))

/* Slot 0's four letters lie side by side. For any other slot, four entries are moved at once. */
QK_VECTORISED static void flush(density *state, size_t slot)
{
    if (!(state->waiting >> slot & 1))
        return;
    state->waiting ^= 1u << slot;
    const channel map = state->pending[slot];
    const size_t step = place(1, slot), size = state->size;
    double *entries = state->entries;
    if (slot == 0) {
        qk_double4 columns[4];
        for (size_t i = 0; i < 4; i++)
            columns[i] = (qk_double4){i == 0, map.at[0][i], map.at[1][i], map.at[2][i]};
        for (double *group = entries; group < entries + size; group += 4)
            FOUR(group) = columns[0] * group[0] + columns[1] * group[1] + columns[2] * group[2] +
                          columns[3] * group[3];
        return;
    }
    for (size_t at = 0; at < size; at = qk_next_without(at, 3 * step | 3)) {
        double *group = entries + at;
        const qk_double4 i = FOUR(group), x = FOUR(group + step), y = FOUR(group + 2 * step),
                         z = FOUR(group + 3 * step);
        for (size_t row = 0; row < 3; row++)
            FOUR(group + (row + 1) * step) =
                map.at[row][0] * i + map.at[row][1] * x + map.at[row][2] * y + map.at[row][3] * z;
    }
}

/* Rzz turns XI towards YZ and XZ towards YI, and likewise from the other slot. Depolarising then
 * keeps a share `keep` of every Pauli that acts on the two. */
QK_VECTORISED static void couple(density *state, const qk_op *op, qk_complex angle, double keep)
{
    const size_t low = op->slots[op->slots[1] < op->slots[0]];
    const size_t high = op->slots[0] + op->slots[1] - low, size = state->size;
    const size_t a = place(1, low), b = place(1, high);
    const double c = keep * angle.re, s = keep * angle.im;
    flush(state, low);
    flush(state, high);
    for (size_t at = 0; at < size && low == 0; at = qk_next_without(at, 3 * b | 3)) {
        double *group = state->entries + at;
        const qk_double4 i = FOUR(group), x = FOUR(group + b), y = FOUR(group + 2 * b),
                         z = FOUR(group + 3 * b), outer = {c, keep, keep, c};
        FOUR(group) = (qk_double4){1, c, c, keep} * i + (qk_double4){0, -z[2], z[1], 0} * s;
        FOUR(group + b) = outer * x - (qk_double4){y[3], 0, 0, y[0]} * s;
        FOUR(group + 2 * b) = outer * y + (qk_double4){x[3], 0, 0, x[0]} * s;
        FOUR(group + 3 * b) =
            (qk_double4){keep, c, c, keep} * z + (qk_double4){0, -i[2], i[1], 0} * s;
    }
    const size_t pairs[4][2] = {
        {a, 2 * a + 3 * b}, {a + 3 * b, 2 * a}, {b, 2 * b + 3 * a}, {b + 3 * a, 2 * b}};
    const size_t others[7] = {3 * a, 3 * b, 3 * (a + b), a + b, a + 2 * b, 2 * a + b, 2 * (a + b)};
    for (size_t at = 0; at < size && low > 0; at = qk_next_without(at, 3 * (a + b) | 3)) {
        double *group = state->entries + at;
        for (size_t i = 0; i < 4; i++) {
            const qk_double4 from = FOUR(group + pairs[i][0]), to = FOUR(group + pairs[i][1]);
            FOUR(group + pairs[i][0]) = c * from - s * to;
            FOUR(group + pairs[i][1]) = s * from + c * to;
        }
        for (size_t i = 0; i < 7; i++)
            FOUR(group + others[i]) *= keep;
    }
}

/* Returns how many operations it took: a gate on two slots takes its depolarising along. */
static size_t apply(density *state, const qk_op *op, const qk_op *end)
{
    static const channel quarter_turn = {{{0, 0, -1, 0}, {0, 1, 0, 0}, {0, 0, 0, 1}}};
    const size_t slot = op->slots[0];
    const bool joined = op + 1 < end && op[1].kind == QK_OP_DEPOLARIZE && op[1].width == 2 &&
                        op[1].slots[0] == slot && op[1].slots[1] == op->slots[1];
    const double keep = joined ? 1 - op[1].chance : 1;
    const double left = op->kind > QK_OP_MEASURE ? 1 - op->chance : 0;
    switch (op->kind) {
    case QK_OP_SINGLE:
        turn(state, slot, rotation(&op->matrix));
        break;
    case QK_OP_CZ: /* Rz(pi/2) on both, and Rzz(-pi/2) */
        turn(state, slot, quarter_turn);
        turn(state, op->slots[1], quarter_turn);
        couple(state, op, (qk_complex){0, -1}, keep);
        return 1u + joined;
    case QK_OP_ZZ:
        couple(state, op, op->turn, keep);
        return 1u + joined;
    case QK_OP_MEASURE:
        shrink(state, slot, 0, 0, !op->reading.clears, op->reading.clears);
        break;
    case QK_OP_DEPOLARIZE:
        if (op->width == 2)
            couple(state, op, (qk_complex){1, 0}, left);
        else
            shrink(state, slot, left, left, left, 0);
        break;
    case QK_OP_FLIP:
        shrink(state, slot, 1, 2 * left - 1, 2 * left - 1, 0);
        break;
    case QK_OP_DEPHASE:
        shrink(state, slot, 2 * left - 1, 2 * left - 1, 1, 0);
        break;
    case QK_OP_DECAY:
        shrink(state, slot, sqrt(left), sqrt(left), left, op->chance);
        break;
    }
    return 1;
}

/* The Pauli with Z on each of a set of slots. */
static size_t all_z(size_t set)
{
    size_t index = 0;
    for (; set; set &= set - 1)
        index |= place(LETTER_Z, (size_t)__builtin_ctzll(set));
    return index;
}

/* The outcomes' probabilities are the Walsh-Hadamard transform of those Paulis' expectations. */
static void read_probabilities(double *out, const double *entries, size_t outcomes)
{
    for (size_t i = 0; i < outcomes; i++)
        out[i] = entries[all_z(i)];
    for (size_t bit = 1; bit < outcomes; bit *= 2)
        for (size_t i = 0; i < outcomes; i = qk_next_without(i, bit)) {
            const double without = out[i], with = out[i | bit];
            out[i] = (without + with) / 2;
            out[i | bit] = (without - with) / 2;
        }
    for (size_t i = 0; i < outcomes; i++)
        out[i] = fmax(out[i], 0);
}

void qk_density_run(double *out, double *entries, const qk_program *program)
{
    const size_t slots = program->slots, outcomes = (size_t)1 << slots;
    const qk_op *end = program->ops + program->count;
    density state = {.entries = entries, .size = outcomes * outcomes};
    for (size_t i = 0; i < outcomes; i++)
        entries[all_z(i)] = 1;
    for (const qk_op *op = program->ops; op < end;)
        op += apply(&state, op, end);
    for (size_t slot = 0; slot < slots; slot++)
        flush(&state, slot);
    read_probabilities(out, entries, outcomes);
}
