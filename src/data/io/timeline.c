/* Joining the columns that tell the time into one instant for each row. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/dataset/names.h"
#include "data/io/timeline.h"
#include "data/time/calendar.h"
#include "data/time/dates.h"

/* A column of stamps of each sort; SIZE_MAX where there is none. */
typedef struct {
    size_t date, clock, month;
} stamp_columns;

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

static double part_at(const quark_series *series, const size_t *parts, qk_time_part part,
                      size_t row, double otherwise)
{
    return parts[part] == SIZE_MAX ? otherwise : series->columns[parts[part]].values[row];
}

static double year_at(const quark_series *series, const size_t *parts, size_t row)
{
    const qk_column *years = &series->columns[parts[QK_PART_YEAR]];
    return years->values[row] + (years->most >= 100 ? 0 : years->values[row] < 50 ? 2000 : 1900);
}

static double instant_from_parts(const quark_series *series, const size_t *parts,
                                 size_t month_names, size_t row)
{
    const double year = year_at(series, parts, row);
    const double day = part_at(series, parts, QK_PART_DAY, row, 1);
    const bool day_of_year =
        parts[QK_PART_DAY] != SIZE_MAX && series->columns[parts[QK_PART_DAY]].most > 31;
    if (month_names != SIZE_MAX && !day_of_year)
        return instant_of(year, series->columns[month_names].stamps[row].parts[1], day);
    if (parts[QK_PART_MONTH] != SIZE_MAX && !day_of_year)
        return instant_of(year, part_at(series, parts, QK_PART_MONTH, row, 1), day);
    return instant_of(year, 1, 1) + (day - 1) * QK_DAY;
}

/* Reads a cell such as "M01", "Q1", "IV" or "Week 5" into the stamp. */
static bool read_period(qk_stamp *stamp, const char *text)
{
    static const char *const quarters[] = {"I", "II", "III", "IV"};
    for (size_t q = 0; q < QK_COUNT(quarters); q++)
        if (strcmp(text, quarters[q]) == 0) {
            stamp->letter = 'P';
            stamp->parts[1] = (int16_t)(q + 1);
            return true;
        }
    size_t length = 0;
    while (qk_is_letter(text[length]))
        length++;
    const char *digits = text + length + strspn(text + length, " .");
    const size_t count = strspn(digits, "0123456789");
    stamp->letter = qk_period_letter(text, length);
    stamp->parts[1] = (int16_t)(count <= 2 ? strtol(digits, NULL, 10) : 0);
    return stamp->letter && stamp->parts[1] > 0 && stamp->parts[1] <= 53 && !digits[count];
}

/* A column of such cells, or SIZE_MAX. Series are also called M1 and S2, so its name counts too. */
static size_t find_period_labels(const quark_series *series)
{
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const size_t length = strlen(column->name);
        const bool named = qk_period_letter(column->name, length) ||
                           qk_word_in("periode|période|periodo|time", column->name, length);
        qk_stamp stamp;
        size_t row = 0;
        while (column->texts && row < series->rows &&
               read_period(&stamp, qk_column_word(column, row)) &&
               (named || !column->named || stamp.letter == 'Q'))
            row++;
        if (row == series->rows)
            return c;
    }
    return SIZE_MAX;
}

/* Whether every stamp is a whole year, such as FY2020 or 2020-21. */
static bool holds_years(const qk_stamp *stamps, size_t rows)
{
    for (const qk_stamp *stamp = stamps; stamp < stamps + rows; stamp++)
        if (stamp->form != QK_STAMP_PERIOD || stamp->letter ||
            (stamp->parts[1] && stamp->parts[1] != (stamp->parts[0] + 1) % 100))
            return false;
    return true;
}

/* The column that numbers the periods of a year, or SIZE_MAX. Its letter is 0 if its cells have
 * one. */
static size_t find_periods(char *letter, const quark_series *series, const size_t *parts)
{
    static const struct {
        qk_time_part part;
        char letter;
    } numbered[] = {{QK_PART_PERIOD, 'P'}, {QK_PART_QUARTER, 'Q'}, {QK_PART_WEEK, 'W'}};
    for (size_t i = QK_COUNT(numbered); i-- > 0;)
        if (parts[numbered[i].part] != SIZE_MAX) {
            *letter = numbered[i].letter;
            return parts[numbered[i].part];
        }
    return find_period_labels(series);
}

