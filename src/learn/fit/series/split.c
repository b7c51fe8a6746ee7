/* From a series or a run to scaled windows, split in time. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/dataset/outliers.h"
#include "learn/fit/kept.h"
#include "learn/fit/scores.h"
#include "learn/fit/series/cut.h"
#include "learn/fit/series/series.h"
#include "learn/forecast/history.h"
#include "learn/readout/parallel.h"

static quark_status take_forecasting(qk_forecasting *out, const qk_fit_options *options,
                                     quark_error *error)
{
    if (!out->combined)
        *out = (qk_forecasting){.combined = true, .floor = NAN, .ceiling = NAN};
    out->keep_outliers = out->keep_outliers || options->forecasts.keep_outliers;
    out->seasons_given = out->seasons_given || options->forecasts.season;
    out->floor = isnan(options->forecasts.floor) ? out->floor : options->forecasts.floor;
    out->ceiling = isnan(options->forecasts.ceiling) ? out->ceiling : options->forecasts.ceiling;
    const quark_status status = qk_bounds_check(out->floor, out->ceiling, error);
    return status == QUARK_OK && options->forecasts.season
               ? qk_seasons_parse(&out->seasons, options->forecasts.season, error)
               : status;
}

/* Removes the windows from `first` on, and their rows of `features`, which may be NULL. */
static void remove_gap(qk_windows *windows, size_t first, size_t gap, double *features,
                       size_t width)
{
    windows->count -= gap;
    const size_t rest = windows->count - first;
    memmove(windows->ends + first, windows->ends + first + gap, rest * sizeof *windows->ends);
    memmove(windows->labels + first, windows->labels + first + gap, rest * sizeof *windows->labels);
    if (features)
        memmove(features + first * width, features + (first + gap) * width,
                rest * width * sizeof *features);
}

static quark_status divide(qk_fitting *fit, qk_windows *windows, quark_error *error)
{
    const qk_columns *columns = &fit->model->columns;
    qk_series_state *state = fit->series;
    size_t train = 0;
    const quark_status status =
        qk_fit_split(&train, windows->count, fit->options->data.test, error);
    if (status != QUARK_OK)
        return status;
    fit->gap = qk_fit_gap(windows, train, columns->horizon);
    train -= fit->gap;
    remove_gap(windows, train, fit->gap, fit->run ? fit->run->features : NULL,
               fit->run ? qk_bank_features(&fit->kept->bank) : 0);
    fit->train = qk_windows_slice(windows, 0, train);
    if (!(state->targets = qk_alloc(qk_columns_targets(columns), sizeof *state->targets)))
        return qk_no_memory(error);
    state->target_count = qk_columns_targets(columns);
    if (fit->run || fit->model->forecasting.seasons_given)
        for (size_t t = 0; t < state->target_count; t++)
            state->targets[t].seasons = fit->model->forecasting.seasons;
    return QUARK_OK;
}

/* Chooses the cut, and corrects the estimate in `held_out` to the rows after the last training
 * label, which gaps and --last move. Data that will not do is refused later, in its turn. */
