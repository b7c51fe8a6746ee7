/* One pass forwards gives the moments. One backwards, with a row for each set of the bits still to
 * be read, meets each move's state and gives all the slopes. */
#include "run/diagnosis/moments.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

#define INLINE static inline __attribute__((always_inline))
#define ALL(x) ((qk_double4){x, x, x, x})

/* The X, Y and Z rows of a channel on one qubit. The I row is that of the identity. */
typedef qk_double4 channel[3][4];
enum { ENTRIES = 12, MOST_RUN_TERMS = 30 };

typedef struct {
    const double *const *angles;
    const double *values;
} inputs;

/* A run's channel, then its derivative in each of `count` terms. */
typedef struct {
    size_t count;
    uint32_t terms[MOST_RUN_TERMS];
    channel of[1 + MOST_RUN_TERMS];
} run_channels;

bool qk_moments_create(qk_moments *out, const qk_cone *cone, bool slopes)
{
    const size_t outcomes = (size_t)1 << cone->bit_count, lane = sizeof(qk_double4);
    *out = (qk_moments){.cone = cone,
                        .moments = qk_alloc(outcomes, lane),
                        .slopes = qk_alloc(slopes ? cone->term_count * outcomes : 0, lane),
                        .tape = qk_alloc(cone->tape, lane)};
    for (size_t i = 0; i < 2; i++)
        out->back[i] = qk_alloc(slopes ? outcomes * cone->widest : 0, lane);
    return out->moments && out->slopes && out->tape && out->back[0] && out->back[1];
}

void qk_moments_free(qk_moments *work)
{
    free(work->moments);
    free(work->slopes);
    free(work->tape);
    free(work->back[0]);
    free(work->back[1]);
}

INLINE double value_of(const inputs *in, uint32_t term)
{
    return term == QK_NO_TERM ? 0 : in->values[term];
}

/* out: the cosine, the sine, and the gate's own angle. */
INLINE void turn_of(qk_double4 out[3], const qk_event *event, const inputs *in)
{
    const double fixed = event->fixed + value_of(in, event->terms[0]);
    if (event->angle == QK_NO_TERM) {
        const double c = cos(fixed), s = sin(fixed);
        out[0] = ALL(c);
        out[1] = ALL(s);
        out[2] = ALL(0);
        return;
    }
    for (size_t lane = 0; lane < QK_CIRCUIT_LANES; lane++) {
        const double own = in->angles[lane][event->angle];
        const double angle = fixed + (1 + value_of(in, event->terms[1])) * own;
        const bool same = lane > 0 && own == out[2][lane - 1];
        out[0][lane] = same ? out[0][lane - 1] : cos(angle);
        out[1][lane] = same ? out[1][lane - 1] : sin(angle);
        out[2][lane] = own;
    }
}

/* The derivative in a term, which starts at 0; NULL if none is wanted. */
INLINE channel *derivative_in(run_channels *run, uint32_t term, bool slopes)
{
    size_t i = 0;
    while (i < run->count && run->terms[i] != term)
        i++;
    if (!slopes || term == QK_NO_TERM || i == MOST_RUN_TERMS)
        return NULL;
    if (i == run->count) {
        run->terms[run->count++] = term;
        memset(run->of[1 + i], 0, sizeof(channel));
    }
    return &run->of[1 + i];
}

INLINE void add_turn(run_channels *run, const qk_event *event, const inputs *in, bool slopes)
{
    const size_t u = (event->axis + 1U) % 3, v = (event->axis + 2U) % 3;
    qk_double4 turn[3] = {0};
    turn_of(turn, event, in);
    for (size_t i = 0; i <= run->count; i++)
        for (size_t j = 0; j < 4; j++) {
            const qk_double4 x = run->of[i][u][j], y = run->of[i][v][j];
            run->of[i][u][j] = turn[0] * x - turn[1] * y;
            run->of[i][v][j] = turn[1] * x + turn[0] * y;
        }
    for (size_t k = 0; k < 2; k++) {
        channel *d = derivative_in(run, event->terms[k], slopes);
        const qk_double4 rate = k ? turn[2] : ALL(1);
        for (size_t j = 0; d && j < 4; j++) {
            (*d)[u][j] -= rate * run->of[0][v][j];
            (*d)[v][j] += rate * run->of[0][u][j];
        }
    }
}

/* Scales X and Y by `side` and Z by `height`. `rates` are their derivatives in the two terms.
 * Relaxation also gives Z what it loses of I. */
