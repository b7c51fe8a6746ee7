/* Joining the columns that tell the time into one instant for each row. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "series/calendar.h"
#include "series/series.h"

/* A column of stamps of each sort; SIZE_MAX where there is none. */
typedef struct {
    size_t date, clock, month;
} stamp_columns;

qk_course qk_course_of(const qk_instant *instants, size_t rows)
{
    qk_course course = {0};
    double previous = NAN;
    double previous_step = NAN;
    for (size_t row = 0; row < rows; row++) {
        if (isnan(instants[row].at))
            continue;
        const double step = instants[row].at - previous;
        course.known++;
        course.rising += step > 0;
        course.falling += step < 0;
        previous = instants[row].at;
        if (step != 0) {
            course.smooth += fabs(step - previous_step) <= 0.15 * fabs(step);
            previous_step = step;
        }
    }
    return course;
}

/* 18.30.00 has the form of a short date. */
static double clock_of(const qk_stamp *stamp)
{
    const int16_t *parts = stamp->parts;
    if (stamp->form == QK_STAMP_CLOCK)
        return stamp->clock - stamp->zone * QK_MINUTE;
    const bool pointed = stamp->form == QK_STAMP_SHORT && stamp->separator == '.' &&
                         stamp->clock == 0 && parts[0] <= 24 && parts[1] < 60 && parts[2] < 60;
    return pointed ? (double)(parts[0] * QK_HOUR + parts[1] * QK_MINUTE + parts[2]) : NAN;
}

/* A column that could be either is a clock if some cell has a zero where a date cannot. */
static size_t *sort_of(stamp_columns *found, const qk_stamp *stamps, size_t rows)
{
    size_t known = 0, clocks = 0, only_clocks = 0, months = 0;
    for (size_t row = 0; row < rows; row++) {
        const qk_stamp *stamp = &stamps[row];
        const bool clock = !isnan(clock_of(stamp));
        known += stamp->form != QK_STAMP_NONE;
        months += stamp->form == QK_STAMP_MONTH;
        clocks += clock;
        only_clocks += clock && (!stamp->parts[0] || !stamp->parts[1] || stamp->parts[1] > 12);
    }
    if (months > known / 2)
        return &found->month;
    const bool clock =
        clocks >= known - known / 10 && (only_clocks > known / 10 || found->date != SIZE_MAX);
    return clock ? &found->clock : &found->date;
}

static size_t count_changes(const qk_stamp *stamps, size_t rows)
{
    size_t changes = 0;
    for (size_t row = 1; row < rows; row++)
        changes += stamps[row].clock != stamps[row - 1].clock ||
                   memcmp(stamps[row].parts, stamps[row - 1].parts, sizeof stamps->parts) != 0;
    return changes;
}

/* Of two columns of a sort the first counts, unless it changes far less often, as a date of issue.
 */
static stamp_columns find_stamp_columns(const quark_series *series)
{
    stamp_columns found = {SIZE_MAX, SIZE_MAX, SIZE_MAX};
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].stamps) {
            size_t *place = sort_of(&found, series->columns[c].stamps, series->rows);
            if (*place == SIZE_MAX ||
                count_changes(series->columns[c].stamps, series->rows) >
                    2 * count_changes(series->columns[*place].stamps, series->rows))
                *place = c;
        }
    return found;
}

static double instant_of(double year, double month, double day)
{
    if (!(fabs(year) <= QK_LAST_YEAR && fabs(month) <= 12 && fabs(day) <= 31))
        return NAN;
    const qk_date date = {(int)year, (int)month, (int)day};
    return qk_date_is_real(date) ? (double)qk_date_to_day(date) * QK_DAY : NAN;
}

double qk_unpack_date(double number)
{
    static const double limits[] = {12, 31, 24, 59, 59};
    double parts[] = {1, 1, 0, 0, 0};
    if (!(number >= 1e5 && number < 1e14) || number != floor(number))
        return NAN;
    size_t count = 0;
    for (double size = 1e4; size <= number; size *= 100)
        count++;
    while (count-- > 0) {
        parts[count] = fmod(number, 100);
        number = floor(number / 100);
        if (parts[count] > limits[count])
            return NAN;
    }
    if (number < 1600 || number > 2200)
        return NAN;
    return instant_of(number, parts[0], parts[1]) + parts[2] * QK_HOUR + parts[3] * QK_MINUTE +
           parts[4];
}

static double part_at(const quark_series *series, const size_t *parts, qk_part part, size_t row,
                      double otherwise)
{
    return parts[part] == SIZE_MAX ? otherwise : series->columns[parts[part]].values[row];
}

static double instant_from_parts(const quark_series *series, const size_t *parts,
                                 size_t month_names, size_t row)
{
    double year = part_at(series, parts, QK_PART_YEAR, row, NAN);
    if (series->columns[parts[QK_PART_YEAR]].most < 100)
        year += year < 50 ? 2000 : 1900;
    const double day = part_at(series, parts, QK_PART_DAY, row, 1);
    const bool day_of_year =
        parts[QK_PART_DAY] != SIZE_MAX && series->columns[parts[QK_PART_DAY]].most > 31;
    if (month_names != SIZE_MAX && !day_of_year)
        return instant_of(year, series->columns[month_names].stamps[row].parts[1], day);
    if (parts[QK_PART_MONTH] != SIZE_MAX && !day_of_year)
        return instant_of(year, part_at(series, parts, QK_PART_MONTH, row, 1), day);
    if (parts[QK_PART_DAY] != SIZE_MAX)
        return instant_of(year, 1, 1) + (day - 1) * QK_DAY;
    if (parts[QK_PART_QUARTER] != SIZE_MAX)
        return instant_of(year, 3 * part_at(series, parts, QK_PART_QUARTER, row, 1) - 2, 1);
    const double fourth = instant_of(year, 1, 4); /* is in week 1 */
    const double days = 7 * (part_at(series, parts, QK_PART_WEEK, row, 1) - 1);
    return isnan(fourth) ? NAN : fourth + (days - qk_weekday((long)(fourth / QK_DAY))) * QK_DAY;
}

