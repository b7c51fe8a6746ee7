/* A forecast combines the model's with classical ones, where the series is long enough to judge
 * them on; otherwise it is the model's alone. */
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/table.h"
#include "data/dataset/markers.h"
#include "data/dataset/outliers.h"
#include "learn/forecast/intervals.h"
#include "learn/forecast/recursion.h"
#include "learn/forecast/remarks.h"
#include "learn/forecast/summary.h"
#include "learn/model/describe.h"
#include <quark/fit.h>

/* A shorter history is combined only if it is as long as the one that trained the model. */
enum { MOST_STEPS = 100000, AMPLE_ROWS = 200, FEWEST_ROWS = 12 };

static const quark_forecast_options defaults = {
    .size = sizeof defaults, .steps = 1, .level = 0.9, .floor = NAN, .ceiling = NAN};

void quark_forecast_options_init(quark_forecast_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

typedef struct {
    const quark_model *model;
    quark_forecast_options options;
    size_t targets;
    qk_forecast_inputs inputs;
    qk_history *histories;
    qk_bounds *bounds;
    qk_origins origins;
    qk_recursion recursion;
    double *values, *half_widths; /* targets x steps */
    double *jumps;      /* for each target: its last value, less what was put in its place */
    bool *proportional; /* for each target: its intervals follow its level */
    qk_strings notes;
} forecaster;

static quark_status remark_on_shares(forecaster *f, size_t target, const qk_shares *shares,
                                     quark_error *error)
{
    qk_buffer note = {0};
    qk_phrase_shares(&note, f->model, target, shares, &f->histories[target].seasons);
    const bool kept = !note.failed && qk_strings_add(&f->notes, note.data, note.length);
    if (kept)
        qk_say(f->recursion.context, QUARK_LEVEL_INFO, "%s", note.data);
    qk_buffer_free(&note);
    return kept ? QUARK_OK : qk_no_memory(error);
}

/* Fills in what the model was told when it was fitted. */
static quark_status read_options(quark_forecast_options *out, const quark_forecast_options *given,
                                 const quark_model *model, quark_error *error)
{
    *out = defaults;
    const quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status != QUARK_OK)
        return status;
    if (out->steps < 1 || out->steps > MOST_STEPS)
        return qk_bad_input(error, "--steps is %zu; give 1 to %s", out->steps,
                            qk_grouped(MOST_STEPS).text);
    if (!(out->level > 0 && out->level < 1))
        return qk_bad_input(error, "--level is %g; give a fraction below 1, such as 0.9",
                            out->level);
    if (model->columns.sequences)
        return qk_bad_input(error, "the model labels whole sequences, so it has no series to "
                                   "continue; use `quark predict`");
    const qk_forecasting *fitted = &model->forecasting;
    out->floor = isnan(out->floor) && fitted->combined ? fitted->floor : out->floor;
    out->ceiling = isnan(out->ceiling) && fitted->combined ? fitted->ceiling : out->ceiling;
    out->keep_outliers = out->keep_outliers || fitted->keep_outliers;
    out->model_only = out->model_only || !fitted->combined;
    return qk_bounds_check(out->floor, out->ceiling, error);
}

