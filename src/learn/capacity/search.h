/* Memory, parity and total capacity (Dambre et al. 2012): sums over the targets that beat chance.
 */
#ifndef QK_CAPACITY_SEARCH_H
#define QK_CAPACITY_SEARCH_H

#include "learn/capacity/targets.h"

/* What was not measured is NaN. */
typedef struct {
    double memory, parity, total;
    size_t rank; /* the independent features, which bound the total */
    size_t delays, degrees;
    double by_delay[QK_MOST_VARIABLES]; /* of the memory, from delay 0 */
    double by_degree[QK_MOST_DEGREE];   /* of the total, from degree 1 */
} qk_capacities;

/* Each fills its own part of `out`. The inputs are independent: for the total they are uniform in
 * [-1, 1], and for parity they are -1 or 1. The total includes the memory. */
quark_status qk_find_memory(qk_capacities *out, const qk_readable *readable,
                            const quark_context *context, quark_error *error);
quark_status qk_find_total(qk_capacities *out, const qk_readable *readable,
                           const quark_context *context, quark_error *error);
quark_status qk_find_parity(qk_capacities *out, const qk_readable *readable,
                            const quark_context *context, quark_error *error);

#endif