/* Hours past 24 are hhmm. */
static double clock_from_parts(const quark_series *series, const size_t *parts, size_t row)
{
    const double hour = part_at(series, parts, QK_PART_HOUR, row, 0);
    const bool packed = series->columns[parts[QK_PART_HOUR]].most > 24;
    return (packed ? floor(hour / 100) * QK_HOUR + fmod(hour, 100) * QK_MINUTE : hour * QK_HOUR) +
           part_at(series, parts, QK_PART_MINUTE, row, 0) * QK_MINUTE +
           part_at(series, parts, QK_PART_SECOND, row, 0);
}

/* Without a date, each time of day is taken to be the one nearest to the row before. */
static void follow_clock(qk_instant *instants, const qk_stamp *stamps, size_t rows)
{
    double previous = NAN;
    for (size_t row = 0; row < rows; row++) {
        const double clock = clock_of(&stamps[row]);
        instants[row].at =
            isnan(previous) ? clock : clock + QK_DAY * round((previous - clock) / QK_DAY);
        previous = isnan(clock) ? previous : instants[row].at;
    }
}

/* Dates at midnight take their time of day from other columns. */
static void add_clock(quark_series *series, const size_t *parts, size_t clock)
{
    qk_instant *instants = series->time.instants;
    if (clock == SIZE_MAX && parts[QK_PART_HOUR] == SIZE_MAX)
        return;
    for (size_t row = 0; row < series->rows; row++)
        if (fabs(fmod(instants[row].at + instants[row].zone, QK_DAY)) > 0)
            return;
    for (size_t row = 0; row < series->rows; row++) {
        const qk_stamp *stamp = clock == SIZE_MAX ? NULL : &series->columns[clock].stamps[row];
        instants[row].at += stamp ? clock_of(stamp) : clock_from_parts(series, parts, row);
        if (stamp && stamp->zoned) {
            instants[row].zone = stamp->zone * QK_MINUTE;
            series->time.zoned = true;
        }
    }
}

static void from_numbers(quark_series *series, const size_t *parts, stamp_columns stamps)
{
    qk_timeline *time = &series->time;
    const bool days = parts[QK_PART_DAY] != SIZE_MAX;
    const bool months = parts[QK_PART_MONTH] != SIZE_MAX || stamps.month != SIZE_MAX ||
                        parts[QK_PART_QUARTER] != SIZE_MAX;
    if (parts[QK_PART_PACKED] != SIZE_MAX) {
        time->column = parts[QK_PART_PACKED];
        const qk_column *column = &series->columns[time->column];
        time->kind = column->most < 1e6 ? QK_TIME_MONTH : QK_TIME_DATE;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = qk_unpack_date(column->values[row]);
    } else if (parts[QK_PART_SERIAL] != SIZE_MAX) {
        time->column = parts[QK_PART_SERIAL];
        time->kind = QK_TIME_DATE;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = instant_of(1899, 12, 30) +
                                     round(series->columns[time->column].values[row] * QK_DAY);
    } else if (parts[QK_PART_YEAR] != SIZE_MAX &&
               (days || months || parts[QK_PART_WEEK] != SIZE_MAX)) {
        time->column = parts[QK_PART_YEAR];
        time->kind = months && !days ? QK_TIME_MONTH : QK_TIME_DATE;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = instant_from_parts(series, parts, stamps.month, row);
    } else if (parts[QK_PART_AXIS] != SIZE_MAX || parts[QK_PART_YEAR] != SIZE_MAX) {
        time->column = parts[parts[QK_PART_AXIS] != SIZE_MAX ? QK_PART_AXIS : QK_PART_YEAR];
        time->kind = QK_TIME_NUMBER;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = series->columns[time->column].values[row];
    } else if (stamps.clock != SIZE_MAX) {
        time->column = stamps.clock;
        time->kind = QK_TIME_CLOCK;
        follow_clock(time->instants, series->columns[stamps.clock].stamps, series->rows);
    }
}

static bool has_time(stamp_columns stamps, const size_t *parts)
{
    return stamps.date != SIZE_MAX || stamps.clock != SIZE_MAX || parts[QK_PART_YEAR] != SIZE_MAX ||
           parts[QK_PART_PACKED] != SIZE_MAX || parts[QK_PART_SERIAL] != SIZE_MAX ||
           parts[QK_PART_AXIS] != SIZE_MAX;
}

quark_status qk_timeline_build(quark_series *series, const size_t parts[QK_PARTS],
                               const char *dates, quark_error *error)
{
    qk_timeline *time = &series->time;
    const stamp_columns stamps = find_stamp_columns(series);
    quark_status status = QUARK_OK;
    if (has_time(stamps, parts)) {
        time->instants = qk_alloc(series->rows, sizeof *time->instants);
        time->column = stamps.date;
        if (!time->instants)
            return qk_no_memory(error);
        if (stamps.date != SIZE_MAX)
            status = qk_dates_resolve(time, series, stamps.date, dates, error);
        else
            from_numbers(series, parts, stamps);
    }
    if (time->kind == QK_TIME_DATE)
        add_clock(series, parts, stamps.clock);
    for (size_t c = 0; c < series->count; c++) {
        free(series->columns[c].stamps);
        series->columns[c].stamps = NULL;
    }
    return status;
}
