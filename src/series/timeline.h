/* When each row was taken. */
#ifndef QK_SERIES_TIMELINE_H
#define QK_SERIES_TIMELINE_H

#include "series/stamp.h"
#include <quark/series.h>

typedef enum {
    QK_TIME_NONE,
    QK_TIME_NUMBER, /* years, epoch seconds or any other number, in the file's own unit */
    QK_TIME_CLOCK,  /* seconds since the first day's midnight */
    QK_TIME_MONTH,  /* seconds since 1970, of stamps that name no day */
    QK_TIME_DATE    /* seconds since 1970 */
} qk_time_kind;

typedef struct {
    double at;   /* in UTC if the zone is known; NaN if the row has no stamp */
    double zone; /* seconds east of UTC */
} qk_instant;

typedef struct {
    qk_time_kind kind;
    qk_instant *instants; /* one for each row */
    size_t column;        /* the main one that they come from */
    bool zoned;
    const char *dates; /* "day-first", "month-first" or "year-first", if that had to be settled */
    const char *order; /* how the file had the rows */

    double step;   /* the usual one; 0 if there is none */
    int months;    /* the step, if the calendar sets it */
    bool business; /* the step is from Monday to Friday */
    bool has_clock;
    int decimals; /* of seconds, or of the number */
    size_t gaps;
    size_t repeats;
} qk_timeline;

/* Columns of numbers that tell the time. */
typedef enum {
    QK_PART_YEAR,
    QK_PART_MONTH,
    QK_PART_DAY, /* of the month; without a month, of the year */
    QK_PART_HOUR,
    QK_PART_MINUTE,
    QK_PART_SECOND,
    QK_PART_QUARTER,
    QK_PART_WEEK,
    QK_PART_PACKED, /* 202001, 20200131, 2020013118 and so on */
    QK_PART_SERIAL, /* a spreadsheet's count of days */
    QK_PART_AXIS,   /* any other measure of time */
    QK_PARTS
} qk_part;

/* Each of these is one stage of reading, in this order. */

/* Marks the columns of numbers that are times or counters. SIZE_MAX for a part that none gives. */
void qk_roles_assign(size_t parts[QK_PARTS], quark_series *series);
/* Joins the stamps and the parts into instants. `dates` is the user's word, or NULL. */
quark_status qk_timeline_build(quark_series *series, const size_t parts[QK_PARTS],
                               const char *dates, quark_error *error);
/* Puts the oldest row first. */
quark_status qk_timeline_order(quark_series *series, quark_error *error);
/* Finds the step, and reports gaps and repeats. */
void qk_timeline_measure(quark_series *series);

/* Sorts the values. 0 if there are none. */
double qk_lower_median(double *values, size_t count);
/* The instant of a number such as 20200131 or 202001311830, or NaN. */
double qk_unpack_date(double number);

/* How a sequence of instants moves from row to row. */
typedef struct {
    size_t known;
    size_t rising, falling;
    size_t smooth; /* steps of much the same size as the one before */
} qk_course;

qk_course qk_course_of(const qk_instant *instants, size_t rows);

/* Fills the instants from a column of dates, whose order of day, month and year is settled from all
 * of them. Stamps that are no date become NaN. Sets the kind, zone and `dates` of `time`. */
quark_status qk_dates_resolve(qk_timeline *time, quark_series *series, size_t column,
                              const char *dates, quark_error *error);

#endif
