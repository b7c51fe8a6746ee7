/* Settling whether 1.234 and 1,234 are decimals or thousands, from all that a file shows. */
#ifndef QK_CSV_DECIMAL_H
#define QK_CSV_DECIMAL_H

#include "data/csv/cell.h"
#include "data/dataset/series.h"

/* What one column's cells have shown. */
typedef struct {
    size_t marks[QK_MARK_KINDS];
    size_t hundreds; /* whole numbers of three digits, which is how thousands look below 1,000 */
    qk_invalid_cell first_doubtful;
} qk_decimal_evidence;

/* Sets each column's decimal_comma. `changed` tells whether some cell must now be read again. */
quark_status qk_decimal_settle(bool *changed, quark_series *series,
                               const qk_decimal_evidence *evidence, quark_error *error);

#endif
