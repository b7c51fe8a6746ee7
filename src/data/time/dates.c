/* Settling day-first, month-first or year-first from a whole column. */
#include "data/time/dates.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/time/calendar.h"

typedef enum { DAY_FIRST, MONTH_FIRST, YEAR_FIRST, DATE_ORDERS } date_order;

static const char *const order_names[] = {"day-first", "month-first", "year-first"};

qk_step_counts qk_count_steps(const qk_instant *instants, size_t rows)
{
    qk_step_counts steps = {0};
    double previous = NAN;
    double previous_step = NAN;
    for (size_t row = 0; row < rows; row++) {
        if (isnan(instants[row].at))
            continue;
        const double step = instants[row].at - previous;
        steps.known++;
        steps.rising += step > 0;
        steps.falling += step < 0;
        previous = instants[row].at;
        if (step != 0) {
            steps.smooth += fabs(step - previous_step) <= 0.15 * fabs(step);
            previous_step = step;
        }
    }
    return steps;
}

/* The year may still be short. A month of 0 is no date. */
static qk_date date_of(const qk_stamp *stamp, date_order order)
{
    const int16_t *parts = stamp->parts;
    switch (stamp->form) {
    case QK_STAMP_DATE:
        return (qk_date){parts[0], parts[1], parts[2] ? parts[2] : 1};
    case QK_STAMP_PERIOD:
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
static int first_full_year(const qk_stamp *stamps, size_t rows, date_order order)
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

static qk_step_counts read_as(qk_instant *out, const qk_stamp *stamps, size_t rows,
                              date_order order)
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
    return qk_count_steps(out, rows);
}

static size_t steps_backwards(qk_step_counts steps)
{
    return qk_min(steps.rising, steps.falling);
}

/* Positive if `a` is the likelier: more real dates, then fewer steps backwards, then evener ones.
 */
static int compare(qk_step_counts a, qk_step_counts b)
{
    if (a.known != b.known)
        return a.known > b.known ? 1 : -1;
    if (steps_backwards(a) != steps_backwards(b))
        return steps_backwards(a) < steps_backwards(b) ? 1 : -1;
    return (a.smooth > b.smooth) - (a.smooth < b.smooth);
}

/* `usual` wins a tie. */
static quark_status settle(date_order *out, qk_instant *scratch, qk_date_column *column,
                           date_order usual, quark_error *error)
{
    qk_step_counts counts[DATE_ORDERS];
    *out = usual;
    for (date_order order = DAY_FIRST; order < DATE_ORDERS; order++)
        counts[order] = read_as(scratch, column->stamps, column->rows, order);
    for (date_order order = DAY_FIRST; order < DATE_ORDERS; order++)
        if (compare(counts[order], counts[*out]) > 0)
            *out = order;
    const qk_step_counts best = counts[*out];
    const qk_step_counts other = counts[*out == DAY_FIRST ? MONTH_FIRST : DAY_FIRST];
    if (*out == YEAR_FIRST || other.known < best.known || best.rising + best.falling == 0)
        return QUARK_OK;
    if (steps_backwards(best) > best.known / 10 + 1)
        return qk_bad_input(error,
                            "the dates in \"%s\" could be day-first or month-first, and are out of "
                            "order either way; say which with --dates",
                            column->name);
    column->doubtful = compare(best, other) == 0;
    return QUARK_OK;
}

quark_status qk_dates_resolve(qk_instant *out, qk_notation *notation, qk_date_column *column,
                              quark_error *error)
{
    const qk_stamp *stamps = column->stamps;
    const char *dates = column->order;
    size_t forms[QK_STAMP_FORMS] = {0};
    size_t with_day = 0;
    size_t slashes = 0;
    size_t same_month = 0;
    for (size_t row = 0; row < column->rows; row++) {
        forms[stamps[row].form]++;
        with_day += stamps[row].parts[2] != 0 || stamps[row].form == QK_STAMP_SHORT;
        slashes += stamps[row].separator == '/';
        same_month += row > 0 && stamps[row].form == QK_STAMP_NAMED &&
                      stamps[row].parts[1] == stamps[row - 1].parts[1];
        notation->zoned |= stamps[row].zoned;
    }
    column->order = NULL;
    if (2 * forms[QK_STAMP_PERIOD] > column->rows - forms[QK_STAMP_NONE]) {
        qk_periods_resolve(out, notation, stamps, column->rows);
        return QUARK_OK;
    }
    date_order order = YEAR_FIRST;
    quark_status status = QUARK_OK;
    if (forms[QK_STAMP_YEAR_LAST] + forms[QK_STAMP_SHORT] > 0) {
        if (dates)
            order = dates[0] == 'd' ? DAY_FIRST : dates[0] == 'm' ? MONTH_FIRST : YEAR_FIRST;
        else
            status = settle(&order, out, column, slashes ? MONTH_FIRST : DAY_FIRST, error);
        column->order = order_names[order];
    }
    notation->kind = with_day ? QK_TIME_DATE : QK_TIME_MONTH;
    /* In "Jan 20, Jan 21" the numbers are days of no stated year, which give no instant. */
    if (same_month > column->rows / 2)
        notation->kind = QK_TIME_NONE;
    read_as(out, stamps, column->rows, order);
    return status;
}