INLINE void add_decay(run_channels *run, const qk_event *event, const inputs *in, bool slopes)
{
    const double t = event->fixed, first = value_of(in, event->terms[0]);
    const bool relaxes = event->kind == QK_EVENT_RELAX;
    double side = 0, height = 1, rates[2][2] = {{-t, -t}, {0, 0}};
    if (event->kind == QK_EVENT_SHRINK)
        side = height = 1 - t * first;
    if (relaxes) {
        height = exp(-t * first);
        side = exp(-t * (first / 2 + value_of(in, event->terms[1])));
        rates[0][0] = -t * side / 2;
        rates[0][1] = -t * height;
        rates[1][0] = -t * side;
    }
    for (size_t i = 1; i <= run->count; i++)
        for (size_t j = 0; j < ENTRIES; j++)
            run->of[i][j / 4][j % 4] *= j < 8 ? side : height;
    for (size_t k = 0; k < 2; k++) {
        channel *d = derivative_in(run, event->terms[k], slopes);
        for (size_t j = 0; d && j < ENTRIES; j++)
            (*d)[j / 4][j % 4] += rates[k][j / 8] * run->of[0][j / 4][j % 4];
        if (d && relaxes)
            (*d)[2][0] -= rates[k][1];
    }
    for (size_t j = 0; j < ENTRIES; j++)
        run->of[0][j / 4][j % 4] *= j < 8 ? side : height;
    if (relaxes)
        run->of[0][2][0] += 1 - height;
}

QK_VECTORISED static void multiply_run(run_channels *run, const qk_event *events, size_t count,
                                       const inputs *in, bool slopes)
{
    run->count = 0;
    for (size_t j = 0; j < ENTRIES; j++)
        run->of[0][j / 4][j % 4] = j % 5 == 1 ? ALL(1) : ALL(0);
    for (const qk_event *event = events; event < events + count; event++)
        if (event->kind == QK_EVENT_TURN)
            add_turn(run, event, in, slopes);
        else
            add_decay(run, event, in, slopes);
}

/* Index i of the other slots, with I in the slot whose stride is 1 << shift. */
INLINE size_t with_identity(size_t i, size_t shift)
{
    return (i >> shift << (shift + 2)) | (i & (((size_t)1 << shift) - 1));
}

INLINE size_t pair_base(size_t i, const qk_cone_move *move)
{
    const size_t low = qk_min(move->slots[0], move->slots[1]);
    return with_identity(with_identity(i, 2 * low), 2 * (move->slots[0] + move->slots[1] - low));
}

/* The pairs of Paulis that Rzz turns into each other: (XI, YZ), (XZ, YI), and likewise for b. */
INLINE void turned_pairs(size_t out[4][2], const qk_cone_move *move)
{
    for (size_t k = 0; k < 4; k++) {
        const size_t own = (size_t)1 << 2 * move->slots[k / 2];
        const size_t other = (size_t)3 << 2 * move->slots[1 - k / 2];
        out[k][0] = own + (k % 2 ? other : 0);
        out[k][1] = 2 * own + (k % 2 ? 0 : other);
    }
}

/* In place. Backwards it is the transpose. */
QK_VECTORISED static void apply_pair(qk_double4 *state, size_t size, const qk_cone_move *move,
                                     const qk_event *event, const inputs *in, bool backwards)
{
    if (event->kind == QK_EVENT_MIX) {
        const size_t mask = (size_t)3 << 2 * move->slots[0] | (size_t)3 << 2 * move->slots[1];
        const double kept = 1 - in->values[event->terms[0]];
        for (size_t i = 0; i < size; i++)
            state[i] *= i & mask ? kept : 1;
        return;
    }
    size_t pairs[4][2];
    qk_double4 turn[3] = {0};
    turned_pairs(pairs, move);
    turn_of(turn, event, in);
    const qk_double4 c = turn[0], s = backwards ? -turn[1] : turn[1];
    for (size_t i = 0; i < size / 16; i++) {
        qk_double4 *at = state + pair_base(i, move);
        for (size_t k = 0; k < 4; k++) {
            const qk_double4 x = at[pairs[k][0]], y = at[pairs[k][1]];
            at[pairs[k][0]] = c * x - s * y;
            at[pairs[k][1]] = s * x + c * y;
        }
    }
}

/* Fills one row of a state. With the bit in the product, I and Z change places. */
INLINE void read_row(qk_double4 *to, const qk_double4 *from, size_t width, size_t shift, bool bit)
{
    const size_t s = (size_t)1 << shift;
    for (size_t i = 0; i < width / 4; i++) {
        const size_t at = with_identity(i, shift);
        to[at] = from[bit ? at + 3 * s : at];
        to[at + s] = to[at + 2 * s] = ALL(0);
        to[at + 3 * s] = from[bit ? at : at + 3 * s];
    }
}

