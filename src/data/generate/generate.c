/* Synthetic series. The seed picks the parameters, the noise or the starting point. */
#include <quark/series.h>
#include <string.h>

#include "base/memory.h"
#include "base/options.h"
#include "base/random.h"
#include "base/table.h"
#include "data/dataset/series.h"
#include "data/generate/varma.h"

enum { MAX_WINDOW = 100000, BURN_IN = 1000 };

static const quark_generate_options defaults = {
    .size = sizeof defaults, .rows = 2000, .dimension = 3, .window = 25};

void quark_generate_options_init(quark_generate_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

/* Where step t is written. The burn-in passes through row 0. */
static double *row_of_step(quark_table *table, size_t t)
{
    return table->values + (t < BURN_IN ? 0 : t - BURN_IN) * table->columns;
}

static double mackey_glass_slope(double x, double delayed)
{
    const double square = delayed * delayed;
    const double fourth = square * square;
    return 0.2 * delayed / (1 + fourth * fourth * square) - 0.1 * x;
}

/* dx/dt = 0.2 x(t-17) / (1 + x(t-17)^10) - 0.1 x, a row for each unit of time. Runge-Kutta steps
 * of 0.1, with the delayed value at a half step taken midway between its neighbours. */
static void mackey_glass(quark_table *table, qk_rng *rng)
{
    enum { SUBSTEPS = 10, DELAY = 17 * SUBSTEPS };
    const double h = 1.0 / SUBSTEPS;
    double x = 1.1 + 0.2 * qk_rng_uniform(rng);
    double past[DELAY];
    for (size_t i = 0; i < DELAY; i++)
        past[i] = x;
    for (size_t step = 0; step < (BURN_IN + table->rows) * SUBSTEPS; step++) {
        const double early = past[step % DELAY];
        const double late = past[(step + 1) % DELAY];
        const double k1 = mackey_glass_slope(x, early);
        const double k2 = mackey_glass_slope(x + h / 2 * k1, (early + late) / 2);
        const double k3 = mackey_glass_slope(x + h / 2 * k2, (early + late) / 2);
        const double k4 = mackey_glass_slope(x + h * k3, late);
        past[step % DELAY] = x;
        x += h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
        *row_of_step(table, step / SUBSTEPS) = x;
    }
}

enum { NARMA_ORDER = 10 };

/* The newest value is first. */
typedef struct {
    double u[NARMA_ORDER];
    double y[NARMA_ORDER];
} narma_state;

/* Of order 2, y(t+1) = 0.4 y(t) + 0.4 y(t) y(t-1) + 0.6 u(t)^3 + 0.1. Of a higher order n,
 * y(t+1) = 0.3 y(t) + 0.05 y(t) sum_{i<n} y(t-i) + 1.5 u(t-n+1) u(t) + 0.1. */
static void narma_step(narma_state *state, size_t order, double next_input)
{
    const double *u = state->u, *past = state->y;
    double sum = 0;
    for (size_t i = 0; i < order; i++)
        sum += past[i];
    const double y = order == 2
                         ? 0.4 * past[0] + 0.4 * past[0] * past[1] + 0.6 * u[0] * u[0] * u[0] + 0.1
                         : 0.3 * past[0] + 0.05 * past[0] * sum + 1.5 * u[order - 1] * u[0] + 0.1;
    memmove(state->u + 1, state->u, sizeof state->u - sizeof *state->u);
    memmove(state->y + 1, state->y, sizeof state->y - sizeof *state->y);
    state->u[0] = next_input;
    state->y[0] = y;
}

/* NARMA10 diverges after a rare run of large inputs. A block of inputs is therefore drawn again
 * unless y stays below 1 through it, and would go on doing so under a low input. */
static void narma(quark_table *table, size_t order, qk_rng *rng)
{
    enum { BLOCK = 50, COAST = 3 * NARMA_ORDER };
    const size_t steps = BURN_IN + table->rows;
    narma_state accepted = {0};
    for (size_t start = 0; start < steps;) {
        narma_state state = accepted;
        bool bounded = true;
        for (size_t t = start; t < start + BLOCK; t++) {
            narma_step(&state, order, 0.5 * qk_rng_uniform(rng));
            bounded &= state.y[0] < 1;
            if (t < steps) {
                row_of_step(table, t)[0] = state.u[0];
                row_of_step(table, t)[1] = state.y[0];
            }
        }
        narma_state coasting = state;
        for (size_t t = 0; t < COAST; t++) {
            narma_step(&coasting, order, 0.2);
            bounded &= coasting.y[0] < 1;
        }
        if (bounded) {
            accepted = state;
            start += BLOCK;
        }
    }
}

static void narma2(quark_table *table, qk_rng *rng)
{
    narma(table, 2, rng);
}

static void narma5(quark_table *table, qk_rng *rng)
{
    narma(table, 5, rng);
}

static void narma10(quark_table *table, qk_rng *rng)
{
    narma(table, NARMA_ORDER, rng);
}

static void uniform(quark_table *table, qk_rng *rng)
{
    for (size_t t = 0; t < table->rows; t++)
        table->values[t] = 2 * qk_rng_uniform(rng) - 1;
}

/* u is -1 or 1, and y(t) = u(t) u(t-1). */
static void parity(quark_table *table, qk_rng *rng)
{
    double before = qk_rng_below(rng, 2) ? 1 : -1;
    for (double *row = table->values; row < table->values + 2 * table->rows; row += 2) {
        row[0] = qk_rng_below(rng, 2) ? 1 : -1;
        row[1] = row[0] * before;
        before = row[0];
    }
}

/* The slope at point + h * towards, for sigma = 10, rho = 28, beta = 8/3. */
static void lorenz_slope(double out[3], const double point[3], double h, const double towards[3])
{
    const double x = point[0] + h * towards[0];
    const double y = point[1] + h * towards[1];
    const double z = point[2] + h * towards[2];
    out[0] = 10 * (y - x);
    out[1] = x * (28 - z) - y;
    out[2] = x * y - 8.0 / 3 * z;
}

/* A row for each 0.02 of time, by Runge-Kutta steps of 0.005. */
static void lorenz(quark_table *table, qk_rng *rng)
{
    enum { SUBSTEPS = 4 };
    const double h = 0.02 / SUBSTEPS;
    double point[3];
    for (size_t i = 0; i < 3; i++)
        point[i] = 1 + qk_rng_uniform(rng);
    for (size_t step = 0; step < (BURN_IN + table->rows) * SUBSTEPS; step++) {
        double k[4][3];
        lorenz_slope(k[0], point, 0, point);
        lorenz_slope(k[1], point, h / 2, k[0]);
        lorenz_slope(k[2], point, h / 2, k[1]);
        lorenz_slope(k[3], point, h, k[2]);
        for (size_t i = 0; i < 3; i++)
            point[i] += h / 6 * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]);
        memcpy(row_of_step(table, step / SUBSTEPS), point, sizeof point);
    }
}

