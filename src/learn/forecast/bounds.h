/* Where a forecast may go: the target's floor and ceiling, and a plausible range within them. */
#ifndef QK_FORECAST_BOUNDS_H
#define QK_FORECAST_BOUNDS_H

#include "learn/forecast/history.h"

typedef struct {
    double floor, ceiling; /* infinite if there is none */
    bool floor_detected, ceiling_detected;
    /* The plausible range is from least - fall x step to most + rise x step. */
    double least, most, fall, rise;
} qk_bounds;

/* A `floor` or `ceiling` of NaN is detected, and an infinite one is none. `trained` is the range
 * of the training rows, or NaN. Without `ranged`, everything between the bounds is plausible. */
qk_bounds qk_bounds_find(const qk_history *history, const double trained[2], double floor,
                         double ceiling, bool ranged);
/* The nearest plausible value, for a step from 0. */
double qk_bounds_clamp(const qk_bounds *bounds, double value, size_t step);

#endif
