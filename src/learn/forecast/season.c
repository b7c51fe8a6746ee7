/* A classical decomposition: a moving average of one season is the trend, and the rest is averaged
 * by phase. Odd and even cycles are averaged apart, so that their difference measures the noise. */
#include "learn/forecast/season.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

/* These bound the time that fitting a pattern and searching for a length take. */
enum { MOST_HARMONICS = 200, LONGEST_SEARCHED = 1000 };

/* The normal deviates that a season must reach: one that the calendar suggests, and one found among
 * all lengths. That one must then stand out from the spectrum beside it, by a weaker test. */
static const double SUGGESTED_Z = 1.6, SEARCHED_Z = 4, PROMINENT_Z = 3.5;
/* A length that is found by search must also exceed this `stability`. */
static const double LEAST_STABILITY = 0.7;

static size_t phases_of(double length)
{
    return (size_t)lround(length);
}

/* Walks through the phases and cycles of a season whose length need not be whole. */
typedef struct {
    double length, position;
    size_t phases, cycle;
} phase_walk;

static phase_walk walk_start(double length)
{
    return (phase_walk){.length = length, .phases = phases_of(length)};
}

static size_t walk_next(phase_walk *walk)
{
    if (walk->position >= walk->length) {
        walk->position -= walk->length;
        walk->cycle++;
    }
    const size_t phase = (size_t)(walk->position * ((double)walk->phases / walk->length));
    walk->position += 1;
    return qk_min(phase, walk->phases - 1);
}

/* out = values less their centred moving average over `span` rows, which is continued at each end
 * along its mean slope over one span. count > span. */
static void detrend(double *out, const double *values, size_t count, size_t span)
{
    const size_t half = span / 2, last = count - 1 - half;
    double sum = 0;
    for (size_t i = 0; i < 2 * half; i++)
        sum += values[i];
    for (size_t i = half; i <= last; i++) {
        sum += values[i + half];
        const double ends = span % 2 ? 0 : (values[i - half] + values[i + half]) / 2;
        out[i] = (sum - ends) / (double)span;
        sum -= values[i - half];
    }
    const size_t run = qk_min(span, last - half);
    const double early = (out[half + run] - out[half]) / (double)qk_max(run, 1);
    const double late = (out[last] - out[last - run]) / (double)qk_max(run, 1);
    for (size_t i = 1; i <= half; i++) {
        out[half - i] = out[half] - early * (double)i;
        out[last + i] = out[last] + late * (double)i;
    }
    for (size_t i = 0; i < count; i++)
        out[i] = values[i] - out[i];
}

/* Weighted sums by phase, of even and of odd cycles. */
typedef struct {
    double sums[2], weights[2];
} phase_sums;

static double phase_mean(const phase_sums *at)
{
    const double weight = at->weights[0] + at->weights[1];
    return weight > 0 ? (at->sums[0] + at->sums[1]) / weight : 0;
}

/* A row weighs `discount` times as much as the one a season later. */
static void fold(phase_sums *out, const double *values, size_t count, double length,
                 double discount)
{
    phase_walk walk = walk_start(length);
    memset(out, 0, walk.phases * sizeof *out);
    const double growth = pow(discount, -1 / length);
    double weight = pow(discount, (double)count / length) + 1e-200;
    for (size_t i = 0; i < count; i++) {
        phase_sums *at = &out[walk_next(&walk)];
        at->sums[walk.cycle % 2] += weight * values[i];
        at->weights[walk.cycle % 2] += weight;
        weight = weight * growth < 1 ? weight * growth : 1;
    }
}

/* Memory for one series. Scratch space for smooth_profile follows `profile`. */
typedef struct {
    double *adjusted, *detrended, *profile;
    phase_sums *sums;
} workspace;

static quark_status workspace_open(workspace *out, size_t count, quark_error *error)
{
    out->adjusted = qk_alloc(count, 5 * sizeof(double));
    out->sums = qk_alloc(count, sizeof *out->sums);
    if (!out->adjusted || !out->sums)
        return qk_no_memory(error);
    out->detrended = out->adjusted + count;
    out->profile = out->detrended + count;
    return QUARK_OK;
}

static void workspace_free(workspace *work)
{
    free(work->adjusted);
    free(work->sums);
}

