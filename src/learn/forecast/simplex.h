/* Nelder and Mead's search for a minimum in a few dimensions. */
#ifndef QK_FORECAST_SIMPLEX_H
#define QK_FORECAST_SIMPLEX_H

#include <stddef.h>

enum { QK_MOST_DIMENSIONS = 8 };

/* Moves `point` downhill, from a simplex of side `step`, until the values at its corners differ by
 * less than `tolerance`. */
void qk_simplex_minimise(double *point, size_t dimensions,
                         double (*objective)(const double *point, void *user), void *user,
                         double step, double tolerance);

#endif