QK_VECTORISED static void go_forwards(qk_double4 *tape, const qk_cone_move *move,
                                      const qk_event *events, const inputs *in)
{
    const qk_double4 *from = tape + move->before;
    qk_double4 *to = tape + move->after;
    const size_t width = (size_t)1 << 2 * move->held, size = width << move->read;
    const size_t shift = 2 * (size_t)move->slots[0], s = (size_t)1 << shift;
    run_channels run;
    switch (move->kind) {
    case QK_CONE_OPEN:
        for (size_t i = 0; i < size; i++) {
            qk_double4 *at = to + with_identity(i, shift);
            at[0] = at[3 * s] = from[i];
            at[s] = at[2 * s] = ALL(0);
        }
        break;
    case QK_CONE_CLOSE:
        for (size_t i = 0; i < size / 4; i++)
            to[i] = from[with_identity(i, shift)];
        break;
    case QK_CONE_READ:
        read_row(to, from, size, shift, false);
        read_row(to + size, from, size, shift, true);
        break;
    case QK_CONE_RUN:
        multiply_run(&run, events, move->count, in, false);
        for (size_t i = 0; i < size / 4; i++) {
            const size_t at = with_identity(i, shift);
            to[at] = from[at];
            for (size_t r = 0; r < 3; r++)
                to[at + (r + 1) * s] = run.of[0][r][0] * from[at] + run.of[0][r][1] * from[at + s] +
                                       run.of[0][r][2] * from[at + 2 * s] +
                                       run.of[0][r][3] * from[at + 3 * s];
        }
        break;
    default:
        memcpy(to, from, size * sizeof *to);
        apply_pair(to, size, move, events, in, false);
    }
}

QK_VECTORISED static void run_backwards(qk_moments *work, qk_double4 *back,
                                        const qk_cone_move *move, const inputs *in)
{
    const qk_cone *cone = work->cone;
    const size_t width = (size_t)1 << 2 * move->held, outcomes = (size_t)1 << cone->bit_count;
    const size_t shift = 2 * (size_t)move->slots[0], s = (size_t)1 << shift;
    run_channels run;
    multiply_run(&run, cone->events + move->first, move->count, in, true);
    for (size_t set = 1; set < outcomes && run.count > 0; set++) {
        const qk_double4 *state = work->tape + move->before + set % (1U << move->read) * width;
        const qk_double4 *row = back + (set >> move->read) * width;
        channel sums = {0};
        for (size_t i = 0; i < width / 4; i++) {
            const size_t at = with_identity(i, shift);
            for (size_t r = 0; r < 3; r++)
                for (size_t j = 0; j < 4; j++)
                    sums[r][j] += row[at + (r + 1) * s] * state[at + j * s];
        }
        for (size_t k = 0; k < run.count; k++) {
            qk_double4 slope[3] = {0};
            for (size_t r = 0; r < 3; r++)
                for (size_t j = 0; j < 4; j++)
                    slope[r] += sums[r][j] * run.of[1 + k][r][j];
            work->slopes[run.terms[k] * outcomes + set] += slope[0] + slope[1] + slope[2];
        }
    }
    for (size_t i = 0; i < (outcomes >> move->read) * width / 4; i++) {
        qk_double4 *at = back + with_identity(i, shift);
        const qk_double4 x = at[s], y = at[2 * s], z = at[3 * s];
        at[0] += run.of[0][0][0] * x + run.of[0][1][0] * y + run.of[0][2][0] * z;
        for (size_t j = 1; j < 4; j++)
            at[j * s] = run.of[0][0][j] * x + run.of[0][1][j] * y + run.of[0][2][j] * z;
    }
}

QK_VECTORISED static void pair_backwards(qk_moments *work, qk_double4 *back,
                                         const qk_cone_move *move, const inputs *in)
{
    const qk_event *event = &work->cone->events[move->first];
    const size_t width = (size_t)1 << 2 * move->held, outcomes = (size_t)1 << work->cone->bit_count;
    const size_t mask = (size_t)3 << 2 * move->slots[0] | (size_t)3 << 2 * move->slots[1];
    const bool mixes = event->kind == QK_EVENT_MIX;
    size_t pairs[4][2];
    qk_double4 own = ALL(0);
    turned_pairs(pairs, move);
    for (size_t lane = 0; lane < QK_CIRCUIT_LANES && event->angle != QK_NO_TERM; lane++)
        own[lane] = in->angles[lane][event->angle];
    for (size_t set = 1; set < outcomes && event->terms[0] != QK_NO_TERM; set++) {
        const qk_double4 *state =
            work->tape + (mixes ? move->before : move->after) + set % (1U << move->read) * width;
        const qk_double4 *row = back + (set >> move->read) * width;
        qk_double4 slope = ALL(0);
        for (size_t i = 0; mixes && i < width; i++)
            if (i & mask)
                slope -= row[i] * state[i];
        for (size_t i = 0; !mixes && i < width / 16; i++) {
            const size_t at = pair_base(i, move);
            for (size_t k = 0; k < 4; k++)
                slope += row[at + pairs[k][1]] * state[at + pairs[k][0]] -
                         row[at + pairs[k][0]] * state[at + pairs[k][1]];
        }
        work->slopes[event->terms[0] * outcomes + set] += slope;
        if (event->terms[1] != QK_NO_TERM)
            work->slopes[event->terms[1] * outcomes + set] += slope * own;
    }
    apply_pair(back, (outcomes >> move->read) * width, move, event, in, true);
}

