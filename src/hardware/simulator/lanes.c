/* Shots side by side: each amplitude is a vector of single-precision numbers, one for each shot.
 *
 * Each run of operations on two slots is one 4 x 4 matrix, which is the same for every shot that
 * has no error there. A shot that has one gets a matrix of its own, so all stay in step. */
#include "base/memory.h"
#include "base/system.h"
#include "hardware/simulator/state.h"
#include <math.h>
#include <string.h>

/* No copy fuses a multiplication with an addition, so all give the same bits. */
#define VECTORISED QK_CLONED_FOR("avx512f", "avx2")
#define INLINE static inline __attribute__((always_inline))

typedef float floats __attribute__((vector_size(4 * QK_LANES)));
typedef uint32_t words __attribute__((vector_size(4 * QK_LANES)));
typedef int32_t integers __attribute__((vector_size(4 * QK_LANES)));

typedef struct {
    floats re, im;
} amplitude;

/* A measurement, or a run of other operations. A slot that is not held is in |0>, and the
 * amplitudes with its bit set mean nothing. */
typedef struct {
    const qk_op *first, *end;
    uint32_t held;         /* before it */
    uint8_t slots[2];      /* one that is held comes first */
    uint8_t rows, columns; /* 2^(its slots), and 2^(those of them that are held) */
    double survival;
    float matrix[4][4][2];
} pass;

typedef struct {
    amplitude matrix[4][4];
    words random[4]; /* xoshiro128+ */
    double clocks[QK_LANES];
    amplitude *state;
    words *bits; /* 32 to a word */
    qk_rng *rng;
} lanes;

static size_t offset_of(const pass *p, size_t local)
{
    return (local & 1) << p->slots[0] | (local >> 1) << p->slots[1];
}

/* The pass's matrix as a vector, with column c from entry 4 c on. */
static void begin_matrix(qk_vector *matrix, qk_complex entries[16], const pass *p)
{
    matrix->amplitudes = entries;
    matrix->size = 4 * (size_t)p->columns;
    matrix->waiting = 0;
    matrix->bits[p->slots[1]] = 1;
    matrix->bits[p->slots[0]] = 0;
    for (size_t i = 0; i < 16; i++)
        entries[i] = (qk_complex){i % 5 == 0, 0};
}

/* Rounding errors become 0, since their products would be subnormal, and slow. */
static float narrow(double value)
{
    return fabs(value) < 1e-9 ? 0 : (float)value;
}

/* The pass that starts at `op`. It updates the slots that are held. */
static pass make_pass(const qk_op *op, const qk_op *end, uint32_t *held)
{
    pass p = {.first = op, .end = op, .held = *held, .survival = 1};
    uint32_t used = 1u << op->slots[0];
    for (; p.end < end && p.end->kind != QK_OP_MEASURE; p.end++) {
        const uint32_t more = used | 1u << p.end->slots[0] | 1u << p.end->slots[1];
        if (__builtin_popcount(more) > 2)
            break;
        used = more;
        p.survival *= qk_op_survival(p.end);
    }
    p.slots[0] = (uint8_t)__builtin_ctz(used & *held ? used & *held : used);
    p.slots[1] = (uint8_t)__builtin_ctz(used & (used - 1) ? used ^ 1u << p.slots[0] : used);
    p.rows = (uint8_t)(1 << __builtin_popcount(used));
    p.columns = (uint8_t)(1 << __builtin_popcount(used & *held));
    /* A slot that is measured at once first gets a pass with no operations. */
    if (op->kind == QK_OP_MEASURE && used & *held) {
        *held ^= op->reading.clears ? used : 0;
        p.end++;
        p.rows = 0;
        return p;
    }
    *held |= used;
    qk_vector matrix;
    qk_complex entries[16];
    begin_matrix(&matrix, entries, &p);
    for (; op < p.end; op++)
        qk_vector_apply(&matrix, op);
    qk_vector_flush(&matrix);
    for (size_t i = 0; i < 16; i++) {
        p.matrix[i % 4][i / 4][0] = narrow(entries[i].re);
        p.matrix[i % 4][i / 4][1] = narrow(entries[i].im);
    }
    return p;
}

/* The index after `index` among the subsets of `mask`; 0 after the last. */
INLINE size_t next_within(size_t index, size_t mask)
{
    return (index - mask) & mask;
}

INLINE size_t other_slots(const pass *p)
{
    return p->held & ~(1u << p->slots[0] | 1u << p->slots[1]);
}

