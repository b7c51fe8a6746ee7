/* When rows are due: the rule that a series' stamps follow. */
#ifndef QK_TIME_SCHEDULE_H
#define QK_TIME_SCHEDULE_H

#include <stdbool.h>
#include <stddef.h>

enum { QK_MOST_DAYS_A_MONTH = 4, QK_MAX_SEASONS = 3 };

typedef struct {
    double at;   /* in UTC if the zone is known; NaN if the row has no stamp */
    double zone; /* seconds east of UTC */
} qk_instant;

/* The same days of every n-th month. A day past the month's end is its last. One that is not among
 * `weekdays` moves to the next that is, so the third Friday is day 15 moved on to a Friday. */
typedef struct {
    int every;       /* 0: the schedule is not of this kind */
    int phase;       /* 12 year + month - 1, modulo `every` */
    unsigned closed; /* months of the year without rows, if `every` is 1; bit 0 is January */
    int days[QK_MOST_DAYS_A_MONTH];
    int count;
    unsigned weekdays; /* bit 0 is Monday */
    int direction;     /* of that move, 1 or -1 */
    int skip;          /* so many of `weekdays` are passed over: 2 for the third working day */
    bool new_year;     /* 1 January is passed over too */
} qk_monthly;

/* The same times of every week: working days, or opening hours. */
typedef struct {
    double *times; /* seconds since Monday's midnight, ascending */
    size_t count;  /* 0: the schedule is not of this kind */
    size_t a_day;  /* 0 if the open days differ in that */
    bool daily;    /* a row a day, whatever its time of day */
} qk_weekly;

/* Rows are `step` apart, unless one of the two rules holds. */
typedef struct {
    double step; /* the usual one; 0 if there is none */
    qk_monthly monthly;
    qk_weekly weekly;
    /* For a rule of epoch times: their ticks a second, or else 0, and the zone that they suggest.
     */
    double ticks, zone;
} qk_schedule;

long qk_day_of(qk_instant instant);
/* Seconds since local midnight. */
double qk_clock_of(qk_instant instant);

/* The date of an epoch time; any other instant stays as it is. */
qk_instant qk_schedule_date(const qk_schedule *schedule, qk_instant instant);
/* Adds a rule to the step, if one fits these dates better. None is NaN. False without memory. */
bool qk_schedule_infer(qk_schedule *schedule, const qk_instant *dates, size_t count);
void qk_schedule_free(qk_schedule *schedule);

/* The whole number of steps between the due times that are nearest to the two. */
double qk_schedule_steps(const qk_schedule *schedule, qk_instant from, qk_instant to);
qk_instant qk_schedule_advance(const qk_schedule *schedule, qk_instant from, double steps);
/* The day, week and year in steps, where they apply; shortest first. The step is in seconds. */
size_t qk_schedule_seasons(double out[QK_MAX_SEASONS], const qk_schedule *schedule);

#endif
