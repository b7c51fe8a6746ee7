/* Telling columns of years, times and row numbers from data, by their names and their values. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "data/dataset/names.h"
#include "data/io/timeline.h"
#include "data/time/dates.h"

enum { FEWEST_ROWS_TO_JUDGE = 4 };

typedef struct {
    size_t steps, rising, falling;
    size_t even;  /* steps within a tenth of the usual one */
    size_t exact; /* steps that equal it but for rounding */
    double step;  /* the usual one */
    bool whole;   /* every value is an integer */
} step_profile;

static double usual_step(const double *values, size_t rows)
{
    double steps[31];
    size_t count = 0;
    for (size_t row = 1; row < rows && count < QK_COUNT(steps); row++)
        if (fabs(values[row] - values[row - 1]) > 0)
            steps[count++] = values[row] - values[row - 1];
    return qk_lower_median(steps, count);
}

/* Gives up once the values are clearly data: fractions that move both ways. */
static step_profile profile_of(const qk_column *column, size_t rows)
{
    step_profile found = {.step = usual_step(column->values, rows), .whole = true};
    const double rounding = 1e-9 * fmax(fabs(column->least), fabs(column->most));
    double previous = NAN;
    for (size_t row = 0; row < rows; row++) {
        const double value = column->values[row];
        if (isnan(value))
            continue;
        const double deviation = fabs(value - previous - found.step);
        found.steps += isnan(previous) ? 0U : 1U;
        found.rising += value > previous;
        found.falling += value < previous;
        found.even += deviation <= 0.1 * fabs(found.step);
        found.exact += deviation <= fmin(rounding, 0.1 * fabs(found.step));
        found.whole = found.whole && value == floor(value);
        previous = value;
        if (!found.whole && qk_min(found.rising, found.falling) > qk_min(rows / 10, 1000))
            break;
    }
    return found;
}

static bool nearly_all(size_t count, size_t total)
{
    return count >= total - total / 10;
}

static bool is_monotone(step_profile values)
{
    const size_t moves = values.rising + values.falling;
    return moves > 0 && nearly_all(qk_max(values.rising, values.falling), moves);
}

static bool is_within(const qk_column *column, double least, double most)
{
    return column->least >= least && column->most <= most;
}

/* The length without a unit in brackets, as in "Time (s)". */
static size_t bare_length(const char *name)
{
    size_t length = strcspn(name, "([");
    while (length > 0 && name[length - 1] == ' ')
        length--;
    return length;
}

static bool is_called(const qk_column *column, const char *names)
{
    return qk_word_in(names, column->name, bare_length(column->name));
}

/* Whether two neighbouring characters belong to one word. "UnixTime" has two. */
static bool is_joined(char before, char after)
{
    const bool hump = before >= 'a' && before <= 'z' && after >= 'A' && after <= 'Z';
    return qk_is_letter(before) && qk_is_letter(after) && !hump;
}

/* Whether the name's first or last word is one of `words`. */
static bool mentions(const qk_column *column, const char *words)
{
    const char *name = column->name;
    const size_t end = bare_length(name);
    if (end == 0)
        return false;
    size_t first_end = 1;
    size_t last_start = end - 1;
    while (is_joined(name[first_end - 1], name[first_end]))
        first_end++;
    while (last_start > 0 && is_joined(name[last_start - 1], name[last_start]))
        last_start--;
    return qk_word_in(words, name, first_end) ||
           qk_word_in(words, name + last_start, end - last_start);
}

