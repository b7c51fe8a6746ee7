/* Putting the oldest row first. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/system.h"
#include "data/io/timeline.h"
#include "data/time/calendar.h"
#include "data/time/dates.h"

static int by_instant(const void *a, const void *b, void *user)
{
    const qk_instant *instants = user;
    const double first = instants[*(const size_t *)a].at;
    const double second = instants[*(const size_t *)b].at;
    if (first != second)
        return first > second ? 1 : -1;
    return *(const size_t *)a > *(const size_t *)b ? 1 : -1;
}

static bool same_cells(const quark_series *series, size_t a, size_t b)
{
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        if (column->role != QK_ROLE_COUNTER &&
            ((column->values && column->values[a] != column->values[b] &&
              !(isnan(column->values[a]) && isnan(column->values[b]))) ||
             strcmp(qk_column_word(column, a), qk_column_word(column, b)) != 0))
            return false;
    }
    return true;
}

bool qk_timeline_only_changes_clock(const quark_series *series)
{
    double rise = 0, fall = 0;
    for (size_t row = 1; row < series->rows; row++) {
        const double step = series->time.instants[row].at - series->time.instants[row - 1].at;
        rise = fmax(rise, step);
        fall = fmax(fall, -step);
    }
    return series->time.notation.kind == QK_TIME_DATE && fmin(rise, fall) <= QK_HOUR;
}

/* Whether the sorted `order` is to be used. Sorting would interleave the hour that summer time
 * repeats, and would move a row whose stamp is mistyped. So few rows may share a stamp and differ,
 * and the stamps must be evener for it or be far out of order. Plain numbers may be dates in
 * disguise, such as 01.2020, and must come out even. */
static bool sorting_helps(const quark_series *series, qk_step_counts steps, const size_t *order,
                          qk_instant *scratch)
{
    const size_t rows = series->rows;
    size_t conflicts = 0;
    for (size_t row = 0; row < rows; row++) {
        scratch[row] = series->time.instants[order[row]];
        conflicts += row > 0 && scratch[row].at == scratch[row - 1].at &&
                     !same_cells(series, order[row], order[row - 1]);
    }
    const qk_step_counts sorted = qk_count_steps(scratch, rows);
    if (conflicts > rows / 10 || (conflicts > 0 && qk_timeline_only_changes_clock(series)))
        return false;
    if (series->time.notation.kind == QK_TIME_NUMBER)
        return sorted.smooth + 1 >= sorted.rising - rows / 100;
    return (sorted.smooth > steps.smooth || steps.falling > rows / 10 ||
            (conflicts == 0 && sorted.rising + 1 < rows));
}

/* Where stamps are coarser than the rows, equal rows are no copies. */
static quark_status drop_copies(quark_series *series, size_t *kept, quark_error *error)
{
    const qk_instant *instants = series->time.instants;
    size_t count = 0, conflicts = 0, first = 0;
    for (size_t row = 0; row < series->rows; row++) {
        const bool repeat = row > 0 && instants[row].at == instants[row - 1].at;
        const bool copy = repeat && same_cells(series, row, row - 1);
        conflicts += repeat && !copy;
        first = copy && !first ? row : first;
        if (!copy)
            kept[count++] = row;
    }
    const size_t copies = series->rows - count;
    if (copies == 0 || conflicts > count / 10)
        return QUARK_OK;
    char stamp[QK_TIME_SIZE];
    qk_notation notation = series->time.notation;
    notation.has_clock = notation.kind >= QK_TIME_CLOCK && qk_clock_of(instants[first]) != 0;
    qk_time_format(stamp, &notation, instants[first]);
    qk_series_warn(series, "skipped %zu repeated row%s with the same time and values, %sat %s",
                   copies, qk_plural(copies), copies > 1 ? "the first " : "", stamp);
    return qk_series_take(series, kept, count, error);
}

static void report_disorder(quark_series *series)
{
    const qk_instant *instants = series->time.instants;
    const size_t steps = qk_count_steps(instants, series->rows).falling;
    size_t row = 0;
    for (double latest = -INFINITY; row + 1 < series->rows && !(instants[row].at < latest); row++)
        latest = fmax(latest, instants[row].at);
    qk_series_warn(series,
                   "time goes backwards in \"%s\" %zu time%s, first at row %zu, and the rows were "
                   "not sorted; if the file holds several series, give --select",
                   series->columns[series->time.column].name, steps, qk_plural(steps), row + 1);
    series->time.order = "out of order";
}

/* A falling index is also what pandas leaves of a table that was put in order, so it settles
 * nothing. */
static void report_countdown(quark_series *series)
{
    const qk_column *first = &series->columns[0];
    bool falls = first->role == QK_ROLE_COUNTER && series->rows > 1;
    for (size_t row = 1; falls && row < series->rows; row++)
        falls = first->values[row] < first->values[row - 1];
    if (falls)
        qk_series_warn(
            series,
            "\"%s\" counts down, and the first row was taken as the oldest; if it is the "
            "newest, name that column time",
            first->name);
}

static quark_status rearrange(quark_series *series, size_t *order, quark_error *error)
{
    qk_timeline *time = &series->time;
    const size_t rows = series->rows;
    const qk_step_counts steps = qk_count_steps(time->instants, rows);
    time->order = "oldest first";
    if (steps.falling == 0)
        return QUARK_OK;
    if (steps.rising > 0 && steps.known == rows && time->notation.kind != QK_TIME_CLOCK) {
        qk_instant *scratch = qk_alloc(rows, sizeof *scratch);
        if (!scratch)
            return qk_no_memory(error);
        for (size_t row = 0; row < rows; row++)
            order[row] = row;
        qk_qsort_r(order, rows, sizeof *order, by_instant, time->instants);
        const bool helps = sorting_helps(series, steps, order, scratch);
        free(scratch);
        if (helps) {
            time->order = "sorted";
            qk_series_warn(series, "the rows were out of order, and were sorted by \"%s\"",
                           series->columns[time->column].name);
            return qk_series_take(series, order, rows, error);
        }
    }
    const bool newest_first = steps.rising <= steps.falling / 10;
    quark_status status = QUARK_OK;
    if (newest_first) {
        for (size_t row = 0; row < rows; row++)
            order[row] = rows - 1 - row;
        status = qk_series_take(series, order, rows, error);
        time->order = "newest first";
    }
    if (status == QUARK_OK && (!newest_first || steps.rising > 0))
        report_disorder(series);
    return status;
}

static bool number_rows(quark_series *series)
{
    if (!series->places)
        series->places = qk_alloc(series->rows, sizeof *series->places);
    for (size_t row = 0; series->places && row < series->rows; row++)
        series->places[row].number = (uint32_t)row + 1;
    return series->places != NULL;
}

quark_status qk_timeline_order(quark_series *series, quark_error *error)
{
    if (series->time.notation.kind == QK_TIME_NONE) {
        report_countdown(series);
        return number_rows(series) ? QUARK_OK : qk_no_memory(error);
    }
    size_t *order = qk_alloc(series->rows, sizeof *order);
    quark_status status = order ? rearrange(series, order, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = number_rows(series) ? drop_copies(series, order, error) : qk_no_memory(error);
    free(order);
    return status;
}
