#include "quantum/measurement/binomial.h"

#include <math.h>

#include "base/system.h"

static double log_factorial(size_t n)
{
    return qk_log_gamma((double)n + 1);
}

double qk_log_choose(size_t n, size_t k)
{
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

/* Walks up the distribution function, in about np steps. */
static size_t by_inversion(qk_rng *rng, size_t trials, double p)
{
    const double odds = p / (1 - p);
    double mass = exp((double)trials * log1p(-p));
    double left = qk_rng_uniform(rng);
    size_t k = 0;
    while (left >= mass && mass > 0 && k < trials) {
        left -= mass;
        mass *= odds * (double)(trials - k) / (double)(k + 1);
        k++;
    }
    return k;
}

/* Hoermann's transformed rejection with a squeeze (BTRS), exact for np >= 10 and p <= 1/2. */
static size_t by_rejection(qk_rng *rng, size_t trials, double p)
{
    const double n = (double)trials;
    const double deviation = sqrt(n * p * (1 - p));
    const double b = 1.15 + 2.53 * deviation;
    const double a = -0.0873 + 0.0248 * b + 0.01 * p;
    const size_t mode = (size_t)((n + 1) * p);
    for (;;) {
        const double u = qk_rng_uniform(rng) - 0.5;
        const double v = qk_rng_uniform(rng);
        const double edge = 0.5 - fabs(u);
        const double k = floor((2 * a / edge + b) * u + n * p + 0.5);
        if (!(k >= 0 && k <= n))
            continue;
        if (edge >= 0.07 && v <= 0.92 - 4.2 / b)
            return (size_t)k;
        const double height = v * (2.83 + 5.1 / b) * deviation / (a / (edge * edge) + b);
        if (log(height) <= qk_log_choose(trials, (size_t)k) - qk_log_choose(trials, mode) +
                               (k - (double)mode) * log(p / (1 - p)))
            return (size_t)k;
    }
}

size_t qk_binomial_many(qk_rng *rng, size_t trials, double chance)
{
    const double p = fmin(chance, 1 - chance);
    size_t rarer = 0;
    if (p > 0)
        rarer =
            (double)trials * p < 30 ? by_inversion(rng, trials, p) : by_rejection(rng, trials, p);
    return chance > 0.5 ? trials - rarer : rarer;
}