static size_t add_modulo(size_t first, size_t second, size_t modulus)
{
    return first + second < modulus ? first + second : first + second - modulus;
}

typedef struct {
    double cosine, sine, noise;
} harmonic;

/* Wiener's filter: each harmonic of the mean by phase is scaled by signal / (signal + noise), with
 * the noise averaged over its neighbours. `scratch` holds 2 x phases. */
static void smooth_profile(double *out, const phase_sums *sums, size_t phases, double *scratch)
{
    double *cosines = scratch, *sines = scratch + phases;
    const size_t count = qk_min(phases / 2, MOST_HARMONICS);
    harmonic harmonics[MOST_HARMONICS + 1];
    for (size_t p = 0; p < phases; p++) {
        cosines[p] = cos(2 * QK_PI * (double)p / (double)phases);
        sines[p] = sin(2 * QK_PI * (double)p / (double)phases);
    }
    for (size_t k = 1; k <= count; k++)
        harmonics[k] = (harmonic){0};
    for (int part = 0; part < 2; part++) {
        for (size_t p = 0; p < phases; p++) {
            const phase_sums *at = &sums[p];
            const bool both = at->weights[0] > 0 && at->weights[1] > 0;
            const double gap = at->sums[0] / at->weights[0] - at->sums[1] / at->weights[1];
            out[p] = part ? phase_mean(at) : both ? gap / 2 : 0;
        }
        for (size_t k = 1; k <= count; k++) {
            double cosine = 0, sine = 0;
            for (size_t p = 0, at = 0; p < phases; p++, at = add_modulo(at, k, phases)) {
                cosine += out[p] * cosines[at];
                sine += out[p] * sines[at];
            }
            const double noise = part ? harmonics[k].noise : cosine * cosine + sine * sine;
            harmonics[k] = (harmonic){cosine, sine, noise};
        }
    }
    memset(out, 0, phases * sizeof *out);
    for (size_t k = 1; k <= count; k++) {
        const size_t first = k > 2 ? k - 2 : 1, last = qk_min(k + 2, count);
        const harmonic *own = &harmonics[k];
        double noise = 0;
        for (size_t j = first; j <= last; j++)
            noise += harmonics[j].noise / (double)(last - first + 1);
        const double power = own->cosine * own->cosine + own->sine * own->sine;
        noise *= 0.7; /* the two halves also differ by the pattern's real changes */
        const double kept = power > noise ? 1 - noise / power : 0;
        const double scale = kept * (2 * k == phases ? 1 : 2) / (double)phases;
        for (size_t p = 0, at = 0; p < phases; p++, at = add_modulo(at, k, phases))
            out[p] += scale * (own->cosine * cosines[at] + own->sine * sines[at]);
    }
}

/* The discount with which earlier cycles best predict each later one. */
static double choose_discount(workspace *work, size_t count, double length)
{
    static const double discounts[] = {0.92, 0.85, 0.76, 0.66, 0.52, 0.38};
    double best = 0, least = INFINITY;
    for (size_t d = 0; d < QK_COUNT(discounts); d++) {
        phase_walk walk = walk_start(length);
        memset(work->sums, 0, walk.phases * sizeof *work->sums);
        double squares = 0;
        for (size_t i = 0; i < count; i++) {
            phase_sums *at = &work->sums[walk_next(&walk)];
            const double residual = work->detrended[i] - phase_mean(at);
            squares += residual * residual;
            at->sums[0] = discounts[d] * at->sums[0] + work->detrended[i];
            at->weights[0] = discounts[d] * at->weights[0] + 1;
        }
        if (squares < least) {
            least = squares;
            best = discounts[d];
        }
    }
    return best;
}

/* Moves one season's pattern from work->adjusted into `pattern`, which may be NULL. Returns its
 * sum of squares. */
static double extract(double *pattern, workspace *work, size_t count, size_t steps, double length)
{
    phase_walk walk = walk_start(length);
    detrend(work->detrended, work->adjusted, count, walk.phases);
    fold(work->sums, work->detrended, count, length, choose_discount(work, count, length));
    double squares = 0;
    smooth_profile(work->profile, work->sums, walk.phases, work->profile + count);
    for (size_t i = 0; i < count + steps; i++) {
        const double value = work->profile[walk_next(&walk)];
        if (i < count)
            work->adjusted[i] -= value;
        if (pattern)
            pattern[i] += value;
        squares += value * value;
    }
    return squares;
}

