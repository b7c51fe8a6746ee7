/* A density matrix in the Pauli basis. */
#include "sim/state.h"
#include <math.h>
#include <string.h>

/* A one-qubit channel: row i gives the new X, Y or Z from the old I, X, Y and Z. */
typedef struct {
    double at[3][4];
} channel;

/* rho = 2^-slots sum_P entries[P] P, so an entry is a Pauli's expectation, and real. Digit j of an
 * index, in base 4, is slot j's letter. */
enum { LETTER_I, LETTER_X, LETTER_Y, LETTER_Z, MOST_WIDTH = 3, MOST_PAULIS = 64 };

typedef struct {
    double *entries;
    size_t size;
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

static size_t place(size_t letter, size_t slot)
{
    return letter << 2 * slot;
}

/* The digits of an operation's slots. */
static size_t digits_of(const qk_op *op)
{
    size_t mask = 0;
    for (size_t i = 0; i < op->width; i++)
        mask |= place(LETTER_Z, op->slots[i]);
    return mask;
}

static inline double weigh(const double weights[4], double i, double x, double y, double z)
{
    return weights[0] * i + weights[1] * x + weights[2] * y + weights[3] * z;
}

static void flush(density *state, size_t slot)
{
    if (!(state->waiting >> slot & 1))
        return;
    state->waiting ^= 1u << slot;
    const channel map = state->pending[slot];
    const size_t step = place(1, slot);
    for (size_t at = 0; at < state->size; at = qk_next_without(at, 3 * step)) {
        double *group = state->entries + at;
        const double i = group[0], x = group[step], y = group[2 * step], z = group[3 * step];
        group[step] = weigh(map.at[0], i, x, y, z);
        group[2 * step] = weigh(map.at[1], i, x, y, z);
        group[3 * step] = weigh(map.at[2], i, x, y, z);
    }
}

static void flush_all(density *state, const qk_op *op)
{
    for (size_t i = 0; i < op->width; i++)
        flush(state, op->slots[i]);
}

static channel turn_about_z(double angle)
{
    return (channel){
        {{0, cos(angle), -sin(angle), 0}, {0, sin(angle), cos(angle), 0}, {0, 0, 0, 1}}};
}

/* A diagonal gate is Rz on each slot, and an Rzz, which turns XI towards YZ and XZ towards YI. */
static void apply_phases(density *state, const qk_op *op)
{
    double p[4];
    for (size_t i = 0; i < 4; i++)
        p[i] = atan2(op->matrix.at[i >> 1][i & 1].im, op->matrix.at[i >> 1][i & 1].re);
    const size_t a = op->slots[0], b = op->slots[1], mask = digits_of(op);
    defer(state, a, turn_about_z((p[2] + p[3] - p[0] - p[1]) / 2));
    defer(state, b, turn_about_z((p[1] + p[3] - p[0] - p[2]) / 2));
    flush_all(state, op);
    const double angle = (p[1] + p[2] - p[0] - p[3]) / 2, c = cos(angle), s = sin(angle);
    const size_t pairs[4][2] = {{place(LETTER_X, a), place(LETTER_Y, a) | place(LETTER_Z, b)},
                                {place(LETTER_X, a) | place(LETTER_Z, b), place(LETTER_Y, a)},
                                {place(LETTER_X, b), place(LETTER_Y, b) | place(LETTER_Z, a)},
                                {place(LETTER_X, b) | place(LETTER_Z, a), place(LETTER_Y, b)}};
    for (size_t at = 0; at < state->size; at = qk_next_without(at, mask))
        for (size_t i = 0; i < 4; i++) {
            double *from = state->entries + at + pairs[i][0],
                   *to = state->entries + at + pairs[i][1];
            const double first = *from, second = *to;
            *from = c * first - s * second;
            *to = s * first + c * second;
        }
}

/* Here a Pauli on an operation's slots is a number x + d z, with d = 2^width and bit i of x and z
 * for its slot i. It takes |k> to i^|x & z| (-1)^|k & z| |k ^ x>; this is that power of i. */
static size_t quarter_turns(size_t x, size_t z, size_t k)
{
    return (size_t)__builtin_popcountll(x & z) + 2 * (size_t)__builtin_popcountll(k & z);
}

/* out[Q][P] = tr(Q U P U') / d, for the exchange U. It must come in as zeros. */
static void transfer_matrix(double out[MOST_PAULIS][MOST_PAULIS], const qk_op *op)
{
    static const double real_parts[4] = {1, 0, -1, 0};
    const size_t d = (size_t)1 << op->width;
    size_t image[1 << MOST_WIDTH] = {0, 1, 2, 3, 4, 5, 6, 7}, from = 0, to = 0;
    for (size_t i = 0; i < op->width; i++) {
        from |= (size_t)(op->from >> op->slots[i] & 1) << i;
        to |= (size_t)(op->to >> op->slots[i] & 1) << i;
    }
    image[from] = to;
    image[to] = from;
    for (size_t p = 0; p < d * d; p++)
        for (size_t k = 0; k < d; k++) {
            const size_t x = image[k ^ p % d] ^ image[k], turns = quarter_turns(p % d, p / d, k);
            for (size_t z = 0; z < d; z++)
                out[x + d * z][p] +=
                    real_parts[(turns + 3 * quarter_turns(x, z, image[k])) % 4] / (double)d;
        }
}

static void apply_exchange(density *state, const qk_op *op)
{
    static const size_t letters[2][2] = {{LETTER_I, LETTER_Z}, {LETTER_X, LETTER_Y}};
    const size_t d = (size_t)1 << op->width, mask = digits_of(op);
    double matrix[MOST_PAULIS][MOST_PAULIS] = {{0}};
    transfer_matrix(matrix, op);
    /* For each row: where its Pauli lies, and the columns that are not 0. */
    size_t offsets[MOST_PAULIS] = {0}, counts[MOST_PAULIS] = {0};
    uint8_t columns[MOST_PAULIS][MOST_PAULIS];
    for (size_t q = 0; q < d * d; q++) {
        for (size_t i = 0; i < op->width; i++)
            offsets[q] |= place(letters[q >> i & 1][q / d >> i & 1], op->slots[i]);
        for (size_t p = 0; p < d * d; p++)
            if (matrix[q][p] != 0)
                columns[q][counts[q]++] = (uint8_t)p;
    }
    flush_all(state, op);
    for (size_t at = 0; at < state->size; at = qk_next_without(at, mask)) {
        double before[MOST_PAULIS];
        for (size_t p = 0; p < d * d; p++)
            before[p] = state->entries[at + offsets[p]];
        for (size_t q = 0; q < d * d; q++) {
            double sum = 0;
            for (size_t i = 0; i < counts[q]; i++)
                sum += matrix[q][columns[q][i]] * before[columns[q][i]];
            state->entries[at + offsets[q]] = sum;
        }
    }
}

/* rho -> (1 - p) rho + p (the trace over the slots) x I / d shrinks every Pauli that acts on them.
 */
static void depolarize(density *state, const qk_op *op)
{
    const double keep = 1 - op->chance, factors[2] = {keep, 1};
    if (op->width == 1) {
        defer(state, op->slots[0], scaling(keep, keep, 0));
        return;
    }
    flush_all(state, op);
    const size_t mask = digits_of(op);
    for (size_t at = 0; at < state->size; at++)
        state->entries[at] *= factors[!(at & mask)];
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
    density state = {.entries = entries, .size = outcomes * outcomes};
    memset(entries, 0, state.size * sizeof *entries);
    for (size_t i = 0; i < outcomes; i++)
        entries[all_z(i)] = 1;
    for (size_t i = 0; i < program->count; i++) {
        const qk_op *op = &program->ops[i];
        const size_t slot = op->slots[0];
        switch (op->kind) {
        case QK_OP_SINGLE:
            defer(&state, slot, rotation(&op->matrix));
            break;
        case QK_OP_PHASE:
            apply_phases(&state, op);
            break;
        case QK_OP_EXCHANGE:
            apply_exchange(&state, op);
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
    read_probabilities(out, entries, outcomes);
}
