#include "data/time/notation.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/time/calendar.h"

/* ISO 8601 with a space, to the precision of the file's own stamps. */
static void write_iso(char text[QK_TIME_SIZE], const qk_notation *time, qk_instant instant)
{
    const double unit = pow(10, time->decimals);
    const double whole = floor(instant.at + 0.5 / unit);
    const long fraction = lround((instant.at - whole) * unit);
    instant.at = whole;
    const qk_date date = qk_date_of_day(time->kind == QK_TIME_CLOCK ? 0 : qk_day_of(instant));
    const int clock = (int)qk_clock_of(instant);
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

/* A week belongs to the year of its fourth day. */
static void write_week(char text[QK_TIME_SIZE], const qk_notation *time, qk_instant instant)
{
    const long fourth = qk_day_of(instant) + 3;
    const int year = qk_date_of_day(fourth).year;
    qk_format(text, QK_TIME_SIZE, "%04d%.1s%02ld", year, (char[]){time->separator, 0},
              (fourth - qk_date_to_day((qk_date){year, 1, 1})) / 7 + 1);
}

static void write_period(char text[QK_TIME_SIZE], const qk_notation *time, long period)
{
    const long year = period / time->periods;
    char end[24] = "", part[24] = "";
    if (time->end_digits)
        qk_format(end, sizeof end, "%c%02ld", time->separator,
                  time->end_digits == 2 ? (year + 1) % 100 : year + 1);
    if (time->periods > 1)
        qk_format(part, sizeof part, "-%c%0*ld", time->letter, time->periods > 9 ? 2 : 1,
                  period % time->periods + 1);
    qk_format(text, QK_TIME_SIZE, "%s%ld%s%s", time->fiscal ? "FY" : "", year, end, part);
}

void qk_time_format(char text[QK_TIME_SIZE], const qk_notation *notation, qk_instant instant)
{
    if (!isfinite(instant.at))
        text[0] = '\0';
    else if (notation->kind == QK_TIME_PERIOD)
        write_period(text, notation, (long)instant.at);
    else if (notation->kind == QK_TIME_WEEK)
        write_week(text, notation, instant);
    else if (notation->kind != QK_TIME_NUMBER)
        write_iso(text, notation, instant);
    else if (fabs(instant.at) < 1e20 && notation->decimals < QK_MOST_DECIMALS)
        qk_format(text, QK_TIME_SIZE, "%.*f", notation->decimals, instant.at);
    else
        qk_format(text, QK_TIME_SIZE, "%.15g", instant.at);
}

void qk_step_format(char text[QK_TIME_SIZE], const qk_notation *notation,
                    const qk_schedule *schedule)
{
    static const struct {
        double size;
        const char *name;
    } units[] = {{QK_MINUTE, "minute"}, {QK_HOUR, "hour"}, {QK_DAY, "day"}, {7 * QK_DAY, "week"}};
    const qk_monthly *monthly = &schedule->monthly;
    const qk_weekly *weekly = &schedule->weekly;
    double amount = schedule->step;
    const char *unit = "second";
    for (size_t i = 0; i < QK_COUNT(units); i++)
        if (fmod(schedule->step, units[i].size) == 0) {
            amount = schedule->step / units[i].size;
            unit = units[i].name;
        }
    char often[32] = "";
    if (notation->kind == QK_TIME_PERIOD) {
        amount = schedule->step;
        unit = notation->periods == 1 ? "year" : "period";
    } else if (monthly->every) {
        amount = monthly->every % 12 ? monthly->every : monthly->every / 12;
        unit = monthly->every % 12 ? "month" : "year";
    } else if (weekly->count > 1 && weekly->daily) {
        amount = 1;
        unit = "business day";
    }
    const bool monday_to_friday =
        weekly->daily && weekly->count == 5 && weekly->times[4] == 4 * QK_DAY;
    if (weekly->count > 1 && !monday_to_friday)
        qk_format(often, sizeof often, " (%zu a week)", weekly->count);
    if (notation->kind == QK_TIME_NUMBER || schedule->step == 0)
        qk_format(text, QK_TIME_SIZE, "%.6g", schedule->step);
    else if (monthly->count > 1)
        qk_format(text, QK_TIME_SIZE, "1/%d month", monthly->count);
    else
        qk_format(text, QK_TIME_SIZE, "%.6g %s%s%s", amount, unit, amount == 1 ? "" : "s", often);
}
