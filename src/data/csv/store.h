/* Storing records as rows of a series. */
#ifndef QK_CSV_STORE_H
#define QK_CSV_STORE_H

#include "data/csv/decimal.h"
#include "data/csv/shape.h"

typedef struct {
    quark_series *series;
    const qk_sheet *sheet;         /* NULL if the cells come from no text */
    const char *markers;           /* of a missing value; may be NULL */
    qk_decimal_evidence *evidence; /* for each column */
    size_t capacity;               /* rows */
} qk_store;

/* qk_column_set_word, with escaped quotes undone. */
void qk_store_word(qk_column *column, size_t row, const qk_field *field);
/* Reads a field as what its column has room for. The row has its place. False without memory. */
bool qk_store_cell(qk_store *store, size_t index, size_t row, const qk_field *field);
/* Appends the sheet's record. With `blank`, every cell of the row is missing. */
quark_status qk_store_row(qk_store *store, bool blank, quark_error *error);
/* A short cut for tables of nothing but plain decimals, once every column has shown its point.
 * Appends a batch of such rows straight from the text, and stops at any other line. */
void qk_store_plain_rows(qk_store *store, qk_text_cursor *cursor, int threads);
/* Gives the role of text to columns that hold more words than numbers, unless they are booleans. */
void qk_store_finish(qk_store *store);

#endif
