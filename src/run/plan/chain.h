/* Chains: a recurrent reservoir measures many windows in one circuit. It starts at the first
 * window's first row, and each later window adds only the steps that it has beyond the one before.
 */
#ifndef QK_PLAN_CHAIN_H
#define QK_PLAN_CHAIN_H

#include "run/plan/record.h"

/* The first later window that overlaps this one and ends a whole number of steps after it. If there
 * is none, or the step measures nothing, the count of windows. */
size_t qk_chain_next(const qk_record *record, size_t window);
/* The window `links` further along; the count of windows if the chain breaks before it. */
size_t qk_chain_follow(const qk_record *record, size_t window, size_t links);
/* From the end of one window of a chain to the end of a later one. */
size_t qk_chain_steps(const qk_record *record, size_t from, size_t to);
/* Where a window's bits start among those of a chain that starts at `from`. */
size_t qk_chain_first_bit(const qk_record *record, size_t from, size_t window);

#endif
