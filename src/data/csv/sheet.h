/* A text being read as a table: where the table lies, and how it is split. */
#ifndef QK_CSV_SHEET_H
#define QK_CSV_SHEET_H

#include "data/csv/cell.h"
#include "data/dataset/series.h"

enum { QK_SAMPLE_LINES = 200, QK_HEAD_LINES = 24 };

typedef struct {
    const char *text;
    qk_csv_record record; /* holds the delimiter, and the line being looked at */
    const quark_read_options *options;
    const char *sample[QK_SAMPLE_LINES]; /* lines with digits, spread over the whole text */
    size_t sample_count;

    /* Set by qk_shape_find. */
    size_t width;            /* the usual number of fields */
    size_t filled;           /* the same, up to the last column that holds anything */
    qk_csv_cell_type *kinds; /* what each column mostly holds */
    size_t value_columns;    /* of numbers or stamps */
    size_t time_column;      /* the first of stamps, or SIZE_MAX */
    bool blank_first;        /* the first column is mostly empty */
    bool rising_first;       /* its numbers only rise, as times do */
    qk_text_cursor data;     /* the first row; `at` is NULL if there is none */
    qk_text_cursor header;   /* the names; `at` is NULL if there are none */
    size_t header_width;
    qk_text_cursor
        head[QK_HEAD_LINES]; /* the lines before the data that are not blank, nearest first */
    size_t head_count;
} qk_sheet;

/* How a record's cells suit the columns of numbers and stamps. */
typedef struct {
    size_t values;
    size_t words; /* words, and values of the other kind */
    size_t malformed;
    qk_csv_cell_type time; /* what its time column holds; QK_CELL_STAMP if there is none */
} qk_match;

static inline qk_csv_cell_type qk_sheet_kind(const qk_sheet *sheet, size_t column)
{
    return column < sheet->width ? sheet->kinds[column] : QK_CELL_MISSING;
}

static inline bool qk_csv_cell_is_value(qk_csv_cell_type kind)
{
    return kind == QK_CELL_NUMBER || kind == QK_CELL_STAMP;
}

/* Splits the line at `at` into the sheet's record. */
const qk_csv_record *qk_sheet_look(qk_sheet *sheet, qk_text_cursor at);
/* For the record that the sheet holds. */
qk_match qk_sheet_match(const qk_sheet *sheet);

/* Whether that record starts with a word where the rows have none, as "Gain,2,5" does. */
bool qk_sheet_is_setting(const qk_sheet *sheet);
/* Whether that record is the same as one of the lines, or is a setting of the same name. */
bool qk_sheet_repeats(const qk_sheet *sheet, const qk_text_cursor *lines, size_t count);

#endif
