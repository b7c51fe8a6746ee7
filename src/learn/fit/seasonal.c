#include "learn/fit/seasonal.h"

#include <math.h>

#include "base/memory.h"
#include "learn/forecast/history.h"

quark_status qk_fitting_take_forecasting(qk_fitting *fitting, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    qk_forecasting *out = &fitting->model->forecasting;
    if (!out->combined)
        *out = (qk_forecasting){.combined = true, .floor = NAN, .ceiling = NAN};
    out->keep_outliers = out->keep_outliers || options->keep_outliers;
    out->seasons_given = out->seasons_given || options->season;
    out->floor = isnan(options->floor) ? out->floor : options->floor;
    out->ceiling = isnan(options->ceiling) ? out->ceiling : options->ceiling;
    const quark_status status = qk_bounds_check(out->floor, out->ceiling, error);
    return status == QUARK_OK && options->season
               ? qk_seasons_parse(&out->seasons, options->season, error)
               : status;
}

quark_status qk_fitting_find_seasons(qk_fitting *fitting, const qk_screened *screened, size_t rows,
                                     quark_error *error)
{
    const qk_columns *columns = &fitting->model->columns;
    qk_forecasting *out = &fitting->model->forecasting;
    if (out->seasons_given || columns->target_input == SIZE_MAX)
        return QUARK_OK;
    size_t *found = NULL;
    qk_history history = {0};
    quark_status status = qk_columns_find(&found, &screened->series, columns, error);
    if (status == QUARK_OK)
        status = qk_history_read(&history, screened, found[columns->inputs], rows,
                                 &columns->missing, NULL, error);
    out->seasons = history.seasons;
    qk_history_free(&history);
    free(found);
    return status;
}

/* A run keeps only the rows inside its windows. */
static bool holds_row(const qk_fitting *fitting, size_t row)
{
    const qk_windows *windows = &fitting->cv.windows;
    size_t low = 0, high = windows->count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (windows->ends[middle] < row)
            low = middle + 1;
        else
            high = middle;
    }
    return row + windows->window > windows->ends[low] || (low > 0 && !fitting->given_features);
}

/* From as few whole seasons back as the horizon allows. NaN if that row is not at hand. */
static double season_before(const qk_fitting *fitting, size_t index, double length)
{
    const qk_cross_validation *cv = &fitting->cv;
    const size_t horizon = fitting->model->columns.horizon;
    const size_t label_row = cv->windows.ends[index] + horizon;
    const size_t back = (size_t)lround(length * ceil((double)qk_max(horizon, 1) / length));
    if (back > label_row || !holds_row(fitting, label_row - back))
        return NAN;
    const size_t at = (label_row - back) * cv->windows.inputs + cv->own;
    return cv->offset + cv->scale * cv->windows.values[at];
}

/* Over the later half of the training windows. NaN if none has its row. */
static double training_error(const qk_fitting *fitting, double length)
{
    const qk_cross_validation *cv = &fitting->cv;
    double squares = 0, count = 0;
    for (size_t i = cv->train / 2; i < cv->train; i++) {
        const double residual = cv->windows.labels[i] - season_before(fitting, i, length);
        squares += isnan(residual) ? 0 : residual * residual;
        count += !isnan(residual);
    }
    return count > 0 ? squares / count : NAN;
}

quark_status qk_fitting_predict_seasonal(qk_fitting *fitting, quark_error *error)
{
    const qk_cross_validation *cv = &fitting->cv;
    const qk_seasons *seasons = &fitting->model->forecasting.seasons;
    if (seasons->count == 0 || cv->own == SIZE_MAX)
        return QUARK_OK;
    double length = seasons->lengths[0];
    for (size_t s = 1; s < seasons->count; s++)
        if (training_error(fitting, seasons->lengths[s]) < training_error(fitting, length))
            length = seasons->lengths[s];
    double *predictions = qk_alloc(qk_held_out(cv), sizeof *predictions);
    if (!predictions)
        return qk_no_memory(error);
    for (size_t i = 0; i < qk_held_out(cv); i++)
        if (isnan(predictions[i] = season_before(fitting, cv->train + i, length))) {
            free(predictions);
            return QUARK_OK;
        }
    fitting->predictions[QK_SEASONAL] = predictions;
    fitting->season = length;
    return QUARK_OK;
}
