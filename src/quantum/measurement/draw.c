/* Qubits are measured one at a time, from the highest. Shots that agree so far share the collapsed
 * state, so the work is a tree that halves at each level and has no more leaves than shots.
 * Near the leaves its branches cost more than they save, and the rest is measured in one go. */
#include "quantum/measurement/draw.h"

#include "quantum/engines/features.h"
#include "quantum/measurement/binomial.h"

enum { FLAT_QUBITS = 6, FLAT_SIZE = 1 << FLAT_QUBITS };

typedef struct {
    qk_shots *out;
    qk_source *source;
    bool random_bases;
    /* For the depth at hand. */
    double scrambled;                    /* the chance that a shot is uniformly random */
    double flip[QK_MAX_STATE_QUBITS][2]; /* otherwise, that a bit is wrong */
} walk;

typedef struct {
    qk_masks setting;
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
        qk_shots_add(w->out, &(uint64_t){bits}, shots);
}

static void record(walk *w, branch leaf)
{
    qk_source *source = w->source;
    if (w->random_bases) {
        static const qk_cell snapshot = {.kind = QK_CELL_DILATION};
        qk_shots_open(w->out, &snapshot, NULL);
        if (!w->out->failed)
            w->out->readings[w->out->count - 1].cell.setting.blocks[0] = leaf.setting;
    }
    if (!source->noise) {
        qk_shots_add(w->out, &(uint64_t){leaf.bits}, leaf.shots);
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

/* -iz */
static inline double complex turn(double complex z)
{
    const union {
        double parts[2];
        double complex whole;
    } turned = {{cimag(z), -creal(z)}};
    return turned.whole;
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
            room[i] = state[i] + sign * turn(b[i]);
    return room;
}

/* The running total of the outcomes' chances, unnormalised. Each pass rotates the highest qubit
 * and makes it the lowest, with the same arithmetic whatever its letter. */
static inline void accumulate(double *totals, const double complex *state, size_t qubits,
                              qk_masks setting)
{
    static const struct {
        double straight, turned; /* b becomes straight b - i turned b */
        double mixed, kept;      /* (a, b) becomes (a + mixed b, mixed a + kept b) */
    } rotations[QK_LETTERS] = {{1, 0, 1, -1}, {0, 1, 1, -1}, {1, 0, 0, 1}};
    const size_t half = (size_t)1 << (qubits - 1);
    double complex rooms[2][FLAT_SIZE];
    for (size_t qubit = qubits; qubit-- > 0;) {
        const unsigned letter = qk_masks_letter(setting, qubit);
        const double straight = rotations[letter].straight, turned = rotations[letter].turned;
        const double mixed = rotations[letter].mixed, kept = rotations[letter].kept;
        double complex *next = rooms[qubit % 2];
        for (size_t i = 0; i < half; i++) {
            const double complex a = state[i];
            const double complex b = straight * state[half + i] + turned * turn(state[half + i]);
            next[2 * i] = a + mixed * b;
            next[2 * i + 1] = mixed * a + kept * b;
        }
        state = next;
    }
    double total = 0;
    for (size_t i = 0; i < 2 * half; i++)
        totals[i] = total += creal(state[i]) * creal(state[i]) + cimag(state[i]) * cimag(state[i]);
}

static inline uint32_t pick(const double *totals, size_t qubits, qk_rng *rng)
{
    const double target = qk_rng_uniform(rng) * totals[((size_t)1 << qubits) - 1];
    uint32_t bits = 0;
    for (size_t qubit = qubits; qubit-- > 0;)
        bits |= (uint32_t)(totals[bits + (1U << qubit) - 1] <= target) << qubit;
    return bits;
}

static void measure_together(walk *w, const double complex *state, size_t qubits, branch at)
{
    double totals[FLAT_SIZE];
    uint16_t times[FLAT_SIZE] = {0};
    uint64_t seen = 0;
    accumulate(totals, state, qubits, at.setting);
    qk_rng rng = w->source->rng;
    for (size_t shot = 0; shot < at.shots; shot++) {
        const uint32_t bits = pick(totals, qubits, &rng);
        times[bits]++;
        seen |= (uint64_t)1 << bits;
    }
    w->source->rng = rng;
    for (; seen; seen &= seen - 1) {
        const uint32_t bits = (uint32_t)__builtin_ctzll(seen);
        record(w, (branch){at.setting, at.bits | bits, times[bits]});
    }
}

/* Each shot in a random basis of its own. */
static inline void measure_singly(walk *w, const double complex *state, size_t qubits, branch at)
{
    qk_rng *rng = &w->source->rng;
    for (size_t shot = 0; shot < at.shots; shot++) {
        qk_masks setting = at.setting;
        uint64_t fraction = qk_rng_next(rng) >> 2; /* its digits in base 3 are the letters */
        for (size_t qubit = 0; qubit < qubits; qubit++) {
            fraction *= QK_LETTERS;
            setting = qk_masks_put(setting, qubit, fraction >> 62);
            fraction &= UINT64_MAX >> 2;
        }
        double totals[FLAT_SIZE];
        accumulate(totals, state, qubits, setting);
        record(w, (branch){setting, at.bits | pick(totals, qubits, rng), 1});
    }
}

/* Measures the lowest `qubits`, of which `state` is what the higher ones' outcomes left. */
static void measure(walk *w, const double complex *state, size_t qubits, branch at)
{
    if (qubits == 0) {
        record(w, at);
        return;
    }
    if (!w->random_bases && qubits <= FLAT_QUBITS && at.shots <= (size_t)16 << qubits) {
        measure_together(w, state, qubits, at);
        return;
    }
    if (w->random_bases && qubits == 3 && at.shots <= 256) {
        measure_singly(w, state, 3, at);
        return;
    }
    const size_t qubit = qubits - 1;
    const size_t half = (size_t)1 << qubit;
    qk_rng *rng = &w->source->rng;
    double zero[QK_LETTERS];
    chances_of_zero(zero, state, half);
    size_t left = at.shots;
    for (size_t letter = w->random_bases ? 0 : qk_masks_letter(at.setting, qubit); left; letter++) {
        const size_t shots =
            w->random_bases ? qk_binomial(rng, left, 1 / (double)(QK_LETTERS - letter)) : left;
        const size_t zeros = qk_binomial(rng, shots, zero[letter]);
        left -= shots;
        for (unsigned bit = 0; bit < 2; bit++) {
            const branch next = {qk_masks_put(at.setting, qubit, letter), at.bits | bit << qubit,
                                 bit ? shots - zeros : zeros};
            if (next.shots > 0)
                measure(w, collapse(w->source->scratch + half, state, half, letter, bit), qubit,
                        next);
        }
    }
}

/* The same for a mixed state. Reading s = +-1 from the highest qubit's letter L leaves the others
 * with <P> + s <P L>, unnormalised. */
static void measure_mixed(walk *w, const double *state, size_t qubits, branch at)
{
    if (qubits == 0) {
        record(w, at);
        return;
    }
    const size_t qubit = qubits - 1, quarter = (size_t)1 << 2 * qubit;
    double *rest = (double *)w->source->scratch + quarter;
    qk_rng *rng = &w->source->rng;
    size_t left = at.shots;
    for (size_t letter = w->random_bases ? 0 : qk_masks_letter(at.setting, qubit); left; letter++) {
        const double *with = state + qk_letter_digit(letter) * quarter;
        const size_t shots =
            w->random_bases ? qk_binomial(rng, left, 1 / (double)(QK_LETTERS - letter)) : left;
        const size_t zeros = qk_binomial(rng, shots, (1 + with[0] / state[0]) / 2);
        left -= shots;
        for (unsigned bit = 0; bit < 2; bit++) {
            const branch next = {qk_masks_put(at.setting, qubit, letter), at.bits | bit << qubit,
                                 bit ? shots - zeros : zeros};
            for (size_t i = 0; next.shots > 0 && i < quarter; i++)
                rest[i] = bit ? state[i] - with[i] : state[i] + with[i];
            if (next.shots > 0)
                measure_mixed(w, rest, qubit, next);
        }
    }
}

static void set_noise(walk *w, size_t depth)
{
    const qk_noise *noise = w->source->noise;
    if (!noise)
        return;
    const double whole = qk_decay_factor(&noise->decay, (double)depth, 0);
    const double wrong =
        whole > 0 ? (1 - qk_decay_factor(&noise->decay, (double)depth, 1) / whole) / 2 : 0;
    w->scrambled = 1 - whole;
    for (size_t j = 0; j < w->source->qubits; j++)
        for (unsigned bit = 0; bit < 2; bit++)
            w->flip[j][bit] =
                (1 - wrong) * noise->flip[j][bit] + wrong * (1 - noise->flip[j][!bit]);
}

static void measure_depth(walk *w, size_t depth, branch root)
{
    const qk_source *source = w->source;
    if (root.shots == 0)
        return;
    set_noise(w, depth);
    if (source->mixed)
        measure_mixed(w, (const double *)source->states + (depth << 2 * source->qubits),
                      source->qubits, root);
    else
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
    const branch root = {.setting = cell->setting.blocks[0], .shots = cell->shots};
    out->outcomes.bits = source->qubits;
    qk_shots_open(out, cell, scoring);
    if (cell->kind == QK_CELL_DILATION)
        measure_mixture(&w, root);
    else
        measure_depth(&w, cell->depth, root);
}

void qk_draw_noise(qk_shots *out, qk_source *source, const qk_cell_counts *like,
                   const qk_counts *faultless)
{
    walk w = {.out = out, .source = source};
    set_noise(&w, like->cell.depth);
    out->outcomes.bits = source->qubits;
    qk_shots_open(out, &like->cell, like->scoring);
    for (size_t i = 0; i < faultless->count; i++)
        record(&w,
               (branch){.bits = (uint32_t)faultless->outcomes[i], .shots = faultless->times[i]});
}

void qk_draw_snapshots(qk_shots *out, qk_source *source, size_t count)
{
    walk w = {.out = out, .source = source, .random_bases = true};
    out->outcomes.bits = source->qubits;
    measure_mixture(&w, (branch){.shots = count});
}
