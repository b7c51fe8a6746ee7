/* From a whole column of stamps to instants. */
#ifndef QK_TIME_DATES_H
#define QK_TIME_DATES_H

#include "base/error.h"
#include "data/time/notation.h"
#include "data/time/stamp.h"

/* How a sequence of instants moves from row to row. */
typedef struct {
    size_t known;
    size_t rising, falling;
    size_t smooth; /* steps of much the same size as the one before */
} qk_step_counts;

qk_step_counts qk_count_steps(const qk_instant *instants, size_t rows);

typedef struct {
    const char *name; /* of the column, for messages */
    const qk_stamp *stamps;
    size_t rows;
    /* "day-first", "month-first" or "year-first". Settled from the stamps if it is NULL, and left
     * NULL if they need none. */
    const char *order;
    bool doubtful; /* the other order would do as well */
} qk_date_column;

/* Fills the instants, and the notation's kind and zone. Stamps that are no date become NaN. */
quark_status qk_dates_resolve(qk_instant *out, qk_notation *notation, qk_date_column *column,
                              quark_error *error);
/* The same for stamps of a year and a period. */
void qk_periods_resolve(qk_instant *out, qk_notation *notation, const qk_stamp *stamps,
                        size_t rows);
/* Whether the stamp is of a whole year among its periods, as M13 and Q05 are. */
bool qk_period_is_annual(const qk_stamp *stamp);
/* The stamp of a number such as 20201, 202052, 2020366, 20200131 or 202001311830. */
qk_stamp qk_stamp_unpack(double number);

#endif