/* The probability that a slot is 1 after the matrix so far, which is scaled to normalise the shot.
 */
static double chance_of_one(qk_vector *matrix, const lanes *all, const pass *p, size_t lane,
                            size_t slot)
{
    const size_t others = other_slots(p), bit = matrix->bits[slot];
    double sums[2] = {0};
    qk_vector_flush(matrix);
    size_t at = 0;
    do {
        qk_complex out[4] = {{0}};
        for (size_t column = 0; column < p->columns; column++) {
            const amplitude *in = &all->state[at | offset_of(p, column)];
            const qk_complex value = {in->re[lane], in->im[lane]};
            for (size_t row = 0; row < 4; row++)
                out[row] = qk_complex_sum(
                    out[row], qk_complex_product(matrix->amplitudes[4 * column + row], value));
        }
        for (size_t row = 0; row < 4; row++)
            sums[row >> bit & 1] += qk_complex_norm(out[row]);
    } while ((at = next_within(at, others)));
    const double scale = 1 / sqrt(sums[0] + sums[1]);
    for (size_t i = 0; i < matrix->size; i++)
        matrix->amplitudes[i] = qk_complex_scale(matrix->amplitudes[i], scale);
    return sums[1] / (sums[0] + sums[1]);
}

/* Gives its own matrix to a shot in which an error is due. Returns its clock after the pass. */
static double add_errors(lanes *all, const pass *p, size_t lane)
{
    double clock = all->clocks[lane];
    qk_vector matrix;
    qk_complex entries[16];
    begin_matrix(&matrix, entries, p);
    for (const qk_op *op = p->first; op < p->end; op++) {
        clock *= qk_op_survival(op);
        if (clock >= 1) {
            qk_vector_apply(&matrix, op);
            continue;
        }
        const bool decay = op->kind == QK_OP_DECAY;
        qk_vector_err(&matrix, op, decay ? chance_of_one(&matrix, all, p, lane, op->slots[0]) : 0,
                      all->rng);
        clock = qk_error_clock(all->rng);
    }
    qk_vector_flush(&matrix);
    for (size_t i = 0; i < matrix.size; i++) {
        all->matrix[i % 4][i / 4].re[lane] = narrow(entries[i].re);
        all->matrix[i % 4][i / 4].im[lane] = narrow(entries[i].im);
    }
    return clock;
}

INLINE void multiply(lanes *all, const pass *p, size_t rows, size_t columns)
{
    const size_t others = other_slots(p);
    const size_t offsets[4] = {0, offset_of(p, 1), offset_of(p, 2), offset_of(p, 3)};
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            all->matrix[row][column] = (amplitude){p->matrix[row][column][0] - (floats){0},
                                                   p->matrix[row][column][1] - (floats){0}};
    for (size_t lane = 0; lane < QK_LANES && p->survival < 1; lane++) {
        const double left = all->clocks[lane] * p->survival;
        all->clocks[lane] = left >= 1 ? left : add_errors(all, p, lane);
    }
    amplitude *state = all->state;
    size_t at = 0;
    do {
        amplitude in[4];
#pragma GCC unroll 4
        for (size_t column = 0; column < columns; column++)
            in[column] = state[at | offsets[column]];
#pragma GCC unroll 4
        for (size_t row = 0; row < rows; row++) {
            const amplitude *m = all->matrix[row];
            floats re = m->re * in->re - m->im * in->im, im = m->re * in->im + m->im * in->re;
#pragma GCC unroll 4
            for (size_t k = 1; k < columns; k++) {
                re += m[k].re * in[k].re - m[k].im * in[k].im;
                im += m[k].re * in[k].im + m[k].im * in[k].re;
            }
            state[at | offsets[row]].re = re;
            state[at | offsets[row]].im = im;
        }
    } while ((at = next_within(at, others)));
}

/* All ones in each lane with probability `chance`, to 2^-24. */
INLINE void draw(words *out, lanes *all, const floats *chance)
{
    words *s = all->random;
    const words drawn = (s[0] + s[3]) >> 9 | 0x3f800000, shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 11 | s[3] >> 21;
    *out = (words)((integers)((floats)drawn - (1 - 0x1p-24f) - *chance) >> 31);
}

