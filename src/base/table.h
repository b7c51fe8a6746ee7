/* Building a quark_table. */
#ifndef QK_BASE_TABLE_H
#define QK_BASE_TABLE_H

#include "base/string_list.h"
#include <quark/result.h>

struct quark_table {
    size_t rows;
    size_t columns;
    double *values; /* row by row */
    char **names;
    char **times;  /* NULL, or one for each row; written first, as the column "time" */
    bool numbered; /* column 0 numbers the rows, and is left out of .npy */
    /* The values of columns text_from .. text_to - 1 are places in `texts`, and are written so. */
    qk_strings texts;
    size_t text_from, text_to;
    quark_summary *summary; /* or NULL */
};

/* Zeroed values. `names` is NULL, or has one for each column. NULL if memory runs out. */
quark_table *qk_table_create(size_t rows, size_t columns, const char *const *names);
/* These copy the text, and return false if memory runs out. */
bool qk_table_set_name(quark_table *table, size_t column, const char *name);
bool qk_table_set_time(quark_table *table, size_t row, const char *time);

/* Text as a field of CSV, which a spreadsheet will not take for a formula. */
void qk_csv_text(qk_buffer *text, const char *field);

#endif
