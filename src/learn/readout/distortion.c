#include "learn/readout/distortion.h"

#include <math.h>

#include "base/memory.h"

enum { MOST_ROWS = 1000 };

/* Multiplications to spend, which leaves fewer rows when they are very wide. */
#define MOST_WORK 1e8

/* NaN if the rows are equal. */
static double stretch(const double *projection, size_t outputs, size_t inputs, const double *u,
                      const double *v)
{
    double before = 0, after = 0;
    for (size_t k = 0; k < inputs; k++)
        before += (u[k] - v[k]) * (u[k] - v[k]);
    for (size_t j = 0; j < outputs; j++) {
        double z = 0;
        for (size_t k = 0; k < inputs; k++)
            z += projection[j * inputs + k] * (u[k] - v[k]);
        after += z * z;
    }
    return before > 0 ? after / before : NAN;
}

qk_distortion qk_distortion_measure(const double *projection, size_t outputs, size_t inputs,
                                    const double *rows, size_t count)
{
    const size_t affordable = (size_t)sqrt(2 * MOST_WORK / (double)qk_max(outputs * inputs, 1));
    const size_t kept = qk_min(count, qk_min(MOST_ROWS, affordable + 2));
    qk_distortion seen = {NAN, NAN};
    for (size_t i = 0; i < kept; i++) {
        const double *u = rows + i * count / kept * inputs;
        for (size_t j = 0; j < i; j++) {
            const double ratio =
                stretch(projection, outputs, inputs, u, rows + j * count / kept * inputs);
            seen.least = fmin(seen.least, ratio);
            seen.greatest = fmax(seen.greatest, ratio);
        }
    }
    return seen;
}