static bool covers(size_t count, double length)
{
    return count > phases_of(length) + phases_of(length) / 2;
}

quark_status qk_seasons_pattern(double *out, const double *values, size_t count, size_t steps,
                                const qk_seasons *seasons, quark_error *error)
{
    memset(out, 0, (count + steps) * sizeof *out);
    if (seasons->count == 0)
        return QUARK_OK;
    workspace work;
    const quark_status status = workspace_open(&work, count, error);
    if (status == QUARK_OK)
        memcpy(work.adjusted, values, count * sizeof *values);
    for (size_t s = 0; s < seasons->count && status == QUARK_OK; s++)
        if (covers(count, seasons->lengths[s]))
            extract(out, &work, count, steps, seasons->lengths[s]);
    workspace_free(&work);
    return status;
}

/* How strongly values that have no trend repeat with one length. */
typedef struct {
    double z;         /* the F test of the means by phase, as a normal deviate */
    double explained; /* the share of the variance that they explain, less what chance would */
} evidence;

/* An F ratio as a normal deviate, by Paulson's approximation. */
static double deviate(double ratio, double d1, double d2)
{
    const double root = cbrt(ratio), a = 2 / (9 * d1), b = 2 / (9 * d2);
    return ((1 - b) * root - (1 - a)) / sqrt(b * root * root + a);
}

static evidence test_means(workspace *work, const double *values, size_t count, double length)
{
    const size_t phases = phases_of(length);
    fold(work->sums, values, count, length, 1);
    double total = 0, sum = 0, between = 0;
    for (size_t i = 0; i < count; i++) {
        total += values[i] * values[i];
        sum += values[i];
    }
    for (size_t p = 0; p < phases; p++)
        between += phase_mean(&work->sums[p]) * (work->sums[p].sums[0] + work->sums[p].sums[1]);
    total -= sum * sum / (double)count;
    between -= sum * sum / (double)count;
    if (!(total > 0) || count <= phases + 1)
        return (evidence){0, 0};
    const double d1 = (double)phases - 1, d2 = (double)(count - phases);
    const double within = fmax(total - between, 1e-12 * total) / d2;
    return (evidence){deviate(fmax(between, 0) / d1 / within, d1, d2),
                      (between - d1 * within) / total};
}

/* The test presumes independent errors, so it is made after taking out their correlation from one
 * row to the next. */
static evidence test_season(workspace *work, size_t count, double length)
{
    phase_walk walk = walk_start(length);
    double *values = work->detrended;
    detrend(values, work->adjusted, count, walk.phases);
    fold(work->sums, values, count, length, 1);
    double products = 0, squares = 0, previous = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        const double residual = values[i] - phase_mean(&work->sums[walk_next(&walk)]);
        products += residual * previous;
        squares += residual * residual;
        previous = residual;
        size += values[i] * values[i] - 1e-24 * work->adjusted[i] * work->adjusted[i];
    }
    if (!(size > 0))
        return (evidence){0, 0};
    const double correlation = squares > 0 ? fmax(products / squares, 0) : 0;
    for (size_t i = count; i-- > 1;)
        values[i] -= correlation * values[i - 1];
    values[0] *= sqrt(1 - correlation * correlation);
    return test_means(work, values, count, length);
}

/* The correlation of the early half's pattern with the late half's. A cycle whose phase drifts,
 * such as the sunspots', passes the F test but not this. */
static double stability(workspace *work, size_t count, size_t length)
{
    detrend(work->detrended, work->adjusted, count, length);
    memset(work->sums, 0, length * sizeof *work->sums);
    for (size_t i = 0; i < count; i++) {
        work->sums[i % length].sums[2 * i >= count] += work->detrended[i];
        work->sums[i % length].weights[2 * i >= count] += 1;
    }
    double products = 0, squares = 0;
    for (size_t p = 0; p < length; p++) {
        const phase_sums *at = &work->sums[p];
        const double early = at->sums[0] / at->weights[0], late = at->sums[1] / at->weights[1];
        products += 2 * early * late;
        squares += early * early + late * late;
    }
    return squares > 0 ? products / squares : 0;
}