static quark_status read_histories(forecaster *f, const qk_screened *screened, quark_error *error)
{
    const qk_columns *columns = &f->model->columns;
    const qk_forecasting *fitted = &f->model->forecasting;
    const qk_seasons none = {0};
    const qk_seasons *given =
        f->options.model_only ? &none : (fitted->seasons_given ? &fitted->seasons : NULL);
    bool ample = true;
    for (size_t t = 0; t < f->targets; t++) {
        const quark_status status =
            qk_history_read(&f->histories[t], screened, f->inputs.columns[columns->inputs + t],
                            f->inputs.rows, &columns->missing, given, error);
        if (status != QUARK_OK)
            return status;
        const size_t column = f->inputs.columns[columns->inputs + t], last = f->inputs.rows - 1;
        const double jump = column == SIZE_MAX ? 0
                                               : screened->original->columns[column].values[last] -
                                                     screened->series.columns[column].values[last];
        f->jumps[t] = isnan(jump) ? 0 : jump;
        const size_t needed = qk_max(qk_min(f->model->training.windows, AMPLE_ROWS), FEWEST_ROWS);
        ample = ample && f->histories[t].count >= needed;
    }
    if (ample && !f->options.model_only)
        f->origins =
            qk_origins_place(f->histories, f->targets, f->inputs.past.window, f->options.steps);
    for (size_t t = 0; t < f->targets; t++) {
        const size_t own = qk_columns_target_input(columns, t);
        const double middle = own == SIZE_MAX ? NAN : columns->offsets[own];
        const double reach = own == SIZE_MAX ? NAN : columns->scales[own];
        /* Known inputs may rightly carry a target where it has never been, and a few rows do not
         * show a trend. */
        const bool ranged = fitted->combined && own != SIZE_MAX && !f->inputs.known_steps &&
                            (ample || f->model->predictor.readout);
        f->bounds[t] = qk_bounds_find(&f->histories[t], (double[]){middle - reach, middle + reach},
                                      f->options.floor, f->options.ceiling, ranged);
    }
    return QUARK_OK;
}

/* The model may have been trained on the backtest's rows. Its errors there are enlarged until those
 * of the first step are as large as its stored ones, which are out of sample. */
static void add_model(const qk_backtest *backtest, const forecaster *f, size_t target,
                      const double *past)
{
    const qk_bootstrap *bootstrap = &f->model->bootstrap;
    const qk_origins *origins = backtest->origins;
    const size_t ahead = qk_min(qk_max(f->model->columns.horizon, 1), origins->steps) - 1;
    const size_t recent = qk_min(bootstrap->count, f->inputs.rows - origins->rows[0]);
    double stored = 0, seen = 0, count = 0;
    for (size_t i = bootstrap->count - recent; i < bootstrap->count; i++)
        stored += fabs(bootstrap->errors[i * f->targets + target]) / (double)recent;
    for (size_t o = 0; o < origins->count; o++) {
        const double residual =
            past[o * origins->steps + ahead] - qk_backtest_actual(backtest, o, ahead);
        seen += isnan(residual) ? 0 : fabs(residual);
        count += !isnan(residual);
    }
    const double factor = seen > 0 ? fmax(stored * count / seen, 1) : 1;
    for (size_t o = 0; o < origins->count; o++)
        for (size_t step = 0; step < origins->steps; step++) {
            const double value = past[o * origins->steps + step];
            const double actual = qk_backtest_actual(backtest, o, step);
            qk_backtest_past(backtest, 0, o)[step] =
                isnan(actual) ? value : actual + factor * (value - actual);
        }
    memcpy(backtest->next, f->values + target * backtest->steps, backtest->steps * sizeof(double));
}

/* `past` holds the model's forecasts from the origins, and is overwritten. */
static quark_status combine_target(forecaster *f, size_t target, double *past, quark_error *error)
{
    const size_t steps = f->options.steps;
    const quark_context *context = f->recursion.context;
    double *values = f->values + target * steps;
    qk_backtest backtest;
    qk_shares shares;
    quark_status status = qk_backtest_run(&backtest, &f->histories[target], &f->origins, steps,
                                          &f->inputs, &f->bounds[target], context, error);
    if (status == QUARK_OK) {
        backtest.trained_rows =
            f->model->training.windows * f->model->stride + f->model->bank.window;
        add_model(&backtest, f, target, past);
        status = qk_combine(values, past, &shares, &backtest, error);
    }
    if (status == QUARK_OK) {
        f->proportional[target] = qk_intervals_estimate(f->half_widths + target * steps, values,
                                                        past, &backtest, f->options.level);
        status = remark_on_shares(f, target, &shares, error);
    }
    qk_backtest_free(&backtest);
    return status;
}

