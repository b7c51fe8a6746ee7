/* In a simulation, path 0 is the forecast. Every other path adds a run of the model's out-of-sample
 * errors, in the order in which they occurred, so that their correlation and the model's own
 * dynamics decide how the interval widens. */
#include "learn/forecast/recursion.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "learn/model/simulate.h"
#include "learn/readout/parallel.h"

/* A kernel's predictions are slow, so its paths share about PREDICTIONS of them. */
enum { FEWEST_PATHS = 200, MOST_PATHS = 1000, PREDICTIONS = 24000 };

/* In the scaled units, where the training rows span [-1, 1]. */
static const double RUNAWAY = 1e30;

typedef struct {
    size_t origin;
    size_t next; /* its place in the model's errors */
    double sign; /* of those errors; 0 if it adds none */
} path_state;

typedef struct {
    const qk_recursion *recursion;
    const quark_model *model;
    size_t targets;
    size_t length;      /* rows of each path: its past, then the row being made */
    qk_windows windows; /* one for each path, over all their rows */
    path_state *paths;
    double *values; /* paths x targets, in their own units */
    qk_rng rng;
} ensemble;

static double *row_of(const ensemble *e, size_t path, size_t row)
{
    return e->windows.values + (path * e->length + row) * e->windows.inputs;
}

/* Without `origins`, every path starts after the last row. */
static quark_status ensemble_open(ensemble *e, const qk_recursion *recursion, const size_t *origins,
                                  size_t paths, quark_error *error)
{
    const quark_model *model = recursion->model;
    const qk_windows *past = &recursion->inputs->past;
    *e = (ensemble){.recursion = recursion,
                    .model = model,
                    .targets = qk_columns_targets(&model->columns),
                    .length = past->window + 1};
    const size_t values = qk_product(paths * e->length, past->inputs);
    const quark_status status = qk_memory_check((double)values * sizeof(double), "the forecast",
                                                "fit a shorter --window or fewer --inputs", error);
    if (status != QUARK_OK)
        return status;
    e->windows = (qk_windows){.values = qk_alloc(values, sizeof(double)),
                              .rows = paths * e->length,
                              .inputs = past->inputs,
                              .window = model->bank.window,
                              .count = paths,
                              .ends = qk_alloc(paths, sizeof(size_t)),
                              .labels = qk_alloc(paths, sizeof(double))};
    e->paths = qk_alloc(paths, sizeof *e->paths);
    e->values = qk_alloc(paths, (e->targets + 1) * sizeof *e->values);
    if (!e->windows.values || !e->windows.ends || !e->windows.labels || !e->paths || !e->values)
        return qk_no_memory(error);
    for (size_t path = 0; path < paths; path++) {
        const size_t origin = e->paths[path].origin = origins ? origins[path] : past->rows;
        memcpy(row_of(e, path, 0), past->values + (origin - past->window) * past->inputs,
               past->window * past->inputs * sizeof(double));
        e->windows.ends[path] = (path + 1) * e->length - 1 - model->columns.horizon;
    }
    return QUARK_OK;
}

static void ensemble_free(ensemble *e)
{
    qk_windows_free(&e->windows);
    free(e->paths);
    free(e->values);
}

static void continue_inputs(const ensemble *e, size_t path, size_t step)
{
    const qk_bootstrap *bootstrap = &e->model->bootstrap;
    const size_t inputs = e->windows.inputs, window = e->windows.window;
    const path_state at = e->paths[path];
    const double *rows = row_of(e, path, e->length - 1 - window);
    for (size_t input = 0; bootstrap->weights && input < inputs; input++) {
        const double *weights = bootstrap->weights + input * (window + 1);
        double value = weights[window] + at.sign * bootstrap->shocks[at.next * inputs + input];
        for (size_t row = 0; row < window; row++)
            value += weights[row] * rows[row * inputs + input];
        const double known = qk_known_input(e->recursion->inputs, at.origin, step, input);
        /* Several steps of a backtest must not fail the real forecast. */
        value = e->model->forecasting.combined ? fmax(fmin(value, 1e6), -1e6) : value;
        row_of(e, path, e->length - 1)[input] = isnan(known) ? value : known;
    }
}