static void add_periods(qk_stamp *stamps, size_t rows, const qk_column *periods, char letter)
{
    for (size_t row = 0; row < rows; row++) {
        qk_stamp *stamp = &stamps[row];
        stamp->parts[2] = (int16_t)(stamp->parts[1] ? 2 : stamp->parts[2]);
        stamp->letter = letter;
        if (!letter)
            read_period(stamp, qk_column_word(periods, row));
        else if (isnan(periods->values[row]))
            stamp->form = QK_STAMP_NONE;
        else
            stamp->parts[1] = (int16_t)periods->values[row];
    }
}

/* Beside its months or quarters, a year is often written only where it changes. */
static void repeat_years(qk_column *years, size_t rows)
{
    for (size_t row = 1; row < rows; row++)
        if (isnan(years->values[row]) && !isnan(years->values[row - 1])) {
            years->values[row] = years->values[row - 1];
            years->missing--;
        }
}

/* Makes one column of stamps of packed numbers, or of a year and a period in two columns. */
static quark_status make_stamps(quark_series *series, const size_t *parts, stamp_columns *found,
                                quark_error *error)
{
    char letter = '\0';
    const size_t periods = find_periods(&letter, series, parts);
    const bool packed = parts[QK_PART_PACKED] != SIZE_MAX;
    const bool finer = parts[QK_PART_SERIAL] != SIZE_MAX || parts[QK_PART_DAY] != SIZE_MAX ||
                       parts[QK_PART_MONTH] != SIZE_MAX || found->month != SIZE_MAX;
    const bool joined = periods != SIZE_MAX && !finer && !packed;
    if ((finer || joined) && parts[QK_PART_YEAR] != SIZE_MAX &&
        3 * series->columns[parts[QK_PART_YEAR]].missing > series->rows)
        repeat_years(&series->columns[parts[QK_PART_YEAR]], series->rows);
    if (found->date == SIZE_MAX && (packed || (joined && parts[QK_PART_YEAR] != SIZE_MAX))) {
        found->date = parts[packed ? QK_PART_PACKED : QK_PART_YEAR];
        qk_column *column = &series->columns[found->date];
        column->stamps = qk_alloc(series->rows, sizeof *column->stamps);
        if (!column->stamps)
            return qk_no_memory(error);
        const double scale = qk_period_scale(column, series->rows);
        for (size_t row = 0; row < series->rows; row++) {
            const double value = column->values[row];
            if (packed)
                column->stamps[row] = qk_stamp_unpack(scale > 0 ? round(value * scale) : value);
            else if (!isnan(value))
                column->stamps[row] = (qk_stamp){.form = QK_STAMP_PERIOD,
                                                 .parts = {(int16_t)year_at(series, parts, row)}};
            column->stamps[row].separator = scale == 100 ? '.' : '\0';
        }
    }
    qk_stamp *stamps = found->date != SIZE_MAX ? series->columns[found->date].stamps : NULL;
    if (stamps && joined &&
        (found->date == parts[QK_PART_YEAR] || holds_years(stamps, series->rows)))
        add_periods(stamps, series->rows, &series->columns[periods], letter);
    if (stamps && periods != SIZE_MAX)
        series->columns[periods].role = QK_ROLE_TIME;
    return QUARK_OK;
}

/* Statistical offices list each year's average as one more period. */
static quark_status drop_annual_rows(quark_series *series, size_t column, quark_error *error)
{
    size_t *kept = qk_alloc(series->rows, sizeof *kept);
    if (!kept)
        return qk_no_memory(error);
    size_t count = 0;
    for (size_t row = 0; row < series->rows; row++)
        if (!qk_period_is_annual(&series->columns[column].stamps[row]))
            kept[count++] = row;
    const size_t dropped = count ? series->rows - count : 0;
    if (dropped)
        qk_series_warn(series,
                       "skipped %zu row%s of period M13 or Q05, which stands for a whole year",
                       dropped, qk_plural(dropped));
    const quark_status status = dropped ? qk_series_take(series, kept, count, error) : QUARK_OK;
    free(kept);
    return status;
}