static const struct {
    const char *names;
    double least, most;
} calendar_parts[] = {
    [QK_PART_YEAR] =
        {"year|yr|fy|fiscal year|fiscal_year|yyyy|yy|jahr|année|annee|año|ano|anno|jaar|rok|год|年",
         0, 9999},
    [QK_PART_MONTH] = {"month|mon|mo|mnth|monat|mois|mes|mês|mese|maand|месяц|月", 1, 12},
    [QK_PART_DAY] = {"day|dy|dd|doy|dayofyear|day_of_year|dayofmonth|day_of_month|"
                     "tag|jour|día|dia|giorno|dag|день|日",
                     0, 366},
    [QK_PART_HOUR] = {"hour|hr|hh|hhmm|stunde|heure|hora|ora|uur|час", 0, 2400},
    [QK_PART_MINUTE] = {"minute|minuto", 0, 59},
    [QK_PART_SECOND] = {"second|sekunde", 0, 60},
    [QK_PART_QUARTER] = {"quarter|qtr|quartal|trimestre", 1, 4},
    [QK_PART_WEEK] = {"week|wk|weekofyear|week_of_year|woche|semaine|semana", 0, 53},
    [QK_PART_PERIOD] = {"period|periode|période|periodo|half|semester", 1, 53},
};

static bool fits_part(const qk_column *column, step_profile values, qk_time_part part)
{
    return values.whole && is_within(column, calendar_parts[part].least, calendar_parts[part].most);
}

/* A column right after a year, month, day or hour is the next part if it moves, nearly always one
 * way, where the part before it stands still. So do the ids of series that take turns, but they
 * start again before the part's usual end, or have a name that says what they are. */
static bool continues(const quark_series *series, size_t index, step_profile values,
                      qk_time_part part)
{
    static const double usual_end[] = {[QK_PART_MONTH] = 12, 28, 18, 30, 30};
    const qk_column *column = &series->columns[index];
    const double *before = series->columns[index - 1].values;
    size_t still = 0, rising = 0, falling = 0, by_one = 0;
    for (size_t row = 1; row < series->rows; row++)
        if (before[row] == before[row - 1]) {
            still++;
            rising += column->values[row] > column->values[row - 1];
            falling += column->values[row] < column->values[row - 1];
            by_one += fabs(column->values[row] - column->values[row - 1]) == 1;
        }
    const bool restarts = qk_min(values.rising, values.falling) > 1;
    const bool from_start = column->least <= 1, to_end = column->most >= usual_end[part];
    const bool worded = column->named && strlen(column->name) > 3;
    if (qk_names_a_series(column) ||
        (restarts &&
         (worded ? !from_start || !to_end : from_start && !to_end && 2 * by_one > still)))
        return false;
    const double most = part == QK_PART_DAY ? 31 : part == QK_PART_HOUR ? 24 : INFINITY;
    const bool constant_month = part == QK_PART_MONTH && column->least == column->most &&
                                (!column->named || is_called(column, "m|mm"));
    return fits_part(column, values, part) && column->most <= most && still > series->rows / 3 &&
           (constant_month ||
            (rising + falling > 0 && qk_min(rising, falling) <= (rising + falling) / 50));
}

static bool is_packed_date(const qk_column *column, size_t rows)
{
    size_t dates = 0;
    for (size_t row = 0; row < rows && nearly_all(dates + column->missing + rows - row, rows);
         row++)
        dates += qk_stamp_unpack(column->values[row]).form != QK_STAMP_NONE;
    return nearly_all(dates + column->missing, rows) && dates > 0 &&
           column->most < 10 * column->least;
}

/* Decimal years fill the whole year, and start it at .0. */
double qk_period_scale(const qk_column *column, size_t rows)
{
    const bool years = is_within(column, 1600, 2200) && floor(column->least) < floor(column->most);
    for (double scale = 10; years && scale <= 100; scale *= 10) {
        size_t periods = 0, steps = 0;
        for (size_t row = 0; row < rows; row++) {
            const double value = column->values[row] * scale, period = fmod(round(value), scale);
            periods += fabs(value - round(value)) < 1e-6 && period >= 1 &&
                       period <= (scale == 10 ? 4 : 53);
            steps += row > 0 && round(fabs(value - column->values[row - 1] * scale)) == 1;
        }
        if (periods + column->missing == rows && 3 * steps > rows)
            return scale;
    }
    return 0;
}

