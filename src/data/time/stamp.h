/* One cell's date and time, before the whole column says what order its numbers are in. */
#ifndef QK_TIME_STAMP_H
#define QK_TIME_STAMP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    QK_STAMP_NONE,
    QK_STAMP_DATE,      /* year, month, day; the day is 0 if none was written */
    QK_STAMP_YEAR_LAST, /* day and month in either order, then the year */
    QK_STAMP_SHORT,     /* three short numbers in any order; with points, perhaps a clock */
    QK_STAMP_NAMED,     /* a month by name, and a short number: its year, or its day */
    QK_STAMP_PERIOD,    /* a year, a period of it or 0, and the digits of a span's end or 0 */
    QK_STAMP_MONTH,     /* only a month's name */
    QK_STAMP_CLOCK,     /* only a time of day */
    QK_STAMP_FORMS
} qk_stamp_form;

typedef struct {
    double clock;     /* seconds since midnight */
    int16_t parts[3]; /* the month of a named form is parts[1] */
    int16_t zone;     /* minutes east of UTC */
    uint8_t form;
    char separator; /* after the first number */
    char letter;    /* of a period: M, Q, W, H, S or P; 0 if it has none */
    bool short_year : 1;
    bool fiscal : 1;
    bool zoned : 1;
} qk_stamp;

/* An interval, such as "13:00 - 14:00", gives its start. */
bool qk_stamp_parse(qk_stamp *out, const char *text, size_t length);
/* The letter for a word such as "Q" or "week", or 0. */
char qk_period_letter(const char *word, size_t length);
/* Seconds that put stamps in order; NaN unless the year comes first, or there is only a clock. */
double qk_stamp_order(const qk_stamp *stamp);

#endif
