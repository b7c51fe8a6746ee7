#include "data/generate/varma.h"

#include <math.h>
#include <string.h>

#include "base/dot.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "base/table.h"

enum { BURN_IN = 200 };

static const double STABILITY_BUDGET = 0.7; /* gamma */
static const double FIRST_AMPLITUDE = 0.5;  /* eta */
static const double AMPLITUDE_DECAY = 0.5;  /* rho */
static const double FADING = 0.8;           /* alpha */

static void draw_normal(double *out, size_t count, qk_rng *rng)
{
    for (size_t i = 0; i < count; i++)
        out[i] = qk_rng_normal(rng);
}

static void multiply(double *values, size_t count, double factor)
{
    for (size_t i = 0; i < count; i++)
        values[i] *= factor;
}

/* The largest singular value, by power iteration on A'A. Unlike LAPACK's, its rounding does not
 * depend on the processor's kernels or the thread count, so a seed gives one series. */
static double spectral_norm(const double *matrix, size_t d)
{
    enum { MOST_ITERATIONS = 20000 };
    double vector[QK_VARMA_MAX_DIMENSION];
    double image[QK_VARMA_MAX_DIMENSION];
    double norm = 0;
    memcpy(vector, matrix, d * sizeof *vector);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        multiply(vector, d, 1 / sqrt(qk_dot(vector, vector, d)));
        for (size_t i = 0; i < d; i++)
            image[i] = qk_dot(matrix + i * d, vector, d);
        const double estimate = sqrt(qk_dot(image, image, d));
        if (estimate <= norm)
            break;
        norm = estimate;
        memset(vector, 0, d * sizeof *vector);
        for (size_t i = 0; i < d; i++)
            for (size_t j = 0; j < d; j++)
                vector[j] += matrix[i * d + j] * image[i];
    }
    return norm;
}

static void draw_matrix(double *out, size_t d, double norm, qk_rng *rng)
{
    draw_normal(out, d * d, rng);
    multiply(out, d * d, norm / spectral_norm(out, d));
}

static void draw_directions(double *u, double *v, size_t d, qk_rng *rng)
{
    draw_normal(u, d, rng);
    multiply(u, d, 1 / sqrt(qk_dot(u, u, d)));
    draw_normal(v, d, rng);
    const double overlap = qk_dot(u, v, d);
    for (size_t i = 0; i < d; i++)
        v[i] = d == 1 ? u[i] : v[i] - overlap * u[i];
    multiply(v, d, 1 / sqrt(qk_dot(v, v, d)));
}

quark_status qk_varma_draw(qk_varma *out, size_t dimension, uint64_t seed, quark_error *error)
{
    *out = (qk_varma){.dimension = dimension};
    if (dimension < 1 || dimension > QK_VARMA_MAX_DIMENSION)
        return qk_over_limit(error, "--dimension must be from 1 to %d", QK_VARMA_MAX_DIMENSION);
    const size_t square = dimension * dimension;
    out->phi = qk_alloc(2 * (QK_VARMA_ORDER * square + dimension), sizeof *out->phi);
    if (!out->phi)
        return qk_no_memory(error);
    out->theta = out->phi + QK_VARMA_ORDER * square;
    out->u = out->theta + QK_VARMA_ORDER * square;
    out->v = out->u + dimension;

    qk_rng rng = qk_rng_stream(seed, "varma parameters", 0);
    double weights[QK_VARMA_ORDER];
    double total = 0;
    for (size_t i = 0; i < QK_VARMA_ORDER; i++)
        total += weights[i] = 1 - qk_rng_uniform(&rng);
    double amplitude = FIRST_AMPLITUDE;
    for (size_t i = 0; i < QK_VARMA_ORDER; i++) {
        draw_matrix(out->phi + i * square, dimension, STABILITY_BUDGET * weights[i] / total, &rng);
        draw_matrix(out->theta + i * square, dimension, amplitude, &rng);
        amplitude *= AMPLITUDE_DECAY;
    }
    draw_directions(out->u, out->v, dimension, &rng);
    return QUARK_OK;
}

