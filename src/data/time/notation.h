/* Writing an instant as the file's own stamps are, or as ISO 8601. */
#ifndef QK_TIME_NOTATION_H
#define QK_TIME_NOTATION_H

#include "data/time/schedule.h"

enum { QK_TIME_SIZE = 64 };

typedef enum {
    QK_TIME_NONE,
    QK_TIME_NUMBER, /* years, epoch seconds or any other number, in the file's own unit */
    QK_TIME_PERIOD, /* periods since the year 0, of a year that need not be the calendar's */
    QK_TIME_CLOCK,  /* seconds since the first day's midnight */
    QK_TIME_MONTH,  /* seconds since 1970, of stamps that name no day */
    QK_TIME_WEEK,   /* the same, of a week's first day */
    QK_TIME_DATE    /* seconds since 1970 */
} qk_time_kind;

typedef struct {
    qk_time_kind kind;
    bool zoned;
    bool has_clock;
    int decimals; /* of seconds, or of the number */
    /* Of periods and weeks, as in FY2020-Q1, 2011-12 and 202152. */
    int periods; /* in a year */
    bool fiscal;
    int end_digits; /* of the year in which it ends; 0 if that is not written */
    char separator;
    char letter;
} qk_notation;

enum { QK_MOST_DECIMALS = 9 };

/* Empty if the instant is NaN. */
void qk_time_format(char text[QK_TIME_SIZE], const qk_notation *notation, qk_instant instant);
/* Such as "1 month", "1 business day" or "1 hour (77 a week)". */
void qk_step_format(char text[QK_TIME_SIZE], const qk_notation *notation,
                    const qk_schedule *schedule);

#endif
