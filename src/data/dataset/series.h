/* What a series holds. */
#ifndef QK_DATASET_SERIES_H
#define QK_DATASET_SERIES_H

#include "base/buffer.h"
#include "base/plural.h"
#include "data/dataset/markers.h"
#include "data/time/notation.h"
#include "data/time/stamp.h"
#include <quark/series.h>

enum {
    QK_MAX_COLUMNS = 16384,
    QK_MAX_ROWS = 100000000,
    QK_SHOWN_INVALID = 3,
    QK_WARNING_SIZE = 600
};

typedef enum {
    QK_ROLE_NUMBER, /* the only role that is taken without being asked for */
    QK_ROLE_LABEL,  /* a label of `generate varma`, which gives away other labels and the future */
    QK_ROLE_TIME,
    QK_ROLE_COUNTER,
    QK_ROLE_TEXT,
    QK_ROLE_EMPTY
} qk_role;

/* A cell that is neither a value of its column's kind nor a marker of a missing one. */
typedef struct {
    size_t line;
    char text[24];
} qk_invalid_cell;

typedef struct {
    char *name;
    char *alias; /* another name that finds it, or NULL */
    bool named;  /* the name is the user's, not ours */
    qk_role role;
    double *values;   /* one for each row, NaN if missing; NULL unless the cells are numbers */
    qk_stamp *stamps; /* the same for dates and times, until the timeline is built */
    uint32_t *texts;  /* the same for words: where each is in `words` */
    qk_buffer words;  /* each ends in NUL, and the first is empty */
    size_t missing;   /* invalid cells included */
    double least, most;
    bool decimal_comma;
    bool grouped; /* its name joins several lines of the header */
    bool timed;   /* its unit is one of time */
    bool index;   /* it labels the rows */
    bool boolean; /* its numbers were written as words, such as true and false */
    size_t invalid_count;
    qk_invalid_cell invalid[QK_SHOWN_INVALID];
} qk_column;

/* Lines that gave no row. */
typedef enum {
    QK_SKIPPED_TITLE,
    QK_SKIPPED_UNITS,
    QK_SKIPPED_COMMENT,
    QK_SKIPPED_BLANK,
    QK_SKIPPED_HEADER,
    QK_SKIPPED_NOTE,
    QK_SKIPPED_FOOTER,
    QK_SKIPPED_KINDS
} qk_skipped;

typedef struct {
    const char *format; /* such as "text"; NULL if the series was not read from a file */
    bool gzip;
    char encoding[32]; /* for .npy, the element type */
    char delimiter;    /* as in qk_csv_record */
    char delimiter_name[12];
    size_t header_line; /* 0: none */
    bool stacked_header;
    size_t skipped[QK_SKIPPED_KINDS];
} qk_origin;

typedef struct qk_sequences qk_sequences;

/* When each row was taken. */
typedef struct {
    qk_notation notation;
    qk_schedule schedule;
    qk_instant *instants; /* one for each row */
    size_t column;        /* the main one that they come from */
    const char *dates; /* "day-first", "month-first" or "year-first", if that had to be settled */
    const char *order; /* how the file had the rows */
    size_t gaps;
    size_t repeats;
    size_t absent; /* rows that were put into the gaps */
} qk_timeline;

/* Where a row stands in its file. */
typedef struct {
    uint32_t line;   /* 0: none */
    uint32_t number; /* among the data rows in time order, from 1 */
} qk_row_origin;

struct quark_series {
    char *source; /* for messages */
    size_t rows;
    size_t count;
    qk_column *columns;
    qk_row_origin *places; /* one for each row; NULL if the series was not read from a file */
    qk_timeline time;
    qk_origin origin;
    qk_markers missing;      /* the numbers among --missing */
    qk_buffer warnings;      /* one to a line */
    qk_sequences *sequences; /* NULL unless it is a data set */
};

/* A series without columns. NULL if memory runs out. */
quark_series *qk_series_new(const char *source);
/* Gives it columns without names or values. */
quark_status qk_series_widen(quark_series *series, size_t count, quark_error *error);
/* Refuses a table that is past the limits, or that memory cannot hold. */
quark_status qk_series_check_size(size_t rows, size_t columns, quark_error *error);
/* Finds each column's range and counts what is missing. Infinities become missing. */
void qk_series_settle(quark_series *series);
QK_PRINTF(2, 3)
void qk_series_warn(quark_series *series, const char *format, ...);
const char *qk_role_name(qk_role role);

/* Keeps these rows, in this order. SIZE_MAX gives a row in which everything is missing. */
quark_status qk_series_take(quark_series *series, const size_t *rows, size_t count,
                            quark_error *error);
/* A copy of the names and numbers, in the rows that the file has. Free it after a failure too. */
quark_status qk_series_without_absent(quark_series **out, const quark_series *series,
                                      quark_error *error);
/* Ticks a second, if the values could be times from 1973 to 2096 since 1970; else 0. */
double qk_epoch_unit(const qk_column *column);
void qk_column_free(qk_column *column);
qk_invalid_cell qk_invalid_cell_at(const char *text, size_t length, size_t line);
void qk_column_note_invalid(qk_column *column, const char *text, size_t length, size_t line);
/* After rows were dropped, forgets the invalid cells that went with them. */
void qk_column_keep_invalid(qk_column *column, const quark_series *series);
/* Sets a row of a column whose `texts` has room for it. Check `words` for failure afterwards. */
void qk_column_set_word(qk_column *column, size_t row, const char *text, size_t length);
/* The cell of a column of words; "" in any other column. */
const char *qk_column_word(const qk_column *column, size_t row);

/* Rows count from 0, and include those that were put in where the file lacks a date. */

/* The row's line in the file; 0 if it has none. */
size_t qk_series_line(const quark_series *series, size_t row);
/* What that is called in a message: "row" in a table from memory, and else "line". */
const char *qk_series_line_word(const quark_series *series);
/* What users see as its number: the file's data rows in time order, from 1. An absent row has the
 * number of the row before it. */
size_t qk_series_row_number(const quark_series *series, size_t row);
bool qk_series_is_absent(const quark_series *series, size_t row);
/* Of a series with times. Past the last row it follows the schedule; NaN if that is unknown. */
qk_instant qk_series_instant(const quark_series *series, size_t row);
/* The time stamp of a row, from 0. Past the last row it continues the series' step, by the
 * calendar where that fits. False if the series has no time column. */
bool qk_series_time(char text[QK_TIME_SIZE], const quark_series *series, size_t row);
/* The seasons that the calendar suggests, in rows, shortest first. Returns how many. */
size_t qk_series_seasons(double out[QK_MAX_SEASONS], const quark_series *series);

#endif
