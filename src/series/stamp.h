/* One cell's date and time, before the whole column says what order its numbers are in. */
#ifndef QK_SERIES_STAMP_H
#define QK_SERIES_STAMP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    QK_STAMP_NONE,
    QK_STAMP_DATE,      /* year, month, day; the day is 0 if none was written */
    QK_STAMP_YEAR_LAST, /* day and month in either order, then the year */
    QK_STAMP_SHORT,     /* three short numbers in any order; with points, perhaps a clock */
    QK_STAMP_NAMED,     /* a month by name, and a short number: its year, or its day */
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
    bool short_year;
    bool zoned;
} qk_stamp;

bool qk_stamp_parse(qk_stamp *out, const char *text, size_t length);

#endif
