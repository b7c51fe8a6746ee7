/* Splitting text into records and fields. The text is UTF-8 and ends at its only NUL. */
#ifndef QK_CSV_RECORD_H
#define QK_CSV_RECORD_H

#include "base/buffer.h"
#include "base/text.h"

/* Delimiters that are not one character. */
enum {
    QK_SPLIT_SPACES = ' ', /* any run of spaces and tabs */
    QK_SPLIT_GAPS = '\v',  /* a tab or two spaces at least, so that a field may hold single ones */
    QK_SPLIT_NEVER = '\n'  /* one column */
};

typedef struct {
    const char *text; /* without its quotes and the spaces around it */
    size_t length;
    double number; /* if `plain` */
    bool plain;    /* the text is a number as C writes it */
    char quoted;   /* its quotation mark, or 0 */
} qk_field;

typedef struct {
    const char *at;
    size_t line; /* from 1 */
} qk_text_cursor;

typedef struct {
    char delimiter;
    const char *end;  /* of the whole text */
    qk_field *fields; /* a record is cut after QK_MAX_COLUMNS + 1 of them */
    size_t count;
    size_t used; /* without the empty fields at the end; 0 for a blank line */
    qk_text_cursor start;
    const char *stop; /* the line end */
    bool comment;     /* the fields are what follows the # */
} qk_csv_record;

/* Reads the record at the cursor, and moves past it. False at the end of the text. */
bool qk_csv_record_read(qk_csv_record *record, qk_text_cursor *cursor);
/* The field at a column; an empty one past the record's end. */
const qk_field *qk_csv_record_field(const qk_csv_record *record, size_t column);
/* Appends the field's text, with its escaped quotes undone. */
void qk_field_append(qk_buffer *out, const qk_field *field);
/* Whether it only draws a line, as in a Markdown or SQL table. */
bool qk_csv_record_is_rule(const qk_csv_record *record);
/* The start of the line after the one that `at` is in. */
const char *qk_next_line(const char *at);

static inline bool qk_splits_at_spaces(char delimiter)
{
    return delimiter == QK_SPLIT_SPACES || delimiter == QK_SPLIT_GAPS;
}

#endif
