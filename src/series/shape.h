/* Where the table lies in a text, and how it is split. */
#ifndef QK_SERIES_SHAPE_H
#define QK_SERIES_SHAPE_H

#include "series/cell.h"
#include "series/series.h"

enum { QK_SAMPLE_LINES = 200, QK_HEAD_LINES = 6 };

/* A text being read as a table. */
typedef struct {
    const char *text;
    qk_record record; /* holds the delimiter, and the line being looked at */
    const quark_read_options *options;
    const char *sample[QK_SAMPLE_LINES]; /* lines with digits, spread over the whole text */
    size_t sample_count;

    /* Set by qk_shape_find. */
    size_t width;         /* the usual number of fields */
    size_t filled;        /* the same, up to the last column that holds anything */
    qk_cell *kinds;       /* what each column mostly holds */
    size_t value_columns; /* of numbers or stamps */
    size_t time_column;   /* the first of stamps, or SIZE_MAX */
    qk_cursor data;       /* the first row; `at` is NULL if there is none */
    qk_cursor header;     /* the names; `at` is NULL if there are none */
    size_t header_width;
    qk_cursor head[QK_HEAD_LINES]; /* the lines before the data that are not blank, nearest first */
    size_t head_count;
} qk_sheet;

/* How a record's cells suit the columns of numbers and stamps. */
typedef struct {

    size_t values;
    size_t words; /* words, and values of the other kind */
    size_t smudges;
    qk_cell time; /* what its time column holds; QK_CELL_STAMP if there is none */
} qk_match;

static inline qk_cell qk_sheet_kind(const qk_sheet *sheet, size_t column)
{
    return column < sheet->width ? sheet->kinds[column] : QK_CELL_MISSING;
}

/* Splits the line at `at` into the sheet's record. */
const qk_record *qk_sheet_look(qk_sheet *sheet, qk_cursor at);
/* For the record that the sheet holds. */
qk_match qk_sheet_match(const qk_sheet *sheet);

/* Whether that record is the same as one of the lines. */
bool qk_sheet_repeats(const qk_sheet *sheet, const qk_cursor *lines, size_t count);

/* Takes the sample, picks the delimiter, and finds the shape that goes with it. */
quark_status qk_dialect_find(qk_sheet *sheet, quark_series *series, quark_error *error);
/* Finds the columns, the first row and the header, for the sheet's delimiter. */
quark_status qk_shape_find(qk_sheet *sheet, quark_error *error);
/* Picks the line of names among those before the data. */
void qk_header_find(qk_sheet *sheet);
/* Gives the series its columns and their names. */
quark_status qk_header_read(quark_series *series, qk_sheet *sheet, quark_error *error);
/* Fills the columns. */
quark_status qk_rows_read(quark_series *series, qk_sheet *sheet, const quark_context *context,
                          quark_error *error);

#endif
