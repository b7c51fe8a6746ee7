/* Finding when each row was taken. */
#ifndef QK_IO_TIMELINE_H
#define QK_IO_TIMELINE_H

#include "data/dataset/series.h"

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
    QK_PART_PERIOD, /* of the year, of a length that only the values show */
    QK_PART_PACKED, /* 2020.1, 202001, 20200131, 2020013118 and so on */
    QK_PART_SERIAL, /* a spreadsheet's count of days */
    QK_PART_AXIS,   /* any other measure of time */
    QK_PARTS
} qk_time_part;

/* Each of these is one stage of reading, in this order. */

/* Marks the columns of numbers that are times or counters. SIZE_MAX for a part that none gives. */
void qk_roles_assign(size_t parts[QK_PARTS], quark_series *series);
/* Joins the stamps and the parts into instants. `dates` is the user's word, or NULL. */
quark_status qk_timeline_build(quark_series *series, const size_t parts[QK_PARTS],
                               const char *dates, quark_error *error);
/* Puts the oldest row first, and drops rows that repeat another whole. */
quark_status qk_timeline_order(quark_series *series, quark_error *error);
/* Finds the schedule, reports gaps and repeats, and puts in the rows that it lacks, unless they
 * are taken `as_they_stand`. */
quark_status qk_timeline_complete(quark_series *series, bool as_they_stand, quark_error *error);

/* 10 for quarters written as 2020.1 to 2020.4, 100 for 2020.01 to 2020.12 or 2020.53; else 0. */
double qk_period_scale(const qk_column *column, size_t rows);
/* Whether time goes against its direction by an hour at most, as summer time makes it. */
bool qk_timeline_only_changes_clock(const quark_series *series);

#endif
