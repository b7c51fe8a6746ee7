/* A forecast from counts. Each step is the prediction of one measured window, so it reaches as far
 * past the last row as the model's horizon. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/plural.h"
#include "base/sort.h"
#include "base/table.h"
#include "learn/forecast/summary.h"
#include "run/compare/pool.h"
#include "run/store/file.h"

enum { FEWEST_ERRORS = 10 };

typedef struct {
    const quark_model *model;
    quark_forecast_options options;
    qk_pool pool;
    double *predictions; /* windows x targets */
    size_t targets;
    size_t first, end; /* the windows whose labels are the steps */
} forecaster;

static quark_status read_options(forecaster *f, const quark_forecast_options *given,
                                 quark_error *error)
{
    quark_forecast_options *options = &f->options;
    quark_forecast_options_init(options, sizeof *options);
    options->steps = 0;
    const quark_status status = qk_options_read(options, sizeof *options, given, error);
    if (status != QUARK_OK)
        return status;
    if (!(options->level > 0 && options->level < 1))
        return qk_bad_input(error, "--level is %g; give a fraction below 1, such as 0.9",
                            options->level);
    if (options->future)
        return qk_bad_input(
            error, "a forecast from a run reads only its measured windows; leave out --future");
    const qk_forecasting *fitted = &f->model->forecasting;
    options->floor = isnan(options->floor) && fitted->combined ? fitted->floor : options->floor;
    options->ceiling =
        isnan(options->ceiling) && fitted->combined ? fitted->ceiling : options->ceiling;
    return qk_bounds_check(options->floor, options->ceiling, error);
}

/* From 1; 0 if the window's label is among the rows. */
static size_t step_of(const forecaster *f, size_t window)
{
    const qk_windows *windows = &f->pool.windows;
    const size_t reach = windows->ends[window] + 1 + f->model->columns.horizon;
    return reach > windows->rows ? reach - windows->rows : 0;
}

static quark_status find_steps(forecaster *f, quark_error *error)
{
    const qk_windows *windows = &f->pool.windows;
    if (windows->separate || f->model->columns.classes.count)
        return qk_bad_input(error, "the run is of separate sequences, so it has no series to "
                                   "continue; use `quark predict`");
    f->first = f->end = windows->count;
    while (f->first > 0 && step_of(f, f->first - 1) > 0)
        f->first--;
    const size_t reach = step_of(f, windows->count - 1), steps = f->options.steps;
    if (reach == 0)
        return qk_bad_input(
            error,
            "no measured window reaches past the last row: the model looks %zu ahead, and the last "
            "finished "
            "window ends %zu before the end; `quark predict` gives what they do reach",
            f->model->columns.horizon, windows->rows - 1 - windows->ends[windows->count - 1]);
    if (steps > reach)
        return qk_bad_input(
            error,
            "--steps is %zu, and the measured windows reach %zu row%s past the end; give at most "
            "that, fit "
            "with a longer --horizon, or forecast from the series, which simulates the features",
            steps, reach, qk_plural(reach));
    while (steps && f->end > f->first && step_of(f, f->end - 1) > steps)
        f->end--;
    if (f->end == f->first)
        return qk_bad_input(
            error, "the first step that a measured window reaches is %zu; give more --steps",
            step_of(f, f->first));
    return QUARK_OK;
}

/* A new error falls within the k-th smallest of n with probability k / (n + 1). */
static double quantile(double *sizes, size_t count, double level)
{
    qk_sort_numbers(sizes, count);
    return count ? sizes[qk_min((size_t)ceil(level * (double)(count + 1)), count) - 1] : 0;
}

/* The model's own errors are out of sample, but may be of less noisy features. Those on the run are
 * of these features, but may be of rows that trained it. So the wider interval is taken. */
static double half_width(size_t *seen, const forecaster *f, size_t target, double *sizes)
{
    const qk_bootstrap *bootstrap = &f->model->bootstrap;
    const qk_windows *windows = &f->pool.windows;
    for (size_t i = 0; i < bootstrap->count; i++)
        sizes[i] = fabs(bootstrap->errors[i * f->targets + target]);
    const double stored = quantile(sizes, bootstrap->count, f->options.level);
    *seen = 0;
    for (size_t i = 0; windows->labels && i < windows->count; i++) {
        sizes[*seen] =
            fabs(qk_window_label(windows, i, target) - f->predictions[i * f->targets + target]);
        *seen += isnan(sizes[*seen]) ? 0U : 1U;
    }
    return fmax(stored, *seen >= FEWEST_ERRORS ? quantile(sizes, *seen, f->options.level) : 0);
}

/* 0 if the target has never been negative, in the training rows or in the run's. */
static double floor_of(const forecaster *f, size_t target)
{
    const qk_columns *columns = &f->model->columns;
    const qk_windows *windows = &f->pool.windows;
    const size_t own = qk_columns_target_input(columns, target);
    if (!isnan(f->options.floor))
        return f->options.floor;
    bool positive = own != SIZE_MAX && columns->offsets[own] >= columns->scales[own] * (1 - 1e-12);
    for (size_t i = 0; windows->labels && i < windows->count; i++)
        positive = positive && !(qk_window_label(windows, i, target) < 0);
    return positive ? 0 : -INFINITY;
}