static quark_status forecast_combined(forecaster *f, quark_error *error)
{
    const qk_origins *origins = &f->origins;
    const size_t size = origins->count * origins->steps;
    double *past = qk_alloc(f->targets, size * sizeof *past);
    if (!past)
        return qk_no_memory(error);
    quark_status status = qk_recursion_forecast(past, &f->recursion, origins->rows, origins->count,
                                                origins->steps, error);
    if (status == QUARK_OK)
        status = qk_recursion_forecast(f->values, &f->recursion, NULL, 1, f->options.steps, error);
    for (size_t t = 0; t < f->targets && status == QUARK_OK; t++)
        status = combine_target(f, t, past + t * size, error);
    free(past);
    return status;
}

static quark_status forecast_alone(forecaster *f, quark_error *error)
{
    for (size_t t = 0; t < f->targets; t++)
        if (remark_on_shares(f, t, NULL, error) != QUARK_OK)
            return QUARK_ERROR_MEMORY;
    return qk_recursion_simulate(f->values, f->half_widths, &f->recursion, f->options.steps,
                                 f->options.level, f->options.seed, error);
}

/* An interval that a bound cuts short grows on its other side, so that it does not narrow. */
static void tabulate_target(quark_table *table, const forecaster *f, size_t target)
{
    const qk_bounds *bounds = &f->bounds[target];
    bool met_floor = false, met_ceiling = false;
    double width = 0;
    for (size_t step = 0; step < table->rows; step++) {
        const size_t at = target * table->rows + step;
        const double value = fmin(fmax(f->values[at], bounds->floor), bounds->ceiling);
        /* Nothing after a wild last value tells an error from a real jump. */
        double lower = value - f->half_widths[at] + fmin(f->jumps[target], 0);
        double upper = value + f->half_widths[at] + fmax(f->jumps[target], 0);
        met_floor |= lower < bounds->floor;
        met_ceiling |= upper > bounds->ceiling;
        if (lower < bounds->floor)
            upper = fmax(upper, bounds->floor + width);
        else if (upper > bounds->ceiling)
            lower = fmin(lower, bounds->ceiling - width);
        const double row[] = {value, fmax(lower, bounds->floor), fmin(upper, bounds->ceiling)};
        memcpy(table->values + step * table->columns + 1 + 3 * target, row, sizeof row);
        width = f->proportional[target] ? 0 : row[2] - row[1];
    }
    qk_remark_on_bounds(qk_columns_target(&f->model->columns, target), bounds, met_floor,
                        met_ceiling, f->recursion.context);
}

static quark_status tabulate(quark_table **out, const forecaster *f, const quark_series *series,
                             size_t first_row, quark_error *error)
{
    static const char *const stems[] = {"prediction", "lower", "upper"};
    quark_table *table = qk_table_create(f->options.steps, 1 + 3 * f->targets, NULL);
    bool whole = table && qk_table_set_name(table, 0, "step");
    for (size_t i = 0; whole && i < 3 * f->targets; i++)
        whole = qk_table_name_target(table, 1 + i, stems[i % 3], &f->model->columns, i / 3);
    for (size_t step = 0; whole && step < table->rows; step++) {
        char time[QK_TIME_SIZE];
        table->values[step * table->columns] = (double)(step + 1);
        whole =
            !qk_series_time(time, series, first_row + step) || qk_table_set_time(table, step, time);
    }
    if (!whole) {
        quark_table_free(table);
        return qk_no_memory(error);
    }
    table->numbered = true;
    for (size_t t = 0; t < f->targets; t++)
        tabulate_target(table, f, t);
    *out = table;
    return QUARK_OK;
}