/* Completes the path's new row and moves on. False if the path has run away. */
static bool advance(ensemble *e, size_t path, size_t step)
{
    const qk_columns *columns = &e->model->columns;
    const qk_bootstrap *bootstrap = &e->model->bootstrap;
    const size_t inputs = e->windows.inputs;
    path_state *at = &e->paths[path];
    double *row = row_of(e, path, e->length - 1);
    bool bounded = true;
    for (size_t t = 0; t < e->targets; t++) {
        const size_t own = qk_columns_target_input(columns, t);
        double *value = &e->values[path * e->targets + t];
        *value += at->sign * bootstrap->errors[at->next * e->targets + t];
        bounded = bounded && isfinite(*value);
        if (at->sign == 0)
            *value = qk_bounds_clamp(&e->recursion->bounds[t], *value, step);
        if (own != SIZE_MAX)
            row[own] = (*value - columns->offsets[own]) / columns->scales[own];
    }
    if (at->sign != 0 && ++at->next == bootstrap->count) {
        at->next = qk_rng_below(&e->rng, bootstrap->count);
        at->sign = qk_rng_below(&e->rng, 2) ? 1 : -1;
    }
    for (size_t input = 0; input < inputs; input++)
        bounded = bounded && fabs(row[input]) < RUNAWAY;
    memmove(row_of(e, path, 0), row_of(e, path, 1), (e->length - 1) * inputs * sizeof *row);
    return bounded;
}

static quark_status take_step(ensemble *e, size_t step, size_t steps, quark_error *error)
{
    const quark_context *context = e->recursion->context;
    const quark_context quiet = qk_context_silent(context);
    for (size_t path = 0; path < e->windows.count; path++)
        continue_inputs(e, path, step);
    const quark_status status =
        qk_model_simulate(e->values, e->model, &(qk_simulation){0}, &e->windows, &quiet, error);
    if (status != QUARK_OK)
        return status;
    for (size_t path = 0; path < e->windows.count; path++)
        if (!advance(e, path, step))
            return qk_bad_input(error,
                                "the forecast grows without bound by step %zu; ask for fewer "
                                "--steps, or check the last rows for an outlier",
                                step + 1);
    qk_progress(context, "forecasting", (double)(step + 1) / (double)steps);
    return qk_check_interrupt(context, error);
}

quark_status qk_recursion_forecast(double *out, const qk_recursion *recursion,
                                   const size_t *origins, size_t count, size_t steps,
                                   quark_error *error)
{
    ensemble e;
    quark_status status = ensemble_open(&e, recursion, origins, count, error);
    for (size_t step = 0; step < steps && status == QUARK_OK; step++) {
        status = take_step(&e, step, steps, error);
        for (size_t i = 0; i < count * e.targets; i++)
            out[(i % e.targets * count + i / e.targets) * steps + step] = e.values[i];
    }
    ensemble_free(&e);
    return status;
}

/* A new error falls within the k-th smallest of n with probability k / (n + 1). */
static double share_needed(double level, size_t errors)
{
    return level * (double)(errors + 1) / (double)errors;
}

/* How far from path 0 that share of the other paths lie. */
static double half_width(const ensemble *e, size_t target, double share)
{
    const size_t others = e->windows.count - 1;
    double *distances = e->values + e->windows.count * e->targets;
    for (size_t i = 0; i < others; i++)
        distances[i] = fabs(e->values[(i + 1) * e->targets + target] - e->values[target]);
    qk_sort_numbers(distances, others);
    return distances[qk_min((size_t)ceil(share * (double)others), others) - 1];
}

quark_status qk_recursion_simulate(double *out, double *half_widths, const qk_recursion *recursion,
                                   size_t steps, double level, uint64_t seed, quark_error *error)
{
    const quark_model *model = recursion->model;
    const size_t affordable = model->predictor.readout ? PREDICTIONS / steps : MOST_PATHS;
    const size_t others = qk_min(qk_max(affordable, FEWEST_PATHS), MOST_PATHS);
    const size_t errors = qk_min(model->bootstrap.count, others);
    const double share = share_needed(level, errors);
    if (share > 1)
        qk_say(recursion->context, QUARK_LEVEL_WARNING,
               "%zu out-of-sample errors support a --level of at most %.3g, so the intervals are "
               "narrower than asked",
               errors, (double)errors / (double)(errors + 1));
    ensemble e;
    quark_status status = ensemble_open(&e, recursion, NULL, 1 + others, error);
    e.rng = qk_rng_stream(seed, "forecast", 0);
    for (size_t path = 1; path <= others && status == QUARK_OK; path++) {
        e.paths[path].next = (path - 1) * model->bootstrap.count / others;
        e.paths[path].sign = path % 2 ? 1 : -1;
    }
    for (size_t step = 0; step < steps && status == QUARK_OK; step++) {
        status = take_step(&e, step, steps, error);
        for (size_t t = 0; t < e.targets && status == QUARK_OK; t++) {
            const size_t at = t * steps + step;
            out[at] = e.values[t];
            half_widths[at] = fmax(step ? half_widths[at - 1] : 0, half_width(&e, t, share));
        }
    }
    ensemble_free(&e);
    return status;
}
