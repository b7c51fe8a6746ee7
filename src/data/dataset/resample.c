#include "data/dataset/resample.h"

#include <math.h>
#include <stdint.h>

bool qk_interpolate_gaps(double *values, size_t count)
{
    size_t known = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        if (isnan(values[i]))
            continue;
        for (size_t j = known + 1; j < i; j++) {
            const double share = known == SIZE_MAX ? 1 : (double)(j - known) / (double)(i - known);
            values[j] = share == 1 ? values[i] : (1 - share) * values[known] + share * values[i];
        }
        known = i;
    }
    for (size_t j = known + 1; known != SIZE_MAX && j < count; j++)
        values[j] = values[known];
    return known != SIZE_MAX;
}

void qk_resample(double *out, size_t length, size_t stride, const double *values, size_t count)
{
    if (length == count) {
        for (size_t i = 0; i < length; i++)
            out[i * stride] = values[i];
        return;
    }
    const double last = (double)(count - 1);
    const double step = length > 1 ? last / (double)(length - 1) : (double)count;
    const double radius = fmax(step, 1);
    for (size_t i = 0; i < length; i++) {
        const double place = length > 1 ? (double)i * step : last / 2;
        const size_t from = (size_t)fmax(ceil(place - radius), 0);
        const size_t to = (size_t)fmin(place + radius, last);
        double total = 0, mean = 0;
        for (size_t j = from; j <= to; j++)
            total += fmax(1 - fabs((double)j - place) / radius, 0);
        for (size_t j = from; j <= to; j++)
            mean += fmax(1 - fabs((double)j - place) / radius, 0) / total * values[j];
        out[i * stride] = mean;
    }
}
