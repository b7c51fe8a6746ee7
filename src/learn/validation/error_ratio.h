/* Whether one predictor beats another by more than chance. */
#ifndef QK_VALIDATION_ERROR_RATIO_H
#define QK_VALIDATION_ERROR_RATIO_H

#include "learn/validation/cross_validation.h"

/* One mean squared error over another, and its 95% interval. */
typedef struct {
    double value, low, high;
} qk_ratio;

/* From the residuals of two predictors on the same windows, in time order. `least` is added to both
 * mean squares. One window gives the interval from 0 to infinity. */
qk_ratio qk_ratio_estimate(const double *first, const double *second, size_t count, double least);

/* The same, as every rank sees it. */
qk_ratio qk_ratio_agreed(const qk_cross_validation *cv, const double *first, const double *second,
                         size_t count);

#endif
