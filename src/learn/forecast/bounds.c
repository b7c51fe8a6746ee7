#include "learn/forecast/bounds.h"

#include <math.h>

/* A forecast may pass the data's range by this share of it, and by this many times as fast as the
 * range has been growing. */
static const double MARGIN = 0.1, RATE = 3;

qk_bounds qk_bounds_find(const qk_history *history, const double trained[2], double floor,
                         double ceiling, bool ranged)
{
    const double least = fmin(history->least, trained[0]), most = fmax(history->most, trained[1]);
    const double width = most - least, rounding = 1e-12 * width;
    qk_bounds bounds = {.floor = isfinite(floor) ? floor : -INFINITY,
                        .ceiling = isfinite(ceiling) ? ceiling : INFINITY,
                        .least = -INFINITY,
                        .most = INFINITY};
    bounds.floor_detected = isnan(floor) && least >= -rounding && bounds.ceiling > 0;
    if (bounds.floor_detected)
        bounds.floor = 0;
    /* A share or a percentage that keeps reaching its top. */
    bounds.ceiling_detected = isnan(ceiling) && (history->most == 1 || history->most == 100) &&
                              most <= history->most + rounding && least >= -rounding &&
                              history->at_most >= 3 && bounds.floor < history->most;
    if (bounds.ceiling_detected)
        bounds.ceiling = history->most;
    if (ranged && isfinite(width)) {
        bounds.least = least - MARGIN * width;
        bounds.most = most + MARGIN * width;
        bounds.fall = RATE * history->fall;
        bounds.rise = RATE * history->rise;
    }
    return bounds;
}

double qk_bounds_clamp(const qk_bounds *bounds, double value, size_t step)
{
    value = fmax(value, bounds->least - bounds->fall * (double)(step + 1));
    value = fmin(value, bounds->most + bounds->rise * (double)(step + 1));
    return fmin(fmax(value, bounds->floor), bounds->ceiling);
}
