#include "run/compare/significance.h"

#include <math.h>

void qk_statistic_add(qk_statistic *statistic, double value, bool replica)
{
    if (!replica) {
        statistic->observed = value;
        return;
    }
    /* Welford's update, to the third moment. */
    const double n = ++statistic->replicas;
    const double step = (value - statistic->mean) / n;
    statistic->mean += step;
    statistic->third += step * step * step * n * (n - 1) * (n - 2) - 3 * step * statistic->second;
    statistic->second += step * step * n * (n - 1);
}

void qk_statistic_end_state(qk_statistic *statistic)
{
    const double n = statistic->replicas;
    if (n < 3)
        return;
    const double variance = statistic->second / (n - 1) * (1 + 1 / n);
    *statistic = (qk_statistic){
        .excess = statistic->excess + statistic->observed - statistic->mean,
        .variance = statistic->variance + variance,
        .skew = statistic->skew + statistic->third * n / ((n - 1) * (n - 2)) * (1 - 1 / (n * n)),
        .variance_noise = statistic->variance_noise + variance * variance / (n + 1)};
}

/* The upper tail of a gamma distribution with these moments (Wilson and Hilferty), widened as
 * Student's is for an estimated variance (Wallace). It is never thinner than a normal tail. */
static double tail(double excess, double variance, double skew, double variance_noise)
{
    if (!(variance > 1e-18))
        return excess > 1e-6 ? 0 : 1;
    double z = excess / sqrt(variance);
    const double skewness = skew / pow(variance, 1.5);
    if (skewness > 1e-6)
        z = 6 / skewness * (cbrt(1 + skewness * z / 2) - 1) + skewness / 6;
    const double freedom = variance * variance / variance_noise;
    z = copysign(sqrt(freedom * log1p(z * z / freedom)), z);
    return erfc(z / sqrt(2)) / 2;
}

double qk_statistic_above(const qk_statistic *statistic, double excess)
{
    return tail(excess, statistic->variance, statistic->skew, statistic->variance_noise);
}

double qk_statistic_below(const qk_statistic *statistic, double excess)
{
    return tail(-excess, statistic->variance, -statistic->skew, statistic->variance_noise);
}

double qk_least_of(double p, size_t count)
{
    return p < 1 ? -expm1((double)count * log1p(-p)) : 1;
}

void qk_error_test_add(qk_error_test *test, double squared, double loss, double signal_squared,
                       bool replica)
{
    test->draw_squared += squared;
    test->draw_loss += loss;
    test->signal_squared += replica ? 0 : signal_squared;
    test->drawn = true;
}

void qk_error_test_end_draw(qk_error_test *test, bool replica)
{
    if (!test->drawn)
        return;
    qk_statistic_add(&test->squared, test->draw_squared, replica);
    qk_statistic_add(&test->loss, test->draw_loss, replica);
    test->draw_squared = test->draw_loss = 0;
    test->drawn = false;
}

void qk_error_test_end_state(qk_error_test *test)
{
    qk_statistic_end_state(&test->squared);
    qk_statistic_end_state(&test->loss);
}

double qk_error_test_p_squared(const qk_error_test *test)
{
    return qk_statistic_above(&test->squared, test->squared.excess);
}

double qk_error_test_p_loss(const qk_error_test *test)
{
    return fmin(1, 2 * fmin(qk_statistic_above(&test->loss, test->loss.excess),
                            qk_statistic_below(&test->loss, test->loss.excess)));
}

double qk_error_test_loss(const qk_error_test *test)
{
    return test->signal_squared > 1e-18 ? test->loss.excess / test->signal_squared : NAN;
}

double qk_error_test_loss_error(const qk_error_test *test)
{
    return test->signal_squared > 1e-18 ? sqrt(test->loss.variance) / test->signal_squared : NAN;
}
