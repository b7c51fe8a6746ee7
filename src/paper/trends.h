/* Reading the experiments' curves. */
#ifndef QK_PAPER_TRENDS_H
#define QK_PAPER_TRENDS_H

#include "paper/study.h"

typedef struct {
    double median, least, greatest;
} qk_spread;

/* Of 1 to QK_MOST_DRAWS values. */
qk_spread qk_spread_of(const double *values, size_t count);

/* The least-squares slope of log y against log x. */
double qk_power_slope(const double *x, const double *y, size_t count);
/* The p, from -2 to -0.01, with which a + b x^p, a >= 0, has the least relative error. */
double qk_floored_slope(const double *x, const double *y, size_t count);
/* The x at which a rising y first reaches `level`, interpolated in logarithms; else an end. */
double qk_crossing(const double *x, const double *y, size_t count, double level);

/* One of the two slopes of a learning curve, over the draws. */
typedef double (*qk_slope)(const double *x, const double *y, size_t count);
qk_spread qk_study_slope(const qk_study *study, const qk_study_result *outcome, qk_slope slope);
qk_spread qk_study_test_mse(const qk_study *study, const qk_study_result *outcome, size_t budget,
                            size_t size);

#endif
