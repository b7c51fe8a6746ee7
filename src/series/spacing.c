/* The step between rows: finding it, reporting where it fails, and continuing it. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "series/calendar.h"
#include "series/series.h"
#include "series/windows.h"

/* The step is judged from the last rows, which a forecast continues. */
enum { RECENT_ROWS = 1000, MOST_DECIMALS = 9 };

static const double MEAN_MONTH = 365.2425 / 12 * QK_DAY;

static long day_of(qk_instant instant)
{
    return (long)floor((instant.at + instant.zone) / QK_DAY);
}

static double clock_of(qk_instant instant)
{
    return instant.at + instant.zone - (double)day_of(instant) * QK_DAY;
}

static int days_to_month_end(qk_date date)
{
    return qk_days_in_month(date.year, date.month) - date.day;
}

/* The same day, or the first or last working day, or the middle. */
static bool same_place_in_month(qk_instant a, qk_instant b)
{
    const qk_date first = qk_date_of_day(day_of(a));
    const qk_date second = qk_date_of_day(day_of(b));
    return abs(first.day - second.day) <= 1 || (first.day <= 4 && second.day <= 4) ||
           (days_to_month_end(first) <= 3 && days_to_month_end(second) <= 3);
}

static int decimals_of(double value, int most)
{
    int decimals = 0;
    for (double unit = 1; decimals < most; decimals++, unit *= 10)
        if (fabs(value * unit - round(value * unit)) <= 4e-16 * fabs(value * unit))
            break;
    return decimals;
}

double qk_lower_median(double *values, size_t count)
{
    qk_sort_numbers(values, count);
    return count ? values[(count - 1) / 2] : 0;
}

/* The median; for a number, the mean of the steps near it, since 1/12 is written rounded. */
static double usual_step(const qk_timeline *time, const qk_instant *recent, size_t count)
{
    double steps[RECENT_ROWS];
    size_t found = 0;
    for (size_t i = 1; i < count; i++)
        if (recent[i].at > recent[i - 1].at)
            steps[found++] = recent[i].at - recent[i - 1].at;
    const double median = qk_lower_median(steps, found);
    if (time->kind != QK_TIME_NUMBER || median == 0)
        return median;
    double sum = 0;
    double near = 0;
    for (size_t i = 0; i < found; i++)
        if (fabs(steps[i] - median) < 0.4 * median) {
            sum += steps[i];
            near++;
        }
    return isfinite(sum) && near > 0 ? sum / near : 0;
}

static void find_calendar_step(qk_timeline *time, const qk_instant *recent, size_t count)
{
    size_t alike = 0;
    bool weekends = false;
    for (size_t i = 0; i < count; i++) {
        alike += i > 0 && same_place_in_month(recent[i - 1], recent[i]);
        weekends |= qk_weekday(day_of(recent[i])) >= 5;
    }
    const double months = time->step / MEAN_MONTH;
    if (months > 0.85 && fabs(months - round(months)) < 0.15 && 10 * alike >= 8 * (count - 1))
        time->months = (int)round(months);
    time->business =
        time->step == QK_DAY && !weekends && day_of(recent[count - 1]) - day_of(recent[0]) >= 7;
}

static void find_step(qk_timeline *time, size_t rows)
{
    qk_instant room[RECENT_ROWS] = {0};
    qk_instant *recent = room + RECENT_ROWS;
    for (size_t row = rows; row-- > 0 && recent > room;)
        if (!isnan(time->instants[row].at))
            *--recent = time->instants[row];
    const size_t count = (size_t)(room + RECENT_ROWS - recent);
    const int most = time->kind == QK_TIME_NUMBER ? MOST_DECIMALS : 6;
    for (size_t i = 0; i < count; i++) {
        const int decimals = decimals_of(recent[i].at, most);
        time->decimals = decimals > time->decimals ? decimals : time->decimals;
    }
    time->step = usual_step(time, recent, count);
    if (time->kind == QK_TIME_NUMBER)
        return;
    time->step = round(time->step * pow(10, time->decimals)) / pow(10, time->decimals);
    for (size_t row = 0; row < rows && !time->has_clock; row++)
        time->has_clock = !isnan(time->instants[row].at) && clock_of(time->instants[row]) != 0;
    if (time->kind != QK_TIME_CLOCK && time->step > 0 && count > 1)
        find_calendar_step(time, recent, count);
}

static double steps_between(const qk_timeline *time, qk_instant from, qk_instant to)
{
    if (time->business)
        return (double)(qk_business_day(day_of(to)) - qk_business_day(day_of(from)));
    return (to.at - from.at) / (time->months ? time->months * MEAN_MONTH : time->step);
}

static void report(quark_series *series, size_t count, size_t first, const char *what,
                   const char *where, const char *consequence)
{
    char stamp[QK_TIME_SIZE];
    if (count == 0)
        return;
    if (!qk_series_time(stamp, series, first) || !stamp[0])
        qk_format(stamp, sizeof stamp, "row %zu", first + 1);
    qk_series_warn(series, "\"%s\" has %zu %s%s, %s%s %s; %s",
                   series->columns[series->time.column].name, count, what, qk_plural(count),
                   count > 1 ? "the first " : "", where, stamp, consequence);
}

