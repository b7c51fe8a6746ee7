/* Errors of neighbouring windows go together, so windows are not independent trials; long batches
 * of them nearly are. The interval is a jackknife of the log ratio, leaving out a batch at a time.
 */
#include "fit/contest.h"

#include <math.h>

#include "base/memory.h"

enum { MOST_BATCHES = 12 };

/* Student's t at 97.5%, by degrees of freedom from 1. */
static const double student[MOST_BATCHES - 1] = {12.706, 4.303, 3.182, 2.776, 2.571, 2.447,
                                                 2.365,  2.306, 2.262, 2.228, 2.201};

static void sum_batches(double *sums, size_t batches, const double *misses, size_t count,
                        double least)
{
    for (size_t i = 0; i < count; i++)
        sums[i * batches / count] += misses[i] * misses[i] + least;
}

static double log_sum_without(const double *sums, size_t batches, size_t left_out)
{
    double total = 0;
    for (size_t b = 0; b < batches; b++)
        total += b == left_out ? 0 : sums[b];
    return log(total);
}

qk_ratio qk_ratio_estimate(const double *first, const double *second, size_t count, double least)
{
    const size_t batches = qk_min(qk_max((size_t)sqrt((double)count), 2), MOST_BATCHES);
    double above[MOST_BATCHES] = {0}, below[MOST_BATCHES] = {0};
    sum_batches(above, batches, first, count, least);
    sum_batches(below, batches, second, count, least);
    const double whole =
        log_sum_without(above, batches, SIZE_MAX) - log_sum_without(below, batches, SIZE_MAX);
    if (count < batches)
        return (qk_ratio){exp(whole), 0, INFINITY};

    double sum = 0, squares = 0;
    for (size_t b = 0; b < batches; b++) {
        const double shift =
            log_sum_without(above, batches, b) - log_sum_without(below, batches, b) - whole;
        sum += shift;
        squares += shift * shift;
    }
    const double n = (double)batches;
    const double reach =
        student[batches - 2] * sqrt(fmax(squares - sum * sum / n, 0) * (n - 1) / n);
    return (qk_ratio){exp(whole), exp(whole - reach), exp(whole + reach)};
}

bool qk_clearly_better(const qk_problem *problem, const double *challenger, const double *holder,
                       size_t count, double margin)
{
    const qk_ratio ratio = qk_ratio_estimate(challenger, holder, count, problem->least_error);
    return qk_agree(problem, ratio.high < 1 && ratio.value < 1 - margin) != 0;
}