static bool is_epoch(const qk_column *column)
{
    return qk_epoch_unit(column) > 0;
}

/* "t", "t_s" or "t [ms]". A capital T is more often a temperature. */
static bool is_plain_t(const qk_column *column)
{
    return column->name[0] == 't' && is_called(column, "t|t_s|t_sec|t_ms|t_us|t_ns|t_min|t_h");
}

/* The part that the name suggests and the values bear out, or QK_PARTS. */
static qk_time_part part_by_name(const quark_series *series, size_t index, step_profile values,
                                 bool has_years)
{
    static const char certain[] = "date|datum|fecha|datetime|timestamp|epoch|unixtime|year|ds";
    static const char likely[] = "date|datum|time|zeit|temps|tiempo|datetime|timestamp|epoch|unix|"
                                 "unixtime|elapsed|jd|mjd|period|millis";
    static const char units[] = "t|ts|dt|s|ms|sec|secs|second|seconds|minute|minutes|hour|hours|"
                                "day|days|week|weeks|month|months|year|years";
    const qk_column *column = &series->columns[index];
    const bool monotone = is_monotone(values);
    const bool steady = monotone && nearly_all(values.even, values.steps);
    const bool timely =
        is_called(column, certain) ||
        (column->timed && (column->index || (monotone && series->count > 1))) ||
        (mentions(column, likely) && (monotone || is_epoch(column))) ||
        (mentions(column, units) && (steady || (index == 0 && monotone && is_epoch(column)))) ||
        (index == 0 && is_plain_t(column) && monotone && values.falling == 0);
    const bool packed_name =
        is_called(column, "yearweek|yearmonth|yearquarter|yyyyww|yyyymm|yyyyq|epiweek|isoweek") ||
        (mentions(column, "year|quarter|month|week") && monotone);
    if (((timely || packed_name) && is_packed_date(column, series->rows)) ||
        ((timely || packed_name || index == 0) && qk_period_scale(column, series->rows) > 0))
        return QK_PART_PACKED;
    if (is_called(column, "date|datum|fecha|datetime") && is_within(column, 1e4, 55000))
        return QK_PART_SERIAL;
    for (qk_time_part part = QK_PART_YEAR; part < QK_COUNT(calendar_parts); part++)
        if (is_called(column, calendar_parts[part].names) && fits_part(column, values, part) &&
            (part != QK_PART_PERIOD || has_years) &&
            (!is_called(column, "hr|dd") ||
             column->most <= 31)) /* or a pulse, or a wind direction */
            return part;
    return timely ? QK_PART_AXIS : QK_PARTS;
}

static qk_time_part part_by_values(const quark_series *series, size_t index, step_profile values)
{
    const qk_column *column = &series->columns[index];
    const bool years = is_within(column, 1600, 2200);
    const bool one_way = qk_min(values.rising, values.falling) == 0;
    if (years && values.whole && one_way && fabs(values.step) <= 1 &&
        column->most - column->least <= 1.2 * (double)(values.rising + values.falling) &&
        (values.step != 0 || (index == 0 && !column->named)))
        return QK_PART_YEAR;
    if (!is_monotone(values))
        return QK_PARTS;
    /* Shorter numbers that start like a year may well be counts. */
    const bool long_enough = column->least > 1e7 || (index == 0 && is_within(column, 1e5, 1e6));
    if (long_enough && is_packed_date(column, series->rows))
        return QK_PART_PACKED;
    const bool steady = nearly_all(values.even, values.steps);
    if (is_epoch(column) &&
        ((index == 0 && !column->named) || nearly_all(values.exact, values.steps)))
        return QK_PART_AXIS;
    return years && steady && fabs(values.step) <= 10 ? QK_PART_AXIS : QK_PARTS;
}

