/* Sorting. */
#ifndef QK_BASE_SORT_H
#define QK_BASE_SORT_H

#include <stddef.h>

/* Ascending. None may be NaN. */
void qk_sort_numbers(double *values, size_t count);
/* Sorts the values. 0 if there are none. */
double qk_lower_median(double *values, size_t count);

#endif