void qk_timeline_measure(quark_series *series)
{
    qk_timeline *time = &series->time;
    if (time->kind == QK_TIME_NONE)
        return;
    find_step(time, series->rows);
    size_t unknown = 0, first_unknown = 0, first_gap = 0, first_repeat = 0;
    for (size_t row = 0, previous = SIZE_MAX; row < series->rows; row++) {
        const qk_instant *instants = time->instants;
        if (isnan(instants[row].at)) {
            first_unknown = unknown++ ? first_unknown : row;
            continue;
        }
        if (previous != SIZE_MAX && instants[row].at == instants[previous].at)
            first_repeat = time->repeats++ ? first_repeat : row;
        else if (previous != SIZE_MAX && time->step > 0 &&
                 steps_between(time, instants[previous], instants[row]) >
                     (double)(row - previous) + 0.5)
            first_gap = time->gaps++ ? first_gap : previous;
        previous = row;
    }
    report(series, unknown, first_unknown, "unreadable time stamp", "in",
           "those rows keep their place");
    report(series, time->gaps, first_gap, "gap", "after", "rows are taken as evenly spaced");
    report(series, time->repeats, first_repeat, "repeated time stamp", "at",
           "every row is kept; if the file holds several series, keep one");
    if (unknown == series->rows)
        time->kind = QK_TIME_NONE;
}

/* A series at the ends of months stays there; one on the 30th takes the 28th in February. */
static long day_months_later(const qk_timeline *time, size_t last, long months)
{
    const qk_date from = qk_date_of_day(day_of(time->instants[last]));
    bool at_end = true;
    int day = from.day;
    for (size_t row = last - qk_min(last, 2); row <= last; row++) {
        if (isnan(time->instants[row].at))
            continue;
        const qk_date date = qk_date_of_day(day_of(time->instants[row]));
        at_end &= days_to_month_end(date) == 0;
        day = days_to_month_end(from) == 0 && date.day > day ? date.day : day;
    }
    const long month = from.month - 1 + months;
    qk_date to = {from.year + (int)(month / 12), (int)(month % 12) + 1, 1};
    const int length = qk_days_in_month(to.year, to.month);
    to.day = at_end || day > length ? length : day;
    return qk_date_to_day(to);
}

static qk_instant continued(const qk_timeline *time, size_t rows, size_t row)
{
    size_t last = rows - 1;
    while (last > 0 && isnan(time->instants[last].at))
        last--;
    qk_instant instant = time->instants[last];
    const double ahead = (double)(row - last) * time->step;
    const bool in_reach = time->kind == QK_TIME_NUMBER || ahead < 12 * MEAN_MONTH * QK_LAST_YEAR;
    if (time->step == 0 || !in_reach || isnan(instant.at))
        return (qk_instant){NAN, 0};
    const long steps = (long)(row - last);
    const long day = time->months || time->business ? day_of(instant) : 0;
    if (time->months)
        instant.at += (double)(day_months_later(time, last, steps * time->months) - day) * QK_DAY;
    else if (time->business)
        instant.at += (double)(qk_day_of_business_day(qk_business_day(day) + steps) - day) * QK_DAY;
    else
        instant.at += ahead;
    return instant;
}

/* ISO 8601 with a space, to the precision of the file's own stamps. */
static void write_instant(char text[QK_TIME_SIZE], const qk_timeline *time, qk_instant instant)
{
    const double unit = pow(10, time->decimals);
    const double whole = floor(instant.at + 0.5 / unit);
    const long fraction = lround((instant.at - whole) * unit);
    instant.at = whole;
    const qk_date date = qk_date_of_day(time->kind == QK_TIME_CLOCK ? 0 : day_of(instant));
    const int clock = (int)clock_of(instant);
    const int zone = (int)fabs(instant.zone) / QK_MINUTE;
    char pieces[4][20] = {""};
    if (time->kind != QK_TIME_CLOCK)
        qk_format(pieces[0], sizeof *pieces,
                  time->kind == QK_TIME_MONTH ? "%04d-%02d" : "%04d-%02d-%02d", date.year,
                  date.month, date.day);
    if (time->has_clock)
        qk_format(pieces[1], sizeof *pieces, "%s%02d:%02d:%02d", pieces[0][0] ? " " : "",
                  clock / QK_HOUR, clock / QK_MINUTE % 60, clock % 60);
    if (time->has_clock && time->decimals > 0)
        qk_format(pieces[2], sizeof *pieces, ".%0*ld", time->decimals, labs(fraction));
    if (time->has_clock && time->zoned)
        qk_format(pieces[3], sizeof *pieces, "%c%02d:%02d", instant.zone < 0 ? '-' : '+', zone / 60,
                  zone % 60);
    qk_format(text, QK_TIME_SIZE, "%s%s%s%s", pieces[0], pieces[1], pieces[2], pieces[3]);
}

bool qk_series_time(char text[QK_TIME_SIZE], const quark_series *series, size_t row)
{
    const qk_timeline *time = &series->time;
    text[0] = '\0';
    if (time->kind == QK_TIME_NONE)
        return false;
    const bool past_end = row >= series->rows;
    const qk_instant instant = past_end ? continued(time, series->rows, row) : time->instants[row];
    if (!isfinite(instant.at))
        return true;
    if (time->kind != QK_TIME_NUMBER)
        write_instant(text, time, instant);
    else if (fabs(instant.at) < 1e20 && time->decimals < MOST_DECIMALS)
        qk_format(text, QK_TIME_SIZE, "%.*f", time->decimals, instant.at);
    else
        qk_format(text, QK_TIME_SIZE, "%.15g", instant.at);
    return true;
}
