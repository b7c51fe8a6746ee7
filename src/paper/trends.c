#include "paper/trends.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/sort.h"

qk_spread qk_spread_of(const double *values, size_t count)
{
    double sorted[QK_MOST_DRAWS];
    memcpy(sorted, values, count * sizeof *values);
    qk_sort_numbers(sorted, count);
    return (qk_spread){(sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[0],
                       sorted[count - 1]};
}

/* The sums of a weighted least-squares line, y = intercept + slope x. */
typedef struct {
    double weight, x, y, xx, xy;
} line;

static void line_add(line *sums, double x, double y, double weight)
{
    sums->weight += weight;
    sums->x += weight * x;
    sums->y += weight * y;
    sums->xx += weight * x * x;
    sums->xy += weight * x * y;
}

static double line_slope(const line *s)
{
    return (s->weight * s->xy - s->x * s->y) / (s->weight * s->xx - s->x * s->x);
}

static double safe_log(double value)
{
    return log(fmax(value, DBL_MIN));
}

double qk_power_slope(const double *x, const double *y, size_t count)
{
    line sums = {0};
    for (size_t i = 0; i < count; i++)
        line_add(&sums, log(x[i]), safe_log(y[i]), 1);
    return line_slope(&sums);
}

static double floored_misfit(const double *x, const double *y, size_t count, double power)
{
    line sums = {0};
    for (size_t i = 0; i < count; i++)
        line_add(&sums, pow(x[i], power), y[i], 1 / (y[i] * y[i]));
    const double a = fmax(0, (sums.y - line_slope(&sums) * sums.x) / sums.weight);
    const double b = (sums.xy - a * sums.x) / sums.xx;
    double misfit = 0;
    for (size_t i = 0; i < count; i++)
        misfit += pow((a + b * pow(x[i], power)) / y[i] - 1, 2);
    return misfit;
}

double qk_floored_slope(const double *x, const double *y, size_t count)
{
    double best = -0.01;
    for (int hundredths = 2; hundredths <= 200; hundredths++) {
        const double power = -hundredths / 100.0;
        if (floored_misfit(x, y, count, power) < floored_misfit(x, y, count, best))
            best = power;
    }
    return best;
}

double qk_crossing(const double *x, const double *y, size_t count, double level)
{
    size_t i = 0;
    while (i < count && y[i] < level)
        i++;
    if (i == 0 || i == count)
        return x[i ? count - 1 : 0];
    const double share = (log(level) - safe_log(y[i - 1])) / (log(y[i]) - safe_log(y[i - 1]));
    return x[i - 1] * pow(x[i] / x[i - 1], share);
}

qk_spread qk_study_slope(const qk_study *study, const qk_study_result *outcome, qk_slope slope)
{
    const qk_protocol *protocol = &study->protocol;
    double slopes[QK_MOST_DRAWS], sizes[QK_MOST_SIZES], mse[QK_MOST_SIZES];
    for (size_t draw = 0; draw < protocol->draws; draw++) {
        for (size_t s = 0; s < qk_study_sizes(study); s++) {
            sizes[s] = (double)protocol->sizes[s];
            mse[s] = outcome->test_mse[protocol->main][s][draw];
        }
        slopes[draw] = slope(sizes, mse, qk_study_sizes(study));
    }
    return qk_spread_of(slopes, protocol->draws);
}

qk_spread qk_study_test_mse(const qk_study *study, const qk_study_result *outcome, size_t budget,
                            size_t size)
{
    return qk_spread_of(outcome->test_mse[budget][size], study->protocol.draws);
}
