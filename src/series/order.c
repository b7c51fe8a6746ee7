/* Putting the oldest row first. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "series/series.h"

static void gather(void *items, void *scratch, size_t size, const size_t *order, size_t rows)
{
    for (size_t row = 0; row < rows; row++)
        memcpy((char *)scratch + row * size, (char *)items + order[row] * size, size);
    memcpy(items, scratch, rows * size);
}

static void rearrange(quark_series *series, const size_t *order, qk_instant *scratch)
{
    gather(series->time.instants, scratch, sizeof *scratch, order, series->rows);
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].values)
            gather(series->columns[c].values, scratch, sizeof(double), order, series->rows);
}

static int by_instant(const void *a, const void *b, void *user)
{
    const qk_instant *instants = user;
    const double first = instants[*(const size_t *)a].at;
    const double second = instants[*(const size_t *)b].at;
    return (first > second) - (first < second);
}

/* Sorting would interleave stacked series and the hour that summer time repeats, and would move a
 * row whose stamp is mistyped. So the stamps must be distinct, and be evener for it or be far out
 * of order. Plain numbers may be dates in disguise, such as 01.2020, and must come out even. */
static bool sort_if_sound(quark_series *series, qk_course course, size_t *order,
                          qk_instant *scratch)
{
    const size_t rows = series->rows;
    if (course.known < rows || series->time.kind == QK_TIME_CLOCK)
        return false;
    for (size_t row = 0; row < rows; row++)
        order[row] = row;
    qsort_r(order, rows, sizeof *order, by_instant, series->time.instants);
    for (size_t row = 0; row < rows; row++)
        scratch[row] = series->time.instants[order[row]];
    const qk_course sorted = qk_course_of(scratch, rows);
    const bool helps = series->time.kind == QK_TIME_NUMBER
                           ? sorted.smooth + 2 >= rows - rows / 100
                           : sorted.smooth > course.smooth || course.falling > rows / 10;
    if (sorted.rising < rows - 1 || !helps)
        return false;
    rearrange(series, order, scratch);
    return true;
}

static void reverse(quark_series *series, size_t *order, qk_instant *scratch)
{
    for (size_t row = 0; row < series->rows; row++)
        order[row] = series->rows - 1 - row;
    rearrange(series, order, scratch);
}

static void report_disorder(quark_series *series)
{
    const qk_instant *instants = series->time.instants;
    const size_t steps = qk_course_of(instants, series->rows).falling;
    size_t row = 0;
    for (double latest = -INFINITY; row + 1 < series->rows && !(instants[row].at < latest); row++)
        latest = fmax(latest, instants[row].at);
    qk_series_warn(series,
                   "time goes backwards in \"%s\" %zu time%s, first at row %zu, and the rows were "
                   "not sorted; if the file holds several series, keep one",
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

quark_status qk_timeline_order(quark_series *series, quark_error *error)
{
    qk_timeline *time = &series->time;
    if (time->kind == QK_TIME_NONE) {
        report_countdown(series);
        return QUARK_OK;
    }
    const qk_course course = qk_course_of(time->instants, series->rows);
    time->order = "oldest first";
    if (course.falling == 0)
        return QUARK_OK;
    size_t *order = qk_alloc(series->rows, sizeof *order);
    qk_instant *scratch = qk_alloc(series->rows, sizeof *scratch);
    const bool sound = order && scratch;
    if (sound && course.rising > 0 && sort_if_sound(series, course, order, scratch)) {
        time->order = "sorted";
        qk_series_warn(series, "the rows were out of order, and were sorted by \"%s\"",
                       series->columns[time->column].name);
    } else if (sound) {
        const bool newest_first = course.rising <= course.falling / 10;
        if (newest_first) {
            reverse(series, order, scratch);
            time->order = "newest first";
        }
        if (!newest_first || course.rising > 0)
            report_disorder(series);
    }
    free(order);
    free(scratch);
    return sound ? QUARK_OK : qk_no_memory(error);
}
