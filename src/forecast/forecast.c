/* Forecasts feed each prediction back as the next row. Path 0 does so as it is. Every other path
 * adds a run of the model's out-of-sample errors, in the order in which they occurred, so that
 * their correlation and the model's own dynamics decide how the interval widens. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/options.h"
#include "base/random.h"
#include "base/sort.h"
#include "base/table.h"
#include "model/describe.h"
#include "model/simulate.h"
#include "readout/parallel.h"

enum { MOST_STEPS = 100000, FEWEST_PATHS = 200, MOST_PATHS = 1000, PREDICTIONS = 24000 };

/* In the scaled units, where the training rows span [-1, 1]. */
static const double RUNAWAY = 1e30;

static const quark_forecast_options defaults = {.size = sizeof defaults, .steps = 1, .level = 0.9};

void quark_forecast_options_init(quark_forecast_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

/* Where a path stands in the model's errors. */
typedef struct {
    size_t next;
    double sign; /* 0 for path 0 */
} cursor;

typedef struct {
    const quark_model *model;
    size_t length;      /* rows of each path: its past, then the row being made */
    qk_windows windows; /* one for each path, over all their rows */
    cursor *cursors;
    double *values; /* the target on each path, in its own units */
    qk_rng rng;
} ensemble;

static double *row_of(const ensemble *e, size_t path, size_t row)
{
    return e->windows.values + (path * e->length + row) * e->windows.inputs;
}

static quark_status ensemble_open(ensemble *e, const qk_windows *past, size_t paths,
                                  quark_error *error)
{
    const quark_model *model = e->model;
    e->length = past->window + 1;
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
    e->cursors = qk_alloc(paths, sizeof *e->cursors);
    e->values = qk_alloc(paths, sizeof *e->values);
    if (!e->windows.values || !e->windows.ends || !e->windows.labels || !e->cursors || !e->values)
        return qk_no_memory(error);
    for (size_t path = 0; path < paths; path++) {
        memcpy(row_of(e, path, 0), qk_window_rows(past, 0),
               past->window * past->inputs * sizeof(double));
        e->windows.ends[path] = (path + 1) * e->length - 1 - model->columns.horizon;
        if (path > 0)
            e->cursors[path] =
                (cursor){(path - 1) * model->outlook.count / (paths - 1), path % 2 ? 1 : -1};
    }
    return QUARK_OK;
}

static void continue_inputs(const ensemble *e, size_t path)
{
    const qk_outlook *outlook = &e->model->outlook;
    const size_t inputs = e->windows.inputs, window = e->windows.window;
    const cursor at = e->cursors[path];
    const double *rows = row_of(e, path, e->length - 1 - window);
    for (size_t input = 0; outlook->weights && input < inputs; input++) {
        const double *weights = outlook->weights + input * (window + 1);
        double value = weights[window] + at.sign * outlook->shocks[at.next * inputs + input];
        for (size_t row = 0; row < window; row++)
            value += weights[row] * rows[row * inputs + input];
        row_of(e, path, e->length - 1)[input] = value;
    }
}

/* Completes the path's new row and moves on. False if the path has run away. */
static bool advance(ensemble *e, size_t path)
{
    const qk_columns *columns = &e->model->columns;
    const qk_outlook *outlook = &e->model->outlook;
    const size_t own = columns->target_input, inputs = e->windows.inputs;
    cursor *at = &e->cursors[path];
    double *row = row_of(e, path, e->length - 1);
    e->values[path] += at->sign * outlook->errors[at->next];
    if (own != SIZE_MAX)
        row[own] = (e->values[path] - columns->offsets[own]) / columns->scales[own];
    if (path > 0 && ++at->next == outlook->count)
        *at = (cursor){qk_rng_below(&e->rng, outlook->count), qk_rng_below(&e->rng, 2) ? 1 : -1};
    bool bounded = isfinite(e->values[path]);
    for (size_t input = 0; input < inputs; input++)
        bounded = bounded && fabs(row[input]) < RUNAWAY;
    memmove(row_of(e, path, 0), row_of(e, path, 1), (e->length - 1) * inputs * sizeof *row);
    return bounded;
}

static quark_status take_step(ensemble *e, size_t step, const quark_context *context,
                              quark_error *error)
{
    for (size_t path = 0; path < e->windows.count; path++)
        continue_inputs(e, path);
    const quark_status status =
        qk_model_simulate(e->values, e->model, &(qk_meter){0}, &e->windows, context, error);
    if (status != QUARK_OK)
        return status;
    for (size_t path = 0; path < e->windows.count; path++)
        if (!advance(e, path))
            return qk_bad_input(error,
                                "the forecast grows without bound by step %zu; ask for fewer "
                                "--steps, or check the last rows for a wild value",
                                step);
    return qk_check_interrupt(context, error);
}

/* A new error falls within the k-th smallest of n with probability k / (n + 1). */
static double share_needed(double level, size_t errors)
{
    return level * (double)(errors + 1) / (double)errors;
}

/* How far from path 0 that share of the other paths lie. Overwrites their values. */
static double half_width(ensemble *e, double level)
{
    const size_t others = e->windows.count - 1;
    double *distances = e->values + 1;
    for (size_t i = 0; i < others; i++)
        distances[i] = fabs(distances[i] - e->values[0]);
    qk_sort_numbers(distances, others);
    const double share = share_needed(level, qk_min(e->model->outlook.count, others));
    return distances[qk_min((size_t)ceil(share * (double)others), others) - 1];
}

static quark_status fill(quark_table *table, ensemble *e, const quark_series *series, double level,
                         const quark_context *context, quark_error *error)
{
    const quark_context quiet = qk_context_silent(context);
    double reach = 0;
    table->numbered = true;
    for (size_t i = 0; i < table->rows; i++) {
        const quark_status status = take_step(e, i + 1, &quiet, error);
        if (status != QUARK_OK)
            return status;
        reach = fmax(reach, half_width(e, level));
        const double value = e->values[0];
        const double row[] = {(double)(i + 1), value, value - reach, value + reach};
        memcpy(table->values + i * table->columns, row, sizeof row);
        char time[QK_TIME_SIZE];
        if (qk_series_time(time, series, qk_series_rows(series) + i) &&
            !qk_table_set_time(table, i, time))
            return qk_no_memory(error);
        qk_progress(context, "forecasting", (double)(i + 1) / (double)table->rows);
    }
    return QUARK_OK;
}

/* A linear path often reads the target alone. */
static bool reads_other_inputs(const quark_model *model)
{
    const size_t inputs = model->bank.inputs;
    bool reads = model->predictor.readout != NULL;
    for (size_t i = 0; !reads && i < model->bank.window * inputs; i++)
        reads = i % inputs != model->columns.target_input && model->predictor.weights[i] != 0;
    return reads;
}

static void state_assumptions(const quark_model *model, const quark_forecast_options *options,
                              size_t paths, const quark_context *context)
{
    const size_t errors = qk_min(model->outlook.count, paths - 1);
    const bool needs_future = model->outlook.weights && options->steps > model->columns.horizon;
    if (needs_future && !reads_other_inputs(model))
        qk_say(
            context, QUARK_LEVEL_INFO,
            "The model reads only the target's own past, so the forecast assumes nothing about the "
            "future of the other inputs.");
    else if (needs_future)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the future of the inputs other than the target is unknown: from step %zu the "
               "forecast assumes that each continues as its own past suggests, and the intervals "
               "allow for errors in that",
               model->columns.horizon + 1);
    if (share_needed(options->level, errors) > 1)
        qk_say(context, QUARK_LEVEL_WARNING,
               "%zu out-of-sample errors support a --level of at most %.3g, so the intervals are "
               "narrower than asked",
               errors, (double)errors / (double)(errors + 1));
}