static double power_at(const double *values, size_t count, double frequency)
{
    const double twice = 2 * cos(2 * QK_PI * frequency);
    double last = 0, before = 0;
    for (size_t i = 0; i < count; i++) { /* Goertzel's recurrence */
        const double next = values[i] + twice * last - before;
        before = last;
        last = next;
    }
    return last * last + before * before - twice * last * before;
}

/* How far the harmonics of a length stand above the spectrum beside them, as a normal deviate. A
 * season is a set of lines. A cycle whose period wanders is a broad peak, in which some of the many
 * lengths have harmonics, and for which the F test's flat spectrum is the wrong measure of chance.
 */
static double prominence(workspace *work, size_t count, size_t length)
{
    enum { NEAREST = 2, FURTHEST = 7, BESIDE = 2 * (FURTHEST - NEAREST + 1) };
    double *values = work->detrended, *residuals = work->profile;
    test_season(work, count, (double)length);
    for (size_t i = 0; i < count; i++)
        residuals[i] = values[i] - phase_mean(&work->sums[i % length]);
    double lines = 0, background = 0, squares = 0;
    for (size_t k = 1; k <= qk_min(length / 2, MOST_HARMONICS); k++) {
        const double frequency = (double)k / (double)length;
        double beside = 0;
        for (int bin = NEAREST; bin <= FURTHEST; bin++)
            beside += (power_at(residuals, count, frequency - bin / (double)count) +
                       power_at(residuals, count, frequency + bin / (double)count)) /
                      BESIDE;
        beside *= (double)count / (double)(count - length);
        lines += power_at(values, count, frequency);
        background += beside;
        squares += beside * beside;
    }
    if (!(squares > 0))
        return INFINITY;
    const double freedom = 2 * background * background / squares; /* Satterthwaite's */
    return deviate(lines / background, freedom,
                   freedom * fmin(BESIDE, (double)count / (double)length - 1));
}

/* The whole length with the strongest evidence, or a divisor of it that explains most of as much.
 * 0 if there is none. */
static size_t search(workspace *work, size_t count)
{
    size_t best = 0;
    evidence strongest = {SEARCHED_Z, 0};
    for (size_t length = 2; 5 * length <= 2 * count && length <= LONGEST_SEARCHED; length++) {
        const evidence found = test_season(work, count, (double)length);
        if (found.z > strongest.z && stability(work, count, length) > LEAST_STABILITY) {
            strongest = found;
            best = length;
        }
    }
    for (size_t length = 2; length < best; length++)
        if (best % length == 0 &&
            test_season(work, count, (double)length).explained > 0.75 * strongest.explained)
            return length;
    return best;
}

static bool is_near_any(const qk_seasons *seasons, double length)
{
    for (size_t s = 0; s < seasons->count; s++)
        if (fabs(seasons->lengths[s] - length) <= 0.03 * length)
            return true;
    return false;
}

quark_status qk_seasons_detect(qk_seasons *out, const double *values, size_t count,
                               const qk_seasons *calendar, quark_error *error)
{
    *out = (qk_seasons){0};
    workspace work;
    const quark_status status = workspace_open(&work, count, error);
    if (status != QUARK_OK) {
        workspace_free(&work);
        return status;
    }
    memcpy(work.adjusted, values, count * sizeof *values);
    double removed = 0;
    for (size_t s = 0; s < calendar->count; s++) {
        const double length = calendar->lengths[s];
        if (covers(count, length) && test_season(&work, count, length).z > SUGGESTED_Z) {
            qk_seasons_add(out, length);
            removed += extract(NULL, &work, count, 0, length);
        }
    }
    while (out->count < QK_MOST_SEASONS) {
        const size_t length = search(&work, count);
        if (length == 0 || is_near_any(out, (double)length) ||
            prominence(&work, count, length) < PROMINENT_Z)
            break;
        /* What a changing pattern leaves behind can look like a faint season. */
        const double size = extract(NULL, &work, count, 0, (double)length);
        if (size < 0.03 * removed)
            break;
        qk_seasons_add(out, (double)length);
        removed += size;
    }
    workspace_free(&work);
    return QUARK_OK;
}
