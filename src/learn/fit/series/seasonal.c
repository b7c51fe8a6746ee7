/* The baseline that repeats the value one season before. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/fit/series/series.h"

/* A run keeps only the rows inside its windows. */
static bool holds_row(const qk_fitting *fit, size_t row)
{
    const qk_windows *windows = &fit->series->cv.windows;
    size_t low = 0, high = windows->count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (windows->ends[middle] < row)
            low = middle + 1;
        else
            high = middle;
    }
    return row + windows->window > windows->ends[low] || (low > 0 && !fit->run);
}

/* From as few whole seasons back as the horizon allows. NaN if that row is not at hand. */
static double season_before(const qk_fitting *fit, const qk_cross_validation *cv, size_t index,
                            double length)
{
    const size_t horizon = fit->model->columns.horizon;
    const size_t label_row = cv->windows.ends[index] + horizon;
    const size_t back = (size_t)lround(length * ceil((double)qk_max(horizon, 1) / length));
    if (back > label_row || !holds_row(fit, label_row - back))
        return NAN;
    const size_t at = (label_row - back) * cv->windows.inputs + cv->own;
    return cv->offset + cv->scale * cv->windows.values[at];
}

/* Over the later half of the training windows. NaN if none has its row. */
static double training_error(const qk_fitting *fit, const qk_cross_validation *cv, double length)
{
    double squares = 0, count = 0;
    for (size_t i = cv->train / 2; i < cv->train; i++) {
        const double residual = cv->windows.labels[i] - season_before(fit, cv, i, length);
        squares += isnan(residual) ? 0 : residual * residual;
        count += !isnan(residual);
    }
    return count > 0 ? squares / count : NAN;
}

quark_status qk_predict_seasonal(qk_fitting *fit, size_t target, quark_error *error)
{
    const qk_cross_validation *cv = &fit->series->targets[target].cv;
    const qk_seasons *seasons = &fit->series->targets[target].seasons;
    if (seasons->count == 0 || cv->own == SIZE_MAX)
        return QUARK_OK;
    double length = seasons->lengths[0];
    for (size_t s = 1; s < seasons->count; s++)
        if (training_error(fit, cv, seasons->lengths[s]) < training_error(fit, cv, length))
            length = seasons->lengths[s];
    for (size_t i = cv->train; i < cv->windows.count; i++)
        if (isnan(season_before(fit, cv, i, length)))
            return QUARK_OK;
    double *out =
        qk_fit_enter(fit, target, QK_BY_SEASONAL, "the value one season before, %.5g rows", length);
    for (size_t i = 0; out && i < fit->test.count; i++)
        out[i] = season_before(fit, cv, cv->train + i, length);
    return out ? QUARK_OK : qk_no_memory(error);
}