/* The transpose of a move that changes the state's size. `rows` are those before it. */
QK_VECTORISED static void resize_backwards(qk_double4 *to, const qk_double4 *from,
                                           const qk_cone_move *move, size_t rows)
{
    const size_t width = (size_t)1 << 2 * move->held;
    const size_t shift = 2 * (size_t)move->slots[0], s = (size_t)1 << shift;
    for (size_t i = 0; move->kind == QK_CONE_OPEN && i < rows * width; i++)
        to[i] = from[with_identity(i, shift)] + from[with_identity(i, shift) + 3 * s];
    for (size_t i = 0; move->kind == QK_CONE_CLOSE && i < rows * width / 4; i++) {
        qk_double4 *at = to + with_identity(i, shift);
        at[0] = from[i];
        at[s] = at[2 * s] = at[3 * s] = ALL(0);
    }
    for (size_t row = 0; move->kind == QK_CONE_READ && row < rows; row++)
        read_row(to + row * width, from + row / 2 * width, width, shift, row % 2);
}

static void go_backwards(qk_moments *work, const inputs *in)
{
    const qk_cone *cone = work->cone;
    const size_t outcomes = (size_t)1 << cone->bit_count;
    size_t side = 0;
    memset(work->slopes, 0, cone->term_count * outcomes * sizeof *work->slopes);
    work->back[0][0] = ALL(1);
    for (const qk_cone_move *move = cone->moves + cone->move_count; move-- > cone->moves;)
        if (move->kind == QK_CONE_RUN) {
            run_backwards(work, work->back[side], move, in);
        } else if (move->kind == QK_CONE_PAIR) {
            pair_backwards(work, work->back[side], move, in);
        } else {
            resize_backwards(work->back[1 - side], work->back[side], move, outcomes >> move->read);
            side = 1 - side;
        }
}

/* A bit of mean z reads (1 - f0 - f1) z + (f1 - f0). */
QK_VECTORISED static void misread(qk_moments *work, size_t bit, const double *values, bool slopes)
{
    const qk_cone *cone = work->cone;
    const uint32_t *terms = cone->flips[bit];
    const size_t outcomes = (size_t)1 << cone->bit_count, s = (size_t)1 << bit;
    const double kept = 1 - values[terms[0]] - values[terms[1]] - 2 * values[terms[2]];
    const double shift = values[terms[1]] - values[terms[0]];
    for (size_t i = s; slopes && i < cone->term_count * outcomes; i = (i + 1) | s)
        work->slopes[i] = kept * work->slopes[i] + shift * work->slopes[i - s];
    for (size_t i = s; i < outcomes; i = (i + 1) | s) {
        const qk_double4 with = work->moments[i], without = work->moments[i - s];
        work->moments[i] = kept * with + shift * without;
        if (!slopes)
            continue;
        work->slopes[terms[0] * outcomes + i] -= with + without;
        work->slopes[terms[1] * outcomes + i] -= with - without;
        work->slopes[terms[2] * outcomes + i] -= 2 * with;
    }
}

void qk_moments_evaluate(qk_moments *work, const double *const angles[QK_CIRCUIT_LANES],
                         const double *values, bool slopes)
{
    const qk_cone *cone = work->cone;
    const inputs in = {angles, values};
    work->tape[0] = ALL(1);
    for (const qk_cone_move *move = cone->moves; move < cone->moves + cone->move_count; move++)
        go_forwards(work->tape, move, cone->events + move->first, &in);
    memcpy(work->moments, work->tape + cone->moves[cone->move_count - 1].after,
           sizeof *work->moments << cone->bit_count);
    if (slopes)
        go_backwards(work, &in);
    for (size_t bit = 0; bit < cone->bit_count; bit++)
        misread(work, bit, values, slopes);
}

QK_VECTORISED static void walsh(qk_double4 *values, size_t rows, size_t bits)
{
    for (size_t s = 1; s < (size_t)1 << bits; s *= 2)
        for (size_t i = s; i < rows << bits; i = (i + 1) | s) {
            const qk_double4 low = values[i - s], high = values[i];
            values[i - s] = low + high;
            values[i] = low - high;
        }
}

void qk_walsh_lanes(qk_double4 *values, size_t rows, size_t bits)
{
    walsh(values, rows, bits);
}
