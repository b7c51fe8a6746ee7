/* Qubits are measured one at a time, from the highest. Shots that agree so far share the collapsed
 * state, so the work is a tree that halves at each level and has no more leaves than shots. */
#include "shadows/draw.h"

#include "shadows/binomial.h"

typedef struct {
    qk_shots *out;
    qk_source *source;
    bool random_bases;
    /* For the depth at hand. */
    double scrambled;              /* the chance that a shot is uniformly random */
    double flip[QK_MAX_QUBITS][2]; /* otherwise, that a bit is wrong */
} walk;

typedef struct {
    qk_pauli setting;
    uint32_t bits;
    size_t shots;
} branch;

/* Flips each of the lowest `qubits` bits of each shot, by its own chance. */
static void misread(walk *w, uint32_t bits, size_t shots, size_t qubits, bool scrambled)
{
    while (qubits-- > 0 && shots > 0) {
        const double *flip = scrambled ? w->source->noise->flip[qubits] : w->flip[qubits];
        const unsigned bit = bits >> qubits & 1;
        const double chance = scrambled ? (1 + flip[bit] - flip[!bit]) / 2 : flip[bit];
        const size_t flipped = qk_binomial(&w->source->rng, shots, chance);
        if (flipped > 0)
            misread(w, bits ^ 1U << qubits, flipped, qubits, scrambled);
        shots -= flipped;
    }
    if (shots > 0)
        qk_shots_add(w->out, bits, shots);
}

static void record(walk *w, branch leaf)
{
    qk_source *source = w->source;
    if (w->random_bases)
        qk_shots_open(w->out, &(qk_cell){.depth = QK_DILATION, .setting = leaf.setting}, NULL);
    if (!source->noise) {
        qk_shots_add(w->out, leaf.bits, leaf.shots);
        return;
    }
    const size_t scrambled = qk_binomial(&source->rng, leaf.shots, w->scrambled);
    misread(w, leaf.bits, scrambled, source->qubits, true);
    misread(w, leaf.bits, leaf.shots - scrambled, source->qubits, false);
}

/* The highest qubit's chance of reading 0 in each basis. The state need not be normalised. */
static void chances_of_zero(double out[QK_LETTERS], const double complex *state, size_t half)
{
    double low = 0, high = 0, real = 0, imaginary = 0;
    for (size_t i = 0; i < half; i++) {
        const double ar = creal(state[i]), ai = cimag(state[i]);
        const double br = creal(state[half + i]), bi = cimag(state[half + i]);
        low += ar * ar + ai * ai;
        high += br * br + bi * bi;
        real += ar * br + ai * bi;
        imaginary += ar * bi - ai * br;
    }
    const double inverse = 1 / (low + high);
    out[QK_LETTER_X] = 0.5 + real * inverse;
    out[QK_LETTER_Y] = 0.5 + imaginary * inverse;
    out[QK_LETTER_Z] = low * inverse;
}

/* What remains of (a, b) after reading `bit`: a or b for Z, a +- b for X, a -+ ib for Y. */
static const double complex *collapse(double complex *room, const double complex *state,
                                      size_t half, size_t letter, unsigned bit)
{
    if (letter == QK_LETTER_Z)
        return state + bit * half;
    const double complex *b = state + half;
    const double sign = bit ? -1 : 1;
    if (letter == QK_LETTER_X)
        for (size_t i = 0; i < half; i++)
            room[i] = state[i] + sign * b[i];
    else
        for (size_t i = 0; i < half; i++)
            room[i] = state[i] + sign * (cimag(b[i]) - creal(b[i]) * I);
    return room;
}

static void measure(walk *w, const double complex *state, size_t qubits, branch at)
{
    const size_t qubit = qubits - 1;
    const size_t half = (size_t)1 << qubit;
    qk_rng *rng = &w->source->rng;
    double zero[QK_LETTERS];
    chances_of_zero(zero, state, half);
    size_t left = at.shots;
    for (size_t letter = w->random_bases ? 0 : qk_letter_at(at.setting, qubit); left; letter++) {
        const size_t shots =
            w->random_bases ? qk_binomial(rng, left, 1 / (double)(QK_LETTERS - letter)) : left;
        const size_t zeros = qk_binomial(rng, shots, zero[letter]);
        left -= shots;
        for (unsigned bit = 0; bit < 2; bit++) {
            const branch next = {qk_letter_put(at.setting, qubit, letter), at.bits | bit << qubit,
                                 bit ? shots - zeros : zeros};
            if (next.shots > 0 && qubit == 0)
                record(w, next);
            else if (next.shots > 0)
                measure(w, collapse(w->source->scratch + half, state, half, letter, bit), qubit,
                        next);
        }
    }
}

static void measure_depth(walk *w, size_t depth, branch root)
{
    const qk_source *source = w->source;
    const qk_noise *noise = source->noise;
    if (root.shots == 0)
        return;
    if (noise) {
        const double whole = qk_decay_factor(&noise->decay, (double)depth, 0);
        const double wrong = whole > 0 ? (1 - qk_decay_factor(&noise->decay, (double)depth, 1) / whole) / 2 : 0;
        w->scrambled = 1 - whole;
        for (size_t j = 0; j < source->qubits; j++)
            for (unsigned bit = 0; bit < 2; bit++)
                w->flip[j][bit] =
                    (1 - wrong) * noise->flip[j][bit] + wrong * (1 - noise->flip[j][!bit]);
    }
    measure(w, source->states + (depth << source->qubits), source->qubits, root);
}

/* Each shot stops at a depth with chance 1 - lambda, which gives the mixture's weights. */
static void measure_mixture(walk *w, branch root)
{
    qk_source *source = w->source;
    for (size_t k = 0, left = root.shots; left > 0; k++, left -= root.shots) {
        root.shots = k < source->cut ? qk_binomial(&source->rng, left, 1 - source->lambda) : left;
        measure_depth(w, k, root);
    }
}

void qk_draw_cell(qk_shots *out, qk_source *source, const qk_cell *cell, const qk_scoring *scoring)
{
    walk w; /* measure_depth fills the rest, if it is needed */
    w.out = out;
    w.source = source;
    w.random_bases = false;
    const branch root = {.setting = cell->setting, .shots = cell->shots};
    qk_shots_open(out, cell, scoring);
    if (cell->depth == QK_DILATION)
        measure_mixture(&w, root);
    else
        measure_depth(&w, cell->depth, root);
}

void qk_draw_snapshots(qk_shots *out, qk_source *source, size_t count)
{
    walk w = {.out = out, .source = source, .random_bases = true};
    measure_mixture(&w, (branch){.shots = count});
}
