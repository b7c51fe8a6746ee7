/* The proleptic Gregorian calendar. Day 0 is 1 January 1970. */
#ifndef QK_TIME_CALENDAR_H
#define QK_TIME_CALENDAR_H

#include <stdbool.h>

enum { QK_MINUTE = 60, QK_HOUR = 3600, QK_DAY = 86400, QK_LAST_YEAR = 9999 };

typedef struct {
    int year, month, day;
} qk_date;

int qk_days_in_month(int year, int month);
/* Whether the date exists, in the years 1 to QK_LAST_YEAR. */
bool qk_date_is_real(qk_date date);
long qk_date_to_day(qk_date date);
qk_date qk_date_of_day(long day);
/* 0 for Monday to 6 for Sunday. */
int qk_weekday(long day);
/* The first day of a week. Week 1 holds 4 January, and weeks start on `weekday`. */
long qk_day_of_week(int year, int week, int weekday);

#endif
