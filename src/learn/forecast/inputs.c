#include "learn/forecast/inputs.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/markers.h"
#include "data/dataset/names.h"
#include "data/dataset/series.h"
#include "data/time/calendar.h"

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

/* What filling in the known future needs. */
typedef struct {
    qk_forecast_inputs *out;
    const qk_columns *columns;
    size_t *rows; /* for each known step, its row in the series that is being read */
    const quark_context *context;
} filling;

/* Takes one input's future from a column. Returns how many values it took. */
static size_t take_future(const filling *f, size_t input, const quark_series *from, size_t column)
{
    const qk_columns *columns = f->columns;
    const size_t *rows = f->rows;
    static const double FAR = 10; /* the training rows span [-1, 1] */
    size_t taken = 0, far = SIZE_MAX;
    const double *values = from->columns[column].values;
    for (size_t step = 0; step < f->out->known_steps; step++) {
        if (rows[step] >= from->rows)
            continue;
        const double value = qk_unless_marked(values[rows[step]], &columns->missing);
        const double scaled = (value - columns->offsets[input]) / columns->scales[input];
        if (fabs(scaled) > FAR)
            far = qk_min(far, rows[step]);
        if (fabs(scaled) < 1e30) {
            f->out->future[step * columns->inputs + input] = scaled;
            taken++;
        }
    }
    const size_t line = far != SIZE_MAX ? qk_series_line(from, far) : 0;
    if (far != SIZE_MAX)
        qk_say(f->context, QUARK_LEVEL_WARNING,
               "%s: \"%s\" is %g in %s %zu, far outside the values that trained the model, so the "
               "forecast may mean little from there; correct it, or leave the cell empty",
               from->source, from->columns[column].name, values[far], line ? "line" : "row",
               line ? line : far + 1);
    return taken;
}

/* A number that two stamps share if they stand for the same row of `series`. Either file may leave
 * out the zone, or what is finer than the series' step. `swap` exchanges the day and the month. */
static double time_key(qk_instant instant, const qk_timeline *series, bool zoned, bool swap)
{
    if (series->notation.kind < QK_TIME_CLOCK || !(fabs(instant.at) < 1e12))
        return instant.at;
    qk_date date = qk_date_of_day(qk_day_of(instant));
    date = swap ? (qk_date){date.year, date.day, date.month} : date;
    date.day = series->schedule.monthly.count == 1 ? 1 : date.day;
    const double clock = qk_clock_of(instant) - (zoned ? instant.zone : 0);
    return date.month > 12 ? NAN
                           : (double)qk_date_to_day(date) * QK_DAY +
                                 (series->schedule.step > 0.8 * QK_DAY ? 0 : clock);
}

/* Gives each step the row of `future` with its time, or SIZE_MAX. Returns how many have one. */
static size_t match_times(size_t *rows, const qk_forecast_inputs *inputs,
                          const quark_series *future, const quark_series *series, bool swap)
{
    const qk_timeline *time = &series->time;
    const bool zoned = time->notation.zoned && future->time.notation.zoned;
    const double slack =
        fmin(time->schedule.step / 4, QK_DAY / 2.0 * fmax(time->schedule.ticks, 1));
    size_t matched = 0;
    for (size_t step = 0, row = 0; step < inputs->known_steps; step++) {
        const qk_instant next = qk_series_instant(series, inputs->rows + step);
        const double due = time_key(next, time, zoned, false);
        rows[step] = SIZE_MAX;
        for (; !isnan(due) && row < future->rows && rows[step] == SIZE_MAX; row++) {
            /* The series' time of day in another zone, or in summer time, has the series' date. */
            qk_instant given = future->time.instants[row];
            const double shift = remainder(given.at - next.at, QK_DAY);
            if (zoned && time->schedule.step > 0.8 * QK_DAY && fabs(shift) <= QK_HOUR)
                given = (qk_instant){given.at - shift, next.zone};
            const double late = time_key(given, time, zoned, swap) - due;
            if (late > slack)
                break;
            rows[step] = late >= -slack ? row : SIZE_MAX;
        }
        matched += rows[step] != SIZE_MAX;
    }
    return matched;
}

/* The row of `future` for each step: by its date if both have dates. */
static quark_status align(size_t *rows, const qk_forecast_inputs *inputs,
                          const quark_series *future, const quark_series *series,
                          const quark_context *context, quark_error *error)
{
    char wanted[QK_TIME_SIZE], found[QK_TIME_SIZE];
    if (!qk_series_time(wanted, series, inputs->rows) || !wanted[0] ||
        !qk_series_time(found, future, 0)) {
        for (size_t step = 0; step < inputs->known_steps; step++)
            rows[step] = step;
        return QUARK_OK;
    }
    /* A few rows seldom show whether the day or the month comes first. */
    const size_t swapped = future->time.dates ? match_times(rows, inputs, future, series, true) : 0;
    if (match_times(rows, inputs, future, series, false) < swapped) {
        match_times(rows, inputs, future, series, true);
        qk_say(context, QUARK_LEVEL_INFO,
               "The dates of %s continue the data with day and month the other way round, so they "
               "are taken that way.",
               future->source);
    }
    if (rows[0] != SIZE_MAX && series->time.notation.zoned != future->time.notation.zoned &&
        series->time.schedule.step > 0.8 * QK_DAY && future->time.notation.has_clock &&
        qk_clock_of(future->time.instants[rows[0]]) !=
            qk_clock_of(qk_series_instant(series, inputs->rows)))
        qk_say(context, QUARK_LEVEL_WARNING,
               "%s (--future) has another time of day than the data, and only one of them names "
               "its zone, so their dates are matched as written; give both in one zone",
               future->source);
    if (rows[0] != SIZE_MAX)
        return QUARK_OK;
    return qk_bad_input(error,
                        "%s (--future) starts at %s and has no row for %s, the forecast's first "
                        "step; give the rows from then on, or leave out its dates",
                        future->source, found, wanted);
}

static quark_status take_file(const filling *f, const quark_series *series,
                              const quark_series *future, quark_error *error)
{
    const qk_columns *columns = f->columns;
    size_t others = 0, matched = 0;
    const quark_status status = align(f->rows, f->out, future, series, f->context, error);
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
            matched += take_future(f, input, future, index);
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
    size_t taken = 0, *rows = qk_alloc(out->known_steps, sizeof *rows);
    if (!rows)
        return qk_no_memory(error);
    for (size_t step = 0; step < out->known_steps; step++)
        rows[step] = out->rows + step;
    const filling f = {out, columns, rows, context};
    for (size_t input = 0; input < columns->inputs; input++)
        if (!qk_input_is_target(columns, input))
            taken += take_future(&f, input, series, out->columns[input]);
    if (future)
        status = take_file(&f, series, future, error);
    else if (!taken)
        out->known_steps = 0;
    free(rows);
    return status;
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