static bool is_counter_by_name(const quark_series *series, size_t index, step_profile values)
{
    static const char names[] = "index|idx|id|row|rows|rownames|record|rec|no|no.|nr|nr.|n|i|#|obs|"
                                "step|sample|frame|instant|iteration|seq|level_0";
    const qk_column *column = &series->columns[index];
    const bool unnamed = index == 0 && !column->named && series->origin.header_line != 0;
    return values.whole && series->count > 1 &&
           (unnamed || strncmp(column->name, "Unnamed: 0", 10) == 0 ||
            (is_called(column, names) && is_monotone(values) &&
             nearly_all(values.rising + values.falling, values.steps)));
}

/* Whether the values keep to a straight line but for the last digit that the largest of them have,
 * which is finer than their step. */
static bool is_rounded_line(const qk_column *column, size_t rows)
{
    const double *values = column->values;
    const double step = (values[rows - 1] - values[0]) / (double)(rows - 1);
    const double largest = fmax(fabs(column->least), fabs(column->most));
    const double decade = pow(10, floor(log10(largest)));
    double digit = decade, furthest = 0;
    for (size_t row = 0; row < rows; row++) {
        while (fabs(values[row]) >= decade && digit > 1e-12 * decade &&
               fabs(remainder(values[row], digit)) > 1e-13 * decade)
            digit /= 10;
        furthest = fmax(furthest, fabs(values[row] - values[0] - (double)row * step));
    }
    return rows >= 20 && furthest <= digit && digit <= fabs(step) / 2;
}

/* Steps of 1 anywhere; in the first column, any even step. */
static bool is_counter_by_values(const qk_column *column, size_t rows, size_t index,
                                 step_profile values)
{
    if (index == 0 && values.rising == rows - 1 && !values.whole && is_rounded_line(column, rows))
        return true;
    const size_t alike = column->named ? values.exact : values.even;
    return values.step != 0 && nearly_all(alike, values.steps) &&
           qk_min(values.rising, values.falling) <= values.steps / 20 &&
           (index == 0 || (values.whole && values.step == 1));
}

static bool is_varying_data(const qk_column *column)
{
    return column->role == QK_ROLE_NUMBER && column->least < column->most;
}

static bool is_weekday(const qk_column *column, step_profile values)
{
    return values.whole && is_within(column, 0, 7) &&
           is_called(column, "weekday|dow|dayofweek|day_of_week");
}

void qk_roles_assign(size_t parts[QK_PARTS], quark_series *series)
{
    size_t varying = 0;
    bool has_years = false;
    for (size_t c = 0; c < series->count; c++) {
        varying += is_varying_data(&series->columns[c]);
        has_years |= is_called(&series->columns[c], calendar_parts[QK_PART_YEAR].names);
    }
    for (qk_time_part part = QK_PART_YEAR; part < QK_PARTS; part++)
        parts[part] = SIZE_MAX;
    qk_time_part previous = QK_PARTS;
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        const qk_time_part next = previous + 1;
        previous = QK_PARTS;
        if (column->role != QK_ROLE_NUMBER)
            continue;
        /* Values alone never rule out the last column of data. */
        const bool was_varying = is_varying_data(column);
        const bool judged = series->rows >= FEWEST_ROWS_TO_JUDGE && varying > was_varying;
        const step_profile values = profile_of(column, series->rows);
        qk_time_part part = part_by_name(series, c, values, has_years);
        if (part == QK_PARTS && judged && next <= QK_PART_SECOND &&
            continues(series, c, values, next))
            part = next;
        if (part == QK_PARTS && judged)
            part = part_by_values(series, c, values);
        if (part != QK_PARTS)
            parts[part] = qk_min(parts[part], c);
        if (part != QK_PARTS || is_weekday(column, values))
            column->role = QK_ROLE_TIME;
        else if (column->index || is_counter_by_name(series, c, values) ||
                 (judged && is_counter_by_values(column, series->rows, c, values)))
            column->role = QK_ROLE_COUNTER;
        varying -= was_varying && column->role != QK_ROLE_NUMBER;
        previous = part;
    }
}
