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

/* Two tests of a group of measured values: of their squared errors, and of their loss, which is the
 * sum of -error x signal. The signal is what noise would shrink. Start from {0}. */
typedef struct {
    qk_statistic squared, loss;
    double signal_squared; /* the loss if all of the signal were lost */
    /* Of the draw at hand, which is a state's own shots or one replica. */
    double draw_squared, draw_loss;
    bool drawn;
} qk_error_test;

/* Adds to the draw at hand. */
void qk_error_test_add(qk_error_test *test, double squared, double loss, double signal_squared,
                       bool replica);
void qk_error_test_end_draw(qk_error_test *test, bool replica);
void qk_error_test_end_state(qk_error_test *test);
/* The chance that shot noise gives errors so large; and a loss so far from 0, on either side. */
double qk_error_test_p_squared(const qk_error_test *test);
double qk_error_test_p_loss(const qk_error_test *test);
/* The share of the signal that is lost, and its standard error. NaN if there is no signal. */
double qk_error_test_loss(const qk_error_test *test);
double qk_error_test_loss_error(const qk_error_test *test);

#endif