static quark_status from_stamps(quark_series *series, const char *dates, quark_error *error)
{
    qk_timeline *time = &series->time;
    const qk_column *source = &series->columns[time->column];
    qk_date_column column = {source->name, source->stamps, series->rows, dates, false};
    const quark_status status = qk_dates_resolve(time->instants, &time->notation, &column, error);
    time->dates = column.order;
    if (column.doubtful)
        qk_series_warn(series,
                       "the dates in \"%s\" could be day-first or month-first, and were read %s; "
                       "--dates settles it",
                       column.name, column.order);
    return status == QUARK_OK ? drop_annual_rows(series, time->column, error) : status;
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
            series->time.notation.zoned = true;
        }
    }
}

static void from_numbers(quark_series *series, const size_t *parts, stamp_columns stamps)
{
    qk_timeline *time = &series->time;
    const bool days = parts[QK_PART_DAY] != SIZE_MAX;
    const bool months = parts[QK_PART_MONTH] != SIZE_MAX || stamps.month != SIZE_MAX;
    if (parts[QK_PART_SERIAL] != SIZE_MAX) {
        time->column = parts[QK_PART_SERIAL];
        time->notation.kind = QK_TIME_DATE;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = instant_of(1899, 12, 30) +
                                     round(series->columns[time->column].values[row] * QK_DAY);
    } else if (parts[QK_PART_YEAR] != SIZE_MAX && (days || months)) {
        time->column = parts[QK_PART_YEAR];
        time->notation.kind = months && !days ? QK_TIME_MONTH : QK_TIME_DATE;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = instant_from_parts(series, parts, stamps.month, row);
    } else if (parts[QK_PART_AXIS] != SIZE_MAX || parts[QK_PART_YEAR] != SIZE_MAX) {
        time->column = parts[parts[QK_PART_AXIS] != SIZE_MAX ? QK_PART_AXIS : QK_PART_YEAR];
        time->notation.kind = QK_TIME_NUMBER;
        for (size_t row = 0; row < series->rows; row++)
            time->instants[row].at = series->columns[time->column].values[row];
    } else if (stamps.clock != SIZE_MAX) {
        time->column = stamps.clock;
        time->notation.kind = QK_TIME_CLOCK;
        follow_clock(time->instants, series->columns[stamps.clock].stamps, series->rows);
    }
}

static void warn_if_unread_time(quark_series *series, const qk_column *column)
{
    if (column->role == QK_ROLE_TEXT &&
        qk_word_in("date|time|datetime|timestamp|datum|year|quarter|month|week|period",
                   column->name, strcspn(column->name, " ([")))
        qk_series_warn(series,
                       "\"%s\" holds no time that can be read (\"%s\" on %s %zu), so it "
                       "cannot show the order of the rows",
                       column->name, column->invalid[0].text, qk_series_line_word(series),
                       column->invalid[0].line);
}

static bool has_time(stamp_columns stamps, const size_t *parts)
{
    return stamps.date != SIZE_MAX || stamps.clock != SIZE_MAX || parts[QK_PART_YEAR] != SIZE_MAX ||
           parts[QK_PART_SERIAL] != SIZE_MAX || parts[QK_PART_AXIS] != SIZE_MAX;
}

quark_status qk_timeline_build(quark_series *series, const size_t parts[QK_PARTS],
                               const char *dates, quark_error *error)
{
    qk_timeline *time = &series->time;
    stamp_columns stamps = find_stamp_columns(series);
    quark_status status = make_stamps(series, parts, &stamps, error);
    if (status == QUARK_OK && has_time(stamps, parts)) {
        time->instants = qk_alloc(series->rows, sizeof *time->instants);
        time->column = stamps.date;
        if (!time->instants)
            return qk_no_memory(error);
        if (stamps.date != SIZE_MAX)
            status = from_stamps(series, dates, error);
        else
            from_numbers(series, parts, stamps);
    }
    if (time->notation.kind == QK_TIME_DATE)
        add_clock(series, parts, stamps.clock);
    for (size_t c = 0; c < series->count; c++) {
        warn_if_unread_time(series, &series->columns[c]);
        free(series->columns[c].stamps);
        series->columns[c].stamps = NULL;
    }
    return status;
}
