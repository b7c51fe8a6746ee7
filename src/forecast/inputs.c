#include "forecast/inputs.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "series/markers.h"
#include "series/names.h"
#include "series/series.h"

bool qk_input_is_target(const qk_columns *columns, size_t input)
{
    for (size_t t = 0; t < qk_columns_targets(columns); t++)
        if (qk_columns_target_input(columns, t) == input)
            return true;
    return false;
}

/* All the rows, if none has a target. */
static size_t rows_with_target(const quark_series *series, const qk_columns *columns,
                               const size_t *found)
{
    size_t rows = 0;
    for (size_t t = 0; t < qk_columns_targets(columns); t++) {
        const size_t column = found[columns->inputs + t];
        size_t end = column == SIZE_MAX ? 0 : series->rows;
        while (end > rows &&
               isnan(qk_unless_marked(series->columns[column].values[end - 1], &columns->missing)))
            end--;
        rows = qk_max(rows, end);
    }
    return rows ? rows : series->rows;
}

/* Takes one input's future from rows `first` onwards of a column. Returns how many it took. */
static size_t take_future(qk_forecast_inputs *out, const qk_columns *columns, size_t input,
                          const double *values, size_t first, size_t rows)
{
    size_t taken = 0;
    for (size_t step = 0; step < out->known_steps && first + step < rows; step++) {
        const double value = qk_unless_marked(values[first + step], &columns->missing);
        const double scaled = (value - columns->offsets[input]) / columns->scales[input];
        if (fabs(scaled) < 1e30) {
            out->future[step * columns->inputs + input] = scaled;
            taken++;
        }
    }
    return taken;
}

/* The row of `future` that stands for the first step: by its date if both have dates. */
static quark_status align(size_t *first, const quark_series *future, const quark_series *series,
                          size_t rows, quark_error *error)
{
    char wanted[QK_TIME_SIZE], found[QK_TIME_SIZE];
    *first = 0;
    if (!qk_series_time(wanted, series, rows) || !qk_series_time(found, future, 0))
        return QUARK_OK;
    for (; *first < future->rows; ++*first) {
        char time[QK_TIME_SIZE];
        qk_series_time(time, future, *first);
        /* One of the two may leave out a time of day. */
        if (strncmp(time, wanted, qk_min(strlen(time), strlen(wanted))) == 0)
            return QUARK_OK;
    }
    return qk_bad_input(error,
                        "%s (--future) starts at %s and has no row for %s, the forecast's first "
                        "step; give the rows from then on, or leave out its dates",
                        future->source, found, wanted);
}

static quark_status take_file(qk_forecast_inputs *out, const qk_columns *columns,
                              const quark_series *series, const quark_series *future,
                              quark_error *error)
{
    size_t first, others = 0, matched = 0;
    const quark_status status = align(&first, future, series, out->rows, error);
    if (status != QUARK_OK)
        return status;
    const char *example = NULL;
    for (size_t input = 0; input < columns->inputs; input++) {
        if (qk_input_is_target(columns, input))
            continue;
        const char *name = columns->names[input];
        const size_t index = qk_names_find(future, name, strlen(name));
        example = others++ ? example : name;
        if (index != SIZE_MAX && future->columns[index].values)
            matched += take_future(out, columns, input, future->columns[index].values, first,
                                   future->rows);
    }
    if (others == 0)
        return qk_bad_input(error, "the model has no input besides its target, so --future has "
                                   "nothing to give it; fit it with --inputs that name the others");
    if (matched > 0)
        return QUARK_OK;
    char cause[240];
    qk_format(cause, sizeof cause,
              "--future has numbers for none of the model's inputs, such as \"%.120s\"", example);
    return qk_names_refuse(future, cause, "name its columns as in the data", error);
}

quark_status qk_forecast_inputs_read(qk_forecast_inputs *out, const quark_model *model,
                                     const quark_series *series, const quark_series *future,
                                     size_t steps, const quark_context *context, quark_error *error)
{
    const qk_columns *columns = &model->columns;
    *out = (qk_forecast_inputs){0};
    quark_status status = qk_columns_find(&out->columns, series, columns, error);
    if (status != QUARK_OK)
        return status;
    quark_series shortened = *series;
    out->rows = shortened.rows = rows_with_target(series, columns, out->columns);
    /* The first steps are predicted from windows that end as far back as the horizon reaches. */
    const qk_cut cut = {
        .window = model->bank.window + qk_max(columns->horizon, 1) - 1, .stride = 1, .last = 1};
    status = qk_windows_cut(&out->past, &shortened, columns, &cut, context, error);
    if (status != QUARK_OK)
        return status;
    const size_t pending = series->rows - out->rows;
    if (pending > 0)
        qk_say(context, QUARK_LEVEL_INFO,
               "The last %zu row%s no value of \"%s\", so the forecast starts there.", pending,
               pending == 1 ? " has" : "s have", columns->target);

    out->known_steps = qk_min(steps, qk_max(pending, future ? future->rows : 0));
    if (!(out->future = qk_alloc(out->known_steps, columns->inputs * sizeof *out->future)))
        return qk_no_memory(error);
    for (size_t i = 0; i < out->known_steps * columns->inputs; i++)
        out->future[i] = NAN;
    size_t taken = 0;
    for (size_t input = 0; input < columns->inputs; input++)
        if (!qk_input_is_target(columns, input))
            taken += take_future(out, columns, input, series->columns[out->columns[input]].values,
                                 out->rows, series->rows);
    if (future)
        return take_file(out, columns, series, future, error);
    out->known_steps = taken ? out->known_steps : 0;
    return QUARK_OK;
}

void qk_forecast_inputs_free(qk_forecast_inputs *inputs)
{
    free(inputs->columns);
    qk_windows_free(&inputs->past);
    free(inputs->future);
}

double qk_known_input(const qk_forecast_inputs *inputs, size_t origin, size_t step, size_t input)
{
    const qk_windows *past = &inputs->past;
    if (step >= inputs->known_steps || isnan(inputs->future[step * past->inputs + input]))
        return NAN;
    const size_t row = origin + step;
    return row < past->rows ? past->values[row * past->inputs + input]
                            : inputs->future[(row - past->rows) * past->inputs + input];
}
