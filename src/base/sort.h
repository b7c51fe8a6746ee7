/* Sorting. */
#ifndef QK_BASE_SORT_H
#define QK_BASE_SORT_H

#include <stddef.h>

/* -1, 0 or 1, as qsort wants. */
static inline int qk_order(size_t a, size_t b)
{
    return (a > b) - (a < b);
}

/* Ascending. None may be NaN. */
void qk_sort_numbers(double *values, size_t count);
/* Sorts the values. 0 if there are none. */
double qk_lower_median(double *values, size_t count);

#endif
