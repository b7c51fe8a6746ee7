/* The dot product, summed in order, whichever BLAS is linked. */
#ifndef QK_BASE_DOT_H
#define QK_BASE_DOT_H

#include <stddef.h>

static inline double qk_dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

#endif
