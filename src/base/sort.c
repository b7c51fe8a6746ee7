#include "base/sort.h"

#include <stdlib.h>

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

void qk_sort_numbers(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
}

double qk_lower_median(double *values, size_t count)
{
    qk_sort_numbers(values, count);
    return count ? values[(count - 1) / 2] : 0;
}
