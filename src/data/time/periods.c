/* A year and a period of it, however they were written: which period is settled from the column. */
#include <math.h>
#include <string.h>

#include "data/time/calendar.h"
#include "data/time/dates.h"

enum { MONDAY = 0, SUNDAY = 6 };

typedef struct {
    const qk_stamp *first;
    int least, most; /* periods */
    bool several_years;
    bool spans;        /* every period is the next year's last two digits */
    bool sunday_weeks; /* some week 53 is none in ISO 8601, as in epidemiologists' years */
} period_survey;

static int year_of(const qk_stamp *stamp)
{
    return stamp->parts[0] + (!stamp->short_year ? 0 : stamp->parts[0] < 50 ? 2000 : 1900);
}

static bool is_period(const qk_stamp *stamp)
{
    return stamp->form == QK_STAMP_PERIOD && year_of(stamp) > 1;
}

bool qk_period_is_annual(const qk_stamp *stamp)
{
    return stamp->form == QK_STAMP_PERIOD && ((stamp->letter == 'M' && stamp->parts[1] == 13) ||
                                              (stamp->letter == 'Q' && stamp->parts[1] == 5));
}

static period_survey survey(const qk_stamp *stamps, size_t rows)
{
    period_survey found = {.least = INT16_MAX, .spans = true};
    for (const qk_stamp *stamp = stamps; stamp < stamps + rows; stamp++) {
        if (!is_period(stamp))
            continue;
        const int year = year_of(stamp), period = stamp->parts[1];
        found.first = found.first ? found.first : stamp;
        found.least = period < found.least ? period : found.least;
        found.most = period > found.most ? period : found.most;
        found.several_years |= year != year_of(found.first);
        found.spans &= !stamp->letter && stamp->separator && period == (year + 1) % 100;
        found.sunday_weeks |=
            period == 53 && qk_day_of_week(year, 53, MONDAY) == qk_day_of_week(year + 1, 1, MONDAY);
    }
    found.spans &= found.several_years;
    return found;
}

/* The letter says it; else the last period, where the years run from 1 to it. */
static int periods_a_year(const period_survey *found, const qk_stamp *stamps, size_t rows)
{
    const char letter = found->first->letter;
    if (found->spans || found->most == 0)
        return 1;
    if (letter && letter != 'P')
        return letter == 'M' ? 12 : letter == 'Q' ? 4 : letter == 'W' ? 52 : 2;
    size_t late = 0;
    for (size_t row = 0; row < rows; row++)
        late += is_period(&stamps[row]) && stamps[row].parts[1] > 12;
    /* One mistyped month does not make weeks, and 2020-04 is never a quarter. */
    if (!letter && found->first->separator && late <= rows / 50)
        return 12;
    if (found->several_years && found->least == 1 && found->most <= 36)
        return found->most;
    return found->most > 13 ? 52 : found->most == 13 ? 13 : 12;
}

void qk_periods_resolve(qk_instant *out, qk_notation *notation, const qk_stamp *stamps, size_t rows)
{
    const period_survey found = survey(stamps, rows);
    const qk_stamp *first = found.first ? found.first : stamps;
    const int periods = found.first ? periods_a_year(&found, stamps, rows) : 1;
    *notation = (qk_notation){.periods = periods,
                              .fiscal = first->fiscal,
                              .end_digits = found.spans ? 2 : first->parts[2],
                              .separator = first->separator,
                              .letter = (char)(first->letter ? first->letter : 'P')};
    const bool by_calendar = !first->fiscal && !notation->end_digits && periods > 1;
    /* Weeks with a letter, or in a column of their own, are given as dates. */
    notation->kind = by_calendar && periods == 52 ? (first->letter ? QK_TIME_DATE : QK_TIME_WEEK)
                     : by_calendar && 12 % periods == 0 ? QK_TIME_MONTH
                                                        : QK_TIME_PERIOD;
    for (size_t row = 0; row < rows; row++) {
        const int year = year_of(&stamps[row]);
        const int period = periods == 1 ? 1 : stamps[row].parts[1];
        double at = year * periods + period - 1;
        if (!is_period(&stamps[row]) || (periods != 52 && (period < 1 || period > periods)))
            at = NAN;
        else if (notation->kind == QK_TIME_MONTH)
            at = (double)qk_date_to_day((qk_date){year, (period - 1) * 12 / periods + 1, 1}) *
                 QK_DAY;
        else if (notation->kind != QK_TIME_PERIOD)
            at =
                (double)qk_day_of_week(year, period, found.sunday_weeks ? SUNDAY : MONDAY) * QK_DAY;
        out[row] = (qk_instant){at, 0};
    }
}

qk_stamp qk_stamp_unpack(double number)
{
    static const int limits[] = {12, 31, 24, 59, 59};
    int parts[] = {1, 1, 0, 0, 0};
    if (!(number >= 1e4 && number < 1e14) || number != floor(number))
        return (qk_stamp){0};
    const int digits = (int)log10(number) - 3; /* after the year */
    const double unit = pow(10, digits);
    const int16_t year = (int16_t)(number / unit);
    long rest = (long)fmod(number, unit);
    if (year < 1600 || year > 2200 || rest < 1)
        return (qk_stamp){0};
    if (digits <= 2 && rest <= (digits == 1 ? 4 : 53))
        return (qk_stamp){.form = QK_STAMP_PERIOD, .parts = {year, (int16_t)rest}};
    qk_date date = {year, 0, 0};
    if (digits == 3 && rest <= 366)
        date = qk_date_of_day(qk_date_to_day((qk_date){year, 1, 1}) + rest - 1);
    if (digits >= 4 && digits % 2 == 0) {
        for (int i = digits / 2; i-- > 0; rest /= 100)
            if ((parts[i] = (int)(rest % 100)) > limits[i])
                return (qk_stamp){0};
        date = (qk_date){year, parts[0], parts[1]};
    }
    return (qk_stamp){.form = qk_date_is_real(date) ? QK_STAMP_DATE : QK_STAMP_NONE,
                      .parts = {(int16_t)date.year, (int16_t)date.month, (int16_t)date.day},
                      .clock = parts[2] * QK_HOUR + parts[3] * QK_MINUTE + parts[4]};
}
