#include "data/time/calendar.h"

/* Inside this file days are counted from 1 January of the year 1, a Monday. */
enum { DAYS_BEFORE_1970 = 719162, DAYS_IN_400_YEARS = 146097 };

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_before_month(int year, int month)
{
    static const int days[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    return days[month - 1] + (month > 2 && is_leap(year));
}

int qk_days_in_month(int year, int month)
{
    return days_before_month(year, month + 1) - days_before_month(year, month);
}

bool qk_date_is_real(qk_date date)
{
    return date.year >= 1 && date.year <= QK_LAST_YEAR && date.month >= 1 && date.month <= 12 &&
           date.day >= 1 && date.day <= qk_days_in_month(date.year, date.month);
}

long qk_date_to_day(qk_date date)
{
    const long years = date.year - 1;
    return 365 * years + years / 4 - years / 100 + years / 400 +
           days_before_month(date.year, date.month) + date.day - 1 - DAYS_BEFORE_1970;
}

qk_date qk_date_of_day(long day)
{
    qk_date date = {(int)((day + DAYS_BEFORE_1970) * 400 / DAYS_IN_400_YEARS) + 2, 1, 1};
    while (qk_date_to_day(date) > day)
        date.year--;
    const int into_year = (int)(day - qk_date_to_day(date));
    while (date.month < 12 && days_before_month(date.year, date.month + 1) <= into_year)
        date.month++;
    date.day += into_year - days_before_month(date.year, date.month);
    return date;
}

int qk_weekday(long day)
{
    return (int)(((day + DAYS_BEFORE_1970) % 7 + 7) % 7);
}

long qk_day_of_week(int year, int week, int weekday)
{
    const long fourth = qk_date_to_day((qk_date){year, 1, 4});
    return fourth - (qk_weekday(fourth) - weekday + 7) % 7 + 7L * (week - 1);
}