static quark_status fill_values(quark_table *table, const forecaster *f, quark_error *error)
{
    const size_t stored = f->model->bootstrap.count;
    double *sizes = qk_alloc(qk_max(stored, f->pool.windows.count), sizeof *sizes);
    if (!sizes)
        return qk_no_memory(error);
    size_t seen = 0;
    for (size_t t = 0; t < f->targets; t++) {
        const double half = half_width(&seen, f, t, sizes), floor = floor_of(f, t);
        for (size_t row = 0; row < table->rows; row++) {
            const double value = f->predictions[(f->first + row) * f->targets + t];
            const double values[] = {value, value - half, value + half};
            for (size_t i = 0; i < 3; i++)
                table->values[row * table->columns + 1 + 3 * t + i] =
                    fmin(fmax(values[i], floor), f->options.ceiling);
        }
    }
    free(sizes);
    const size_t errors = qk_max(stored, seen >= FEWEST_ERRORS ? seen : 0);
    if (f->options.level * (double)(errors + 1) > (double)errors)
        qk_say(f->pool.context, QUARK_LEVEL_WARNING,
               "%zu errors support a --level of at most %.3g, so the intervals are narrower than "
               "asked",
               errors, (double)errors / (double)(errors + 1));
    if (seen < FEWEST_ERRORS && f->model->predictor.readout && !f->model->response.slopes)
        qk_say(f->pool.context, QUARK_LEVEL_WARNING,
               "the intervals leave out the noise of these counts: the model was fitted without "
               "it, and under %d measured windows have a label to show it",
               FEWEST_ERRORS);
    return QUARK_OK;
}

/* The run's part "times" has a line for each step. */
static quark_status fill_steps(quark_table *table, const forecaster *f, quark_error *error)
{
    qk_buffer times = {0};
    quark_run *latest = f->pool.runs[f->pool.alignment.latest].reader.run;
    quark_status status = qk_part_get(&times, &latest->database, 0, "times", error);
    char *line = times.length ? times.data : NULL;
    for (size_t row = 0, step = 1; row < table->rows && status == QUARK_OK; step++) {
        const char *time = strsep(&line, "\n");
        if (step != step_of(f, f->first + row))
            continue;
        table->values[row * table->columns] = (double)step;
        if (time && *time && !qk_table_set_time(table, row, time))
            status = qk_no_memory(error);
        row++;
    }
    qk_buffer_free(&times);
    return status;
}

/* A run holds no series, so the past is the labels of its windows. */
static quark_status summarise(quark_table *forecast, const forecaster *f, quark_error *error)
{
    const qk_windows *windows = &f->pool.windows;
    const size_t shown = windows->labels ? qk_forecast_rows_shown(f->first, forecast->rows) : 0;
    quark_table *past = qk_table_create(shown, 1 + f->targets, NULL);
    for (size_t i = 0; past && i < shown; i++) {
        const size_t window = f->first - shown + i;
        double *row = past->values + i * past->columns;
        row[0] =
            (double)(windows->ends[window] + 1 + f->model->columns.horizon) - (double)windows->rows;
        for (size_t t = 0; t < f->targets; t++)
            row[1 + t] = qk_window_label(windows, window, t);
    }
    const bool quantum = f->model->predictor.readout != NULL;
    char note[QK_SOURCE_SIZE + 80] = "The model is classical: it uses none of the run's counts.";
    if (quantum)
        qk_format(note, sizeof note,
                  "The forecast is the model's alone. Its features are the run's: %s.",
                  f->pool.source);
    const qk_forecast_facts facts = {&f->model->columns,
                                     f->options.level,
                                     quantum ? f->pool.source : NULL,
                                     f->pool.made_by,
                                     &(qk_strings){.count = 1, .items = (char *[]){note}},
                                     past};
    const quark_status status = qk_forecast_summarise(forecast, &facts, error);
    quark_table_free(past);
    return status;
}

static quark_status tabulate(quark_table **out, const forecaster *f, quark_error *error)
{
    static const char *const stems[] = {"prediction", "lower", "upper"};
    quark_table *table = qk_table_create(f->end - f->first, 1 + 3 * f->targets, NULL);
    bool whole = table && qk_table_set_name(table, 0, "step");
    for (size_t i = 0; whole && i < 3 * f->targets; i++)
        whole = qk_table_name_target(table, 1 + i, stems[i % 3], &f->model->columns, i / 3);
    quark_status status = whole ? fill_steps(table, f, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = fill_values(table, f, error);
    if (status == QUARK_OK)
        status = summarise(table, f, error);
    if (status != QUARK_OK) {
        quark_table_free(table);
        return status;
    }
    table->numbered = true;
    *out = table;
    return QUARK_OK;
}

quark_status quark_run_forecast(quark_table **out, const quark_model *model, quark_run *run,
                                const quark_forecast_options *forecast,
                                const quark_reading_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, run))
        return QUARK_ERROR_INPUT;
    forecaster f = {
        .model = model, .pool.context = context, .targets = qk_columns_targets(&model->columns)};
    quark_status status = read_options(&f, forecast, error);
    if (status == QUARK_OK)
        status = qk_pool_predict(&f.predictions, &f.pool, model, run, options, error);
    if (status == QUARK_OK)
        status = find_steps(&f, error);
    if (status == QUARK_OK)
        status = tabulate(out, &f, error);
    free(f.predictions);
    qk_pool_free(&f.pool);
    return status;
}