static quark_status check_request(const quark_model *model, const quark_forecast_options *options,
                                  quark_error *error)
{
    if (options->steps < 1 || options->steps > MOST_STEPS)
        return qk_bad_input(error, "--steps is %zu; give 1 to %s", options->steps,
                            qk_grouped(MOST_STEPS).text);
    if (!(options->level > 0 && options->level < 1))
        return qk_bad_input(error, "--level is %g; give a fraction below 1, such as 0.9",
                            options->level);
    return qk_model_check_fitted(model, error);
}

/* The first steps are predicted from windows that end before the last row, as far back as the
 * horizon reaches. */
static quark_status cut_past(qk_windows *out, const quark_model *model, const quark_series *series,
                             const quark_context *context, quark_error *error)
{
    const qk_cut cut = {.window = model->bank.window + qk_max(model->columns.horizon, 1) - 1,
                        .stride = 1,
                        .last = 1};
    return qk_windows_cut(out, series, &model->columns, &cut, context, error);
}

quark_status quark_forecast(quark_table **out, const quark_model *model, const quark_series *series,
                            const quark_forecast_options *options, const quark_context *context,
                            quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    static const char *const names[] = {"step", "prediction", "lower", "upper"};
    quark_forecast_options full = defaults;
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status == QUARK_OK)
        status = check_request(model, &full, error);
    if (status != QUARK_OK)
        return status;

    const size_t affordable = model->predictor.readout ? PREDICTIONS / full.steps : MOST_PATHS;
    const size_t paths = 1 + qk_min(qk_max(affordable, FEWEST_PATHS), MOST_PATHS);
    ensemble e = {.model = model, .rng = qk_rng_stream(full.seed, "forecast", 0)};
    qk_windows past = {0};
    quark_table *table = qk_table_create(full.steps, QK_COUNT(names), names);
    status = table ? cut_past(&past, model, series, context, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = ensemble_open(&e, &past, paths, error);
    if (status == QUARK_OK) {
        state_assumptions(model, &full, paths, context);
        status = fill(table, &e, series, full.level, context, error);
    }
    if (status == QUARK_OK)
        *out = table;
    else
        quark_table_free(table);
    qk_windows_free(&past);
    qk_windows_free(&e.windows);
    free(e.cursors);
    free(e.values);
    return status;
}