void qk_varma_free(qk_varma *process)
{
    free(process->phi);
    *process = (qk_varma){0};
}

/* Z and e of the last few steps; step t is in slot t % SLOTS. */
enum { SLOTS = QK_VARMA_ORDER + 1 };
typedef struct {
    double z[SLOTS][QK_VARMA_MAX_DIMENSION];
    double noise[SLOTS][QK_VARMA_MAX_DIMENSION];
    size_t step;
    qk_rng rng;
} history;

static void advance(double *x, history *past, const qk_varma *process)
{
    const size_t d = process->dimension;
    const size_t now = ++past->step % SLOTS;
    draw_normal(past->noise[now], d, &past->rng);
    for (size_t i = 0; i < d; i++) {
        double z = past->noise[now][i];
        for (size_t lag = 1; lag <= QK_VARMA_ORDER; lag++) {
            const size_t then = (now + SLOTS - lag) % SLOTS;
            const size_t row = ((lag - 1) * d + i) * d;
            z += qk_dot(process->phi + row, past->z[then], d) +
                 qk_dot(process->theta + row, past->noise[then], d);
        }
        past->z[now][i] = z;
        x[i] = tanh(z);
    }
}

/* sum_{k < window} alpha^k p(t - k), kept up a step at a time. Rounding fades with alpha too. */
typedef struct {
    double *recent; /* p(t) is in slot t % window */
    double sum;
} fading_sum;

static void fade_in(fading_sum *fading, size_t slot, double oldest_weight, double value)
{
    fading->sum = FADING * fading->sum + value - oldest_weight * fading->recent[slot];
    fading->recent[slot] = value;
}

/* The first row already has a whole window behind it, and the last has its next. */
static void simulate(quark_table *table, const qk_varma *process, size_t window, uint64_t seed,
                     double *recent)
{
    const size_t d = process->dimension;
    const size_t lead = qk_max(BURN_IN, window);
    const double oldest_weight = pow(FADING, (double)window);
    history past = {.rng = qk_rng_stream(seed, "varma innovations", 0)};
    fading_sum along_u = {.recent = recent};
    fading_sum along_v = {.recent = recent + window};
    double x[QK_VARMA_MAX_DIMENSION];
    advance(x, &past, process);
    for (size_t t = 0; t < lead + table->rows; t++) {
        const double last = qk_dot(process->u, x, d);
        fade_in(&along_u, t % window, oldest_weight, last);
        fade_in(&along_v, t % window, oldest_weight, qk_dot(process->v, x, d));
        /* The burn-in passes through row 0. */
        double *row = table->values + (t < lead ? 0 : t - lead) * table->columns;
        memcpy(row, x, d * sizeof *x);
        advance(x, &past, process);
        row[d] = last;
        row[d + 1] = qk_dot(process->u, x, d);
        row[d + 2] = along_u.sum;
        row[d + 3] = along_u.sum + along_v.sum * along_v.sum / 2; /* the double sum has rank one */
    }
}

quark_status qk_varma_generate(quark_table **out, const qk_varma *process, size_t rows,
                               size_t window, uint64_t seed, quark_error *error)
{
    static const char *const labels[QK_VARMA_LABELS] = {"last", "next", "exp", "volterra"};
    const size_t d = process->dimension;
    quark_table *table = qk_table_create(rows, d + QK_VARMA_LABELS, NULL);
    double *recent = qk_alloc(2 * window, sizeof *recent);
    bool sound = table && recent;
    for (size_t c = 0; sound && c < table->columns; c++) {
        char name[QK_NUMBER_SIZE];
        qk_format(name, sizeof name, "x%zu", c + 1);
        sound = qk_table_set_name(table, c, c < d ? name : labels[c - d]);
    }
    if (sound)
        simulate(table, process, window, seed, recent);
    else
        quark_table_free(table);
    free(recent);
    *out = sound ? table : NULL;
    return sound ? QUARK_OK : qk_no_memory(error);
}