static const struct {
    const char *kind;
    size_t columns;
    const char *names[3];
    void (*fill)(quark_table *table, qk_rng *rng);
} systems[] = {
    {"mackey-glass", 1, {"x"}, mackey_glass}, {"narma2", 2, {"u", "y"}, narma2},
    {"narma5", 2, {"u", "y"}, narma5},        {"parity", 2, {"u", "y"}, parity},
    {"uniform", 1, {"u"}, uniform},           {"narma10", 2, {"u", "y"}, narma10},
    {"lorenz", 3, {"x", "y", "z"}, lorenz},
};

static quark_status varma(quark_table **out, const quark_generate_options *options,
                          quark_error *error)
{
    if (options->window < 1 || options->window > MAX_WINDOW)
        return qk_over_limit(error, "--window must be from 1 to %d", MAX_WINDOW);
    qk_varma process;
    quark_status status = qk_varma_draw(&process, options->dimension, options->seed, error);
    if (status == QUARK_OK)
        status = qk_series_check_size(options->rows, options->dimension + QK_VARMA_LABELS, error);
    if (status == QUARK_OK)
        status =
            qk_varma_generate(out, &process, options->rows, options->window, options->seed, error);
    qk_varma_free(&process);
    return status;
}

quark_status quark_generate(quark_table **out, const char *kind,
                            const quark_generate_options *options, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, kind))
        return QUARK_ERROR_INPUT;
    quark_generate_options full = defaults;
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status != QUARK_OK)
        return status;
    if (full.rows < 1 || full.rows > QK_MAX_ROWS)
        return qk_over_limit(error, "--rows must be from 1 to %d", QK_MAX_ROWS);
    kind = kind ? kind : "";
    if (strcmp(kind, "varma") == 0)
        return varma(out, &full, error);
    for (size_t i = 0; i < QK_COUNT(systems); i++) {
        if (strcmp(kind, systems[i].kind) != 0)
            continue;
        status = qk_series_check_size(full.rows, systems[i].columns, error);
        if (status != QUARK_OK)
            return status;
        *out = qk_table_create(full.rows, systems[i].columns, systems[i].names);
        if (!*out)
            return qk_no_memory(error);
        qk_rng rng = qk_rng_stream(full.seed, kind, 0);
        systems[i].fill(*out, &rng);
        return QUARK_OK;
    }
    return qk_bad_input(error,
                        "there is no series \"%s\"; choose varma, mackey-glass, narma2, narma5, "
                        "narma10, parity, uniform or lorenz",
                        kind);
}