static quark_status place_split(qk_cut *cut, size_t *held_out, const qk_fitting *fit,
                                const quark_series *series, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const qk_columns *columns = &fit->model->columns;
    qk_screened screened = {0};
    qk_windows windows = {0};
    size_t train = 0;
    quark_status status = qk_series_screen(&screened, series, columns, *held_out,
                                           !options->forecasts.keep_outliers, &fit->quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_choose_cut(cut, &screened.series, columns, options, fit->context, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&windows, series, columns, cut, &fit->quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_split(&train, windows.count, options->data.test, error);
    if (status == QUARK_OK && train < windows.count) {
        train -= qk_fit_gap(&windows, train, columns->horizon);
        *held_out = windows.rows - (windows.ends[train - 1] + columns->horizon + 1);
    }
    qk_windows_free(&windows);
    qk_screened_free(&screened);
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

/* From the training rows of each target that is an input. The model keeps those of the first. */
static quark_status find_seasons(qk_fitting *fit, const qk_screened *screened, quark_error *error)
{
    const qk_columns *columns = &fit->model->columns;
    qk_series_target *targets = fit->series->targets;
    size_t *found = NULL;
    quark_status status = qk_columns_find(&found, &screened->series, columns, error);
    for (size_t t = 0; t < fit->series->target_count && status == QUARK_OK; t++) {
        qk_history history = {0};
        if (qk_columns_target_input(columns, t) != SIZE_MAX)
            status = qk_history_read(&history, screened, found[columns->inputs + t],
                                     fit->train.ends[fit->train.count - 1] + 1, &columns->missing,
                                     NULL, error);
        targets[t].seasons = history.seasons;
        qk_history_free(&history);
    }
    fit->model->forecasting.seasons = targets->seasons;
    free(found);
    return status;
}

static quark_status cut_series(qk_fitting *fit, const quark_series *series, quark_error *error)
{
    qk_columns *columns = &fit->model->columns;
    qk_series_state *state = fit->series;
    qk_cut cut = {0};
    qk_screened screened = {0};
    const qk_column_request request = qk_fit_request_columns(series, fit->options);
    size_t held_out = request.held_out;
    quark_status status =
        qk_columns_choose(columns, &fit->understood, series, &request, fit->context, error);
    bool scaled = false;
    if (status == QUARK_OK)
        status = qk_kept_columns_check(&scaled, fit->kept, columns, error);
    for (size_t i = 0; scaled && i < columns->inputs; i++) {
        columns->offsets[i] = fit->kept->columns.offsets[i];
        columns->scales[i] = fit->kept->columns.scales[i];
    }
    if (status == QUARK_OK)
        status = place_split(&cut, &held_out, fit, series, error);
    if (status == QUARK_OK)
        status = qk_series_screen(&screened, series, columns, held_out,
                                  !fit->options->forecasts.keep_outliers, fit->context, error);
    if (status == QUARK_OK)
        status =
            qk_windows_cut(&state->screened, &screened.series, columns, &cut, fit->context, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&state->filed, series, columns, &cut, &fit->quiet, error);
    if (status == QUARK_OK)
        status = divide(fit, &state->screened, error);
    if (status == QUARK_OK && !fit->model->forecasting.seasons_given)
        status = find_seasons(fit, &screened, error);
    qk_screened_free(&screened);
    if (status != QUARK_OK)
        return status;
    fit->model->stride = cut.stride;
    if (!scaled)
        qk_windows_fit_scaling(&state->screened, columns, fit->train.count);
    /* Only the labels of the file's own windows are wanted. */
    remove_gap(&state->filed, fit->train.count, fit->gap, NULL, 0);
    free(state->filed.values);
    state->filed.values = NULL;
    fit->in_order = state->filed;
    fit->in_order.values = state->screened.values;
    return QUARK_OK;
}

static quark_status cut_run(qk_fitting *fit, quark_error *error)
{
    const quark_status status = divide(fit, &fit->measured, error);
    fit->in_order = fit->measured;
    fit->model->stride = SIZE_MAX;
    for (size_t i = 1; i < fit->measured.count; i++)
        fit->model->stride =
            qk_min(fit->model->stride, fit->measured.ends[i] - fit->measured.ends[i - 1]);
    return status;
}

static quark_status open_target(qk_series_target *out, const qk_fitting *fit, size_t target,
                                quark_error *error)
{
    const qk_cross_validation *cv = &fit->series->cv;
    const size_t checked = fit->series->sample.rolling.checked;
    qk_windows own = cv->windows;
    own.target_count = 0;
    out->cv.windows.labels = own.labels = qk_alloc(own.count, sizeof *own.labels);
    out->residuals = qk_alloc((2 + QK_KERNEL_MODES) * checked, sizeof *out->residuals);
    if (!own.labels || !out->residuals)
        return qk_no_memory(error);
    out->base_residuals = out->residuals + checked;
    for (qk_kernel_mode mode = QK_ALONE; mode < QK_KERNEL_MODES; mode++)
        out->settled[mode].residuals = out->residuals + (2 + mode) * checked;
    for (size_t i = 0; i < own.count; i++)
        own.labels[i] = qk_window_label(&cv->windows, i, target);
    qk_columns columns = fit->model->columns;
    columns.target_input = qk_columns_target_input(&columns, target);
    out->cv = qk_cross_validation_make(&own, cv->train, &columns, cv->seed, cv->context);
    return qk_fit_check_labels(&cv->windows, target, columns.horizon, error);
}

static quark_status set_up_validation(qk_fitting *fit, const qk_windows *windows,
                                      quark_error *error)
{
    qk_series_state *state = fit->series;
    const qk_columns *columns = &fit->model->columns;
    const size_t train = fit->train.count;
    fit->test = qk_windows_slice(&fit->in_order, train, SIZE_MAX);
    state->cv = qk_cross_validation_make(windows, train, columns, fit->options->seed, fit->context);
    fit->overlap = state->cv.rolling.folds[0].begin - state->cv.rolling.folds[0].train;
    quark_status status = qk_sample_draw(&state->sample, &state->cv, QK_COMPARED, error);
    for (size_t t = 0; t < state->target_count && status == QUARK_OK; t++)
        status = open_target(&state->targets[t], fit, t, error);
    if (status != QUARK_OK)
        return status;
    if (state->cv.overlapping)
        qk_say(fit->context, QUARK_LEVEL_WARNING,
               "%zu training windows are too few to validate without overlap, so the tuning is "
               "unreliable; give more rows, or a smaller --window",
               train);
    if (fit->test.count && windows->ends[train - 1] + columns->horizon > windows->ends[train])
        qk_say(
            fit->context, QUARK_LEVEL_WARNING,
            "the scores are too good: there is no room for the gap that this --horizon needs, so "
            "training labels lie past the first held-out window; give more rows, or a smaller "
            "--horizon or --test");
    return qk_algebra_check(2 * pow((double)state->sample.count, 2) * sizeof(double),
                            "the search for a kernel", "keep fewer windows with --last or --stride",
                            error);
}

static quark_status split(qk_fitting *fit, const quark_series *series, quark_error *error)
{
    if (!(fit->series = qk_alloc(1, sizeof *fit->series)))
        return qk_no_memory(error);
    quark_status status = take_forecasting(&fit->model->forecasting, fit->options, error);
    if (status == QUARK_OK)
        status = series ? cut_series(fit, series, error) : cut_run(fit, error);
    return status == QUARK_OK
               ? set_up_validation(fit, series ? &fit->series->screened : &fit->measured, error)
               : status;
}

static void release(qk_fitting *fit)
{
    qk_series_state *state = fit->series;
    if (!state)
        return;
    for (size_t t = 0; t < state->target_count; t++) {
        qk_series_target *target = &state->targets[t];
        free(target->cv.windows.labels);
        free(target->residuals);
        qk_settled_forget(target->settled);
        qk_linear_term_fit_free(&target->last);
        qk_linear_term_fit_free(&target->linear);
        qk_predictor_free(&target->predictor);
    }
    free(state->targets);
    qk_sample_free(&state->sample);
    qk_windows_free(&state->screened);
    qk_windows_free(&state->filed);
    free(state);
}

const qk_task_kind qk_series_task = {
    .examples = "windows",
    .methods = {QK_BY_MODEL, QK_BY_RESERVOIR, QK_BY_PERSISTENCE, QK_BY_SEASONAL, QK_BY_LINEAR,
                QK_BY_MATERN, QK_BY_ESN, QK_BY_UNCOUPLED, QK_BY_RANDOM, QK_SCORED},
    .split = split,
    .design = qk_series_design,
    .train = qk_series_train,
    .release = release};