INLINE void measure(lanes *all, const pass *p)
{
    const qk_reading *reading = &p->first->reading;
    const size_t others = other_slots(p), step = offset_of(p, 1);
    amplitude *state = all->state;
    floats zero = {0}, one = {0};
    size_t at = 0;
    do { /* Short sums are added up, which keeps the rounding small. */
        floats zeros = {0}, ones = {0};
        for (size_t i = 0; i == 0 || (i < 512 && at); i++, at = next_within(at, others)) {
            const amplitude *a = &state[at], *b = &state[at | step];
            zeros += a->re * a->re + a->im * a->im;
            ones += b->re * b->re + b->im * b->im;
        }
        zero += zeros;
        one += ones;
    } while (at);
    words value, wrong;
    const floats chance = one / (zero + one);
    draw(&value, all, &chance);
    /* Halving the exponent brings the norm near enough to 1. */
    const words scale = 0x5f400000 - ((((words)one & value) | ((words)zero & ~value)) >> 1);
    const floats keep = (floats)(scale & ~value), move = (floats)(scale & value);
    do {
        amplitude *a = &state[at], *b = &state[at | step];
        if (reading->clears) {
            *a = (amplitude){a->re * keep + b->re * move, a->im * keep + b->im * move};
        } else {
            *a = (amplitude){a->re * keep, a->im * keep};
            *b = (amplitude){b->re * move, b->im * move};
        }
    } while ((at = next_within(at, others)));
    if (reading->bit == QK_NONE)
        return;
    const floats flip = (floats)(((words)((float)reading->flip[1] - (floats){0}) & value) |
                                 ((words)((float)reading->flip[0] - (floats){0}) & ~value));
    draw(&wrong, all, &flip);
    all->bits[reading->bit / 32] |= (value ^ wrong) & 1u << reading->bit % 32;
}

VECTORISED static void run_passes(lanes *all, const pass *passes, size_t count)
{
    all->state[0] = (amplitude){1 - (floats){0}, {0}};
    for (const pass *p = passes; p < passes + count; p++) {
        if (p->rows == 0)
            measure(all, p);
        else if (p->rows == 2)
            p->columns == 1 ? multiply(all, p, 2, 1) : multiply(all, p, 2, 2);
        else if (p->columns == 1)
            multiply(all, p, 4, 1);
        else
            p->columns == 2 ? multiply(all, p, 4, 2) : multiply(all, p, 4, 4);
    }
}

/* Words `first` to before `end` of the outcomes hold the program's bits. */
static void run_shots(qk_shot_batch *shots, lanes *all, const pass *passes, size_t count)
{
    size_t first = shots->words, end = 0;
    for (const pass *p = passes; p < passes + count; p++)
        if (p->rows == 0 && p->first->reading.bit != QK_NONE) {
            first = qk_min(first, p->first->reading.bit / 64);
            end = qk_max(end, p->first->reading.bit / 64 + 1);
        }
    for (size_t lane = 0; lane < QK_LANES; lane++) {
        all->clocks[lane] = qk_error_clock(all->rng);
        for (size_t i = 0; i < 4; i++)
            all->random[i][lane] = (uint32_t)(qk_rng_next(all->rng) >> 32);
    }
    for (size_t done = 0; done < shots->count && first < end; done += QK_LANES) {
        memset(all->bits + 2 * first, 0, 2 * (end - first) * sizeof(words));
        run_passes(all, passes, count);
        for (size_t lane = 0; lane < qk_min(QK_LANES, shots->count - done); lane++)
            for (size_t word = first; word < end; word++)
                shots->outcomes[(done + lane) * shots->words + word] |=
                    (uint64_t)all->bits[2 * word + 1][lane] << 32 | all->bits[2 * word][lane];
    }
}

quark_status qk_lanes_run(qk_shot_batch *shots, const qk_program *program, quark_error *error)
{
    lanes all = {.state = aligned_alloc(sizeof(words), sizeof(amplitude) << program->slots),
                 .bits = aligned_alloc(sizeof(words), 2 * shots->words * sizeof(words)),
                 .rng = &shots->rng};
    const qk_op *end = program->ops + program->count;
    pass *passes = NULL;
    size_t count = 0, capacity = 0;
    uint32_t held = 0;
    bool sound = all.state && all.bits;
    for (const qk_op *op = program->ops; op < end && sound;) {
        pass *grown = qk_grow(passes, &capacity, count + 1, sizeof *passes);
        sound = grown != NULL;
        if (sound) {
            passes = grown;
            passes[count] = make_pass(op, end, &held);
            op = passes[count++].end;
        }
    }
    if (sound)
        run_shots(shots, &all, passes, count);
    free(passes);
    free(all.bits);
    free(all.state);
    return sound ? QUARK_OK : qk_no_memory(error);
}
