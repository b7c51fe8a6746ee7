/* Errors of neighbouring windows go together, so windows are not independent trials; long batches
 * of them nearly are. The interval is a jackknife that leaves out a batch at a time. It works on
 * (a - b) / (a + b), which is half the log ratio near 1 but stays bounded, so that one wild batch
 * cannot hide a tenfold lead. */
#include "learn/validation/error_ratio.h"

#include <math.h>

#include "base/memory.h"

enum { MOST_BATCHES = 8 };

/* Student's t at 97.5%, by degrees of freedom from 1. */
static const double student[MOST_BATCHES - 1] = {12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365};

static void sum_batches(double *sums, size_t batches, const double *residuals, size_t count,
                        double least)
{
    for (size_t i = 0; i < count; i++)
        sums[i * batches / count] += residuals[i] * residuals[i] + least;
}

static double sum_without(const double *sums, size_t batches, size_t left_out)
{
    double total = 0;
    for (size_t b = 0; b < batches; b++)
        total += b == left_out ? 0 : sums[b];
    return total;
}

static double contrast_of(double ratio)
{
    return 1 - 2 / (ratio + 1);
}

static double ratio_of(double contrast)
{
    return contrast < 1 ? fmax((1 + contrast) / (1 - contrast), 0) : INFINITY;
}

qk_ratio qk_ratio_estimate(const double *first, const double *second, size_t count, double least)
{
    const size_t batches = qk_min(qk_max((size_t)sqrt((double)count), 2), MOST_BATCHES);
    double above[MOST_BATCHES] = {0}, below[MOST_BATCHES] = {0};
    sum_batches(above, batches, first, count, least);
    sum_batches(below, batches, second, count, least);
    const double ratio =
        sum_without(above, batches, SIZE_MAX) / sum_without(below, batches, SIZE_MAX);
    if (count < batches)
        return (qk_ratio){ratio, 0, INFINITY};

    const double whole = contrast_of(ratio), n = (double)batches;
    double sum = 0, squares = 0;
    for (size_t b = 0; b < batches; b++) {
        const double shift =
            contrast_of(sum_without(above, batches, b) / sum_without(below, batches, b)) - whole;
        sum += shift;
        squares += shift * shift;
    }
    const double variance = fmax(squares - sum * sum / n, 0) * (n - 1) / n;
    const double reach = student[batches - 2] * sqrt(variance);
    return (qk_ratio){ratio, ratio_of(whole - reach), ratio_of(whole + reach)};
}

qk_ratio qk_ratio_agreed(const qk_cross_validation *cv, const double *first, const double *second,
                         size_t count)
{
    const qk_ratio ratio = qk_ratio_estimate(first, second, count, cv->least_error);
    double values[] = {ratio.value, ratio.low, ratio.high};
    qk_agree(values, QK_COUNT(values), cv);
    return (qk_ratio){values[0], values[1], values[2]};
}
