/* What a field holds. */
#ifndef QK_CSV_CELL_H
#define QK_CSV_CELL_H

#include "data/csv/record.h"

/* What a number shows about the decimal mark. 1.234 and 1,234 could each be read either way. */
typedef enum {
    QK_MARK_NONE,
    QK_MARK_POINT,
    QK_MARK_COMMA,
    QK_MARK_DOUBTFUL_POINT,
    QK_MARK_DOUBTFUL_COMMA,
    QK_MARK_KINDS
} qk_mark;

/* Reads a number as people write it: grouped, with either decimal mark, a currency, a percent
 * sign, a suffix such as K, or an accountant's minus. `decimal_comma` settles a doubtful mark. */
bool qk_csv_cell_number(double *out, qk_mark *mark, const qk_field *field, bool decimal_comma);
/* Whether it is empty, a common marker of a missing value, or one of `markers` (may be NULL). */
bool qk_csv_cell_is_missing(const qk_field *field, const char *markers);

typedef enum {
    QK_CELL_MISSING,
    QK_CELL_NUMBER,
    QK_CELL_STAMP,
    QK_CELL_MALFORMED, /* digits without letters, such as ?0.2 */
    QK_CELL_WORD,
    QK_CELL_KINDS
} qk_csv_cell_type;

qk_csv_cell_type qk_csv_cell_type_of(const qk_field *field, const char *markers);

#endif
