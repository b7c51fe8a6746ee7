/* Whether a statistic could be shot noise, judged by replicas: simulated repeats of the run.
 *
 * A statistic is a sum over states, which are independent. Each state's replicas give its mean,
 * variance and skew, with whatever its features' sharing of shots does to them. */
#ifndef QK_COMPARE_SIGNIFICANCE_H
#define QK_COMPARE_SIGNIFICANCE_H

#include <stdbool.h>
#include <stddef.h>

/* Start from {0}. */
typedef struct {
    /* Of the state at hand: the run's value, and the replicas' running moments. */
    double observed, replicas, mean, second, third;
    /* Over the finished states: the run's value less the replicas' mean, and its cumulants. */
    double excess, variance, skew;
    double variance_noise; /* half the variance of `variance` */
} qk_statistic;

/* The state's value in a replica, or in the run itself. */
void qk_statistic_add(qk_statistic *statistic, double value, bool replica);
/* Needs at least three replicas, or none. */
void qk_statistic_end_state(qk_statistic *statistic);

/* The chance that shot noise gives an excess of at least, or of at most, `excess`. */
double qk_statistic_above(const qk_statistic *statistic, double excess);
double qk_statistic_below(const qk_statistic *statistic, double excess);
/* The chance that the least of `count` independent p-values is at most `p`. */
double qk_least_of(double p, size_t count);

#endif
