/* Settling day-first, month-first or year-first from a whole column. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "series/calendar.h"
#include "series/series.h"

typedef enum { DAY_FIRST, MONTH_FIRST, YEAR_FIRST, READINGS } reading;

static const char *const reading_names[] = {"day-first", "month-first", "year-first"};

/* The year may still be short. A month of 0 is no date. */
static qk_date date_of(const qk_stamp *stamp, reading order)
{
    const int16_t *parts = stamp->parts;
    switch (stamp->form) {
    case QK_STAMP_DATE:
        return (qk_date){parts[0], parts[1], parts[2] ? parts[2] : 1};
    case QK_STAMP_NAMED:
        return (qk_date){parts[0], parts[1], 1};
    case QK_STAMP_SHORT:
    case QK_STAMP_YEAR_LAST:
        if (order == YEAR_FIRST)
            return (qk_date){parts[0], stamp->short_year ? parts[1] : 0, parts[2]};
        return (qk_date){parts[2], parts[order == DAY_FIRST], parts[order != DAY_FIRST]};
    default:
        return (qk_date){0};
    }
}

/* The year with those last two digits that is nearest to `near`. */
static int nearest_year(int short_year, int near)
{
    return near + ((short_year - near % 100 + 250) % 100) - 50;
}

/* Short years run on from row to row, across a century if need be, and end between 1950 and 2049.
 * Returns the first. */
static int first_full_year(const qk_stamp *stamps, size_t rows, reading order)
{
    enum { START = 5000, LAST_YEAR = 2049 };
    int first = 0;
    int year = START;
    int latest = 0;
    for (size_t row = 0; row < rows && year > 100 && year < QK_LAST_YEAR; row++) {
        if (!stamps[row].short_year)
            continue;
        year = nearest_year(date_of(&stamps[row], order).year, year);
        first = first ? first : year;
        latest = year > latest ? year : latest;
    }
    return first - (latest - LAST_YEAR + 99) / 100 * 100;
}

static qk_course read_as(qk_instant *out, const qk_stamp *stamps, size_t rows, reading order)
{
    int year = first_full_year(stamps, rows, order);
    for (size_t row = 0; row < rows; row++) {
        qk_date date = date_of(&stamps[row], order);
        if (stamps[row].short_year)
            date.year = nearest_year(date.year, year);
        const bool real = qk_date_is_real(date);
        year = real ? date.year : year;
        out[row].zone = stamps[row].zone * QK_MINUTE;
        out[row].at =
            real ? (double)qk_date_to_day(date) * QK_DAY + stamps[row].clock - out[row].zone : NAN;
    }
    return qk_course_of(out, rows);
}

static size_t against_the_flow(qk_course course)
{
    return qk_min(course.rising, course.falling);
}

/* Positive if `a` is the likelier: more real dates, then fewer steps backwards, then evener ones.
 */
static int compare(qk_course a, qk_course b)
{
    if (a.known != b.known)
        return a.known > b.known ? 1 : -1;
    if (against_the_flow(a) != against_the_flow(b))
        return against_the_flow(a) < against_the_flow(b) ? 1 : -1;
    return (a.smooth > b.smooth) - (a.smooth < b.smooth);
}

/* `usual` wins a tie. */
static quark_status settle(reading *out, qk_instant *scratch, quark_series *series,
                           const qk_column *column, reading usual, quark_error *error)
{
    qk_course courses[READINGS];
    *out = usual;
    for (reading order = DAY_FIRST; order < READINGS; order++)
        courses[order] = read_as(scratch, column->stamps, series->rows, order);
    for (reading order = DAY_FIRST; order < READINGS; order++)
        if (compare(courses[order], courses[*out]) > 0)
            *out = order;
    const qk_course best = courses[*out];
    const qk_course rival = courses[*out == DAY_FIRST ? MONTH_FIRST : DAY_FIRST];
    if (*out == YEAR_FIRST || rival.known < best.known || best.rising + best.falling == 0)
        return QUARK_OK;
    if (against_the_flow(best) > best.known / 10 + 1)
        return qk_bad_input(error,
                            "the dates in \"%s\" could be day-first or month-first, and are out of "
                            "order either way; say which with --dates",
                            column->name);
    if (compare(best, rival) == 0)
        qk_series_warn(series,
                       "the dates in \"%s\" could be day-first or month-first, and were read %s; "
                       "--dates settles it",
                       column->name, reading_names[*out]);
    return QUARK_OK;
}

quark_status qk_dates_resolve(qk_timeline *time, quark_series *series, size_t column,
                              const char *dates, quark_error *error)
{
    const qk_stamp *stamps = series->columns[column].stamps;
    size_t forms[QK_STAMP_FORMS] = {0};
    size_t with_day = 0;
    size_t slashes = 0;
    size_t same_month = 0;
    for (size_t row = 0; row < series->rows; row++) {
        forms[stamps[row].form]++;
        with_day += stamps[row].parts[2] != 0 || stamps[row].form == QK_STAMP_SHORT;
        slashes += stamps[row].separator == '/';
        same_month += row > 0 && stamps[row].form == QK_STAMP_NAMED &&
                      stamps[row].parts[1] == stamps[row - 1].parts[1];
        time->zoned |= stamps[row].zoned;
    }
    reading order = YEAR_FIRST;
    quark_status status = QUARK_OK;
    if (forms[QK_STAMP_YEAR_LAST] + forms[QK_STAMP_SHORT] > 0) {
        if (dates)
            order = dates[0] == 'd' ? DAY_FIRST : dates[0] == 'm' ? MONTH_FIRST : YEAR_FIRST;
        else
            status = settle(&order, time->instants, series, &series->columns[column],
                            slashes ? MONTH_FIRST : DAY_FIRST, error);
        time->dates = reading_names[order];
    }
    time->kind = with_day ? QK_TIME_DATE : QK_TIME_MONTH;
    /* In "Jan 20, Jan 21" the numbers are days of no stated year, which give no instant. */
    if (same_month > series->rows / 2)
        time->kind = QK_TIME_NONE;
    read_as(time->instants, stamps, series->rows, order);
    return status;
}