/* The past is shown as the file has it, outliers too. */
static quark_status summarise(quark_table *forecast, const forecaster *f,
                              const quark_series *series, quark_error *error)
{
    const size_t shown = qk_forecast_rows_shown(f->inputs.rows, f->options.steps);
    const qk_columns *columns = &f->model->columns;
    quark_table *past = qk_table_create(shown, 1 + f->targets, NULL);
    bool whole = past != NULL;
    for (size_t i = 0; whole && i < shown; i++) {
        const size_t row = f->inputs.rows - shown + i;
        double *values = past->values + i * past->columns;
        values[0] = (double)(i + 1) - (double)shown;
        for (size_t t = 0; t < f->targets; t++) {
            const size_t column = f->inputs.columns[columns->inputs + t];
            values[1 + t] =
                column == SIZE_MAX
                    ? NAN
                    : qk_unless_marked(series->columns[column].values[row], &columns->missing);
        }
        char time[QK_TIME_SIZE];
        whole = !qk_series_time(time, series, row) || qk_table_set_time(past, i, time);
    }
    const qk_forecast_facts facts = {columns,
                                     f->options.level,
                                     f->model->predictor.readout ? "simulated" : NULL,
                                     QUARK_SOURCE_SIMULATOR,
                                     &f->notes,
                                     whole ? past : NULL};
    const quark_status status = qk_forecast_summarise(forecast, &facts, error);
    quark_table_free(past);
    return status;
}

static quark_status forecast_series(quark_table **out, forecaster *f, const qk_screened *screened,
                                    const quark_context *context, quark_error *error)
{
    const quark_series *series = &screened->series;
    const size_t steps = f->options.steps;
    f->histories = qk_alloc(f->targets, sizeof *f->histories);
    f->bounds = qk_alloc(f->targets, sizeof *f->bounds);
    f->proportional = qk_alloc(f->targets, sizeof *f->proportional);
    f->values = qk_alloc(f->targets, (2 * steps + 1) * sizeof *f->values);
    if (!f->histories || !f->bounds || !f->proportional || !f->values)
        return qk_no_memory(error);
    f->half_widths = f->values + f->targets * steps;
    f->jumps = f->half_widths + f->targets * steps;
    f->recursion = (qk_recursion){f->model, &f->inputs, f->bounds, context};
    quark_status status = qk_forecast_inputs_read(&f->inputs, f->model, series, f->options.future,
                                                  steps, context, error);
    /* A model that passes over absent rows has no history in step with the series'. */
    f->options.model_only = f->options.model_only || f->inputs.past.rows != f->inputs.rows;
    if (status == QUARK_OK)
        status = read_histories(f, screened, error);
    if (status != QUARK_OK)
        return status;
    qk_remark_on_inputs(f->model, &f->inputs, steps, context);
    status = f->origins.count ? forecast_combined(f, error) : forecast_alone(f, error);
    return status == QUARK_OK ? tabulate(out, f, series, f->inputs.rows, error) : status;
}

quark_status quark_forecast(quark_table **out, const quark_model *model, const quark_series *series,
                            const quark_forecast_options *options, const quark_context *context,
                            quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    forecaster f = {.model = model, .targets = qk_columns_targets(&model->columns)};
    qk_screened screened = {0};
    quark_status status = read_options(&f.options, options, model, error);
    if (status == QUARK_OK)
        status = qk_model_check_fitted(model, error);
    if (status == QUARK_OK &&
        (series->sequences || (f.options.future && f.options.future->sequences)))
        status = qk_bad_input(error, "a forecast continues one series, not a set of sequences");
    if (status == QUARK_OK)
        status = qk_series_screen(&screened, series, &model->columns, 0, !f.options.keep_outliers,
                                  context, error);
    if (status == QUARK_OK)
        status = forecast_series(out, &f, &screened, context, error);
    if (status == QUARK_OK)
        status = summarise(*out, &f, series, error);
    if (status != QUARK_OK) {
        quark_table_free(*out);
        *out = NULL;
    }
    qk_strings_free(&f.notes);
    for (size_t t = 0; f.histories && t < f.targets; t++)
        qk_history_free(&f.histories[t]);
    free(f.histories);
    free(f.bounds);
    free(f.proportional);
    free(f.values);
    qk_forecast_inputs_free(&f.inputs);
    qk_screened_free(&screened);
    return status;
}
