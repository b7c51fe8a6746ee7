/* What a series holds. */
#ifndef QK_SERIES_SERIES_H
#define QK_SERIES_SERIES_H

#include "base/buffer.h"
#include <quark/series.h>

enum { QK_MAX_COLUMNS = 16384 };

typedef enum {
    QK_ROLE_NUMBER, /* the only role that is taken without being asked for */
    QK_ROLE_LABEL,  /* a label of `generate varma`, which gives away other labels and the future */
    QK_ROLE_TIME,
    QK_ROLE_COUNTER,
    QK_ROLE_TEXT,
    QK_ROLE_EMPTY
} qk_role;

typedef struct {
    char *name;
    qk_role role;
    double *values; /* one for each row, NaN if missing; NULL unless the cells are numbers */
    size_t missing;
    double least, most;
} qk_column;

struct quark_series {
    char *source; /* for messages */
    size_t rows;
    size_t count;
    qk_column *columns;
    bool named; /* the names are the user's, not ours */
};

/* Columns without names or values. NULL if memory runs out. */
quark_series *qk_series_new(const char *source, size_t count);
/* Makes the names unique, and finds each column's range. */
quark_status qk_series_settle(quark_series *series, quark_error *error);
const char *qk_role_name(qk_role role);

#endif
