#include "data/dataset/transform.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "base/sort.h"

const char *qk_transform_name(qk_transform transform)
{
    static const char *const names[QK_TRANSFORMS] = {"none", "differences", "spectrum",
                                                     "quantiles"};
    return names[transform];
}

qk_transform qk_transform_find(const char *name)
{
    qk_transform found = QK_TRANSFORM_NONE;
    while (found < QK_TRANSFORMS && strcmp(name, qk_transform_name(found)) != 0)
        found++;
    return found;
}

/* Radix 2, by decimation in frequency, which leaves coefficient k at k's bits reversed. */
static void fourier(double *real, double *imaginary, size_t size)
{
    for (size_t half = size / 2; half > 0; half /= 2)
        for (size_t k = 0; k < half; k++) {
            const double angle = -QK_PI * (double)k / (double)half, c = cos(angle), s = sin(angle);
            for (size_t a = k, b = k + half; a < size; a += 2 * half, b += 2 * half) {
                const double x = real[a] - real[b], y = imaginary[a] - imaginary[b];
                real[a] += real[b];
                imaginary[a] += imaginary[b];
                real[b] = x * c - y * s;
                imaginary[b] = x * s + y * c;
            }
        }
}

/* Zeros pad the values to a power of two, so the frequencies always run from 0 to 1/2. */
static size_t spectrum(double *values, size_t count)
{
    size_t size = 1;
    while (size < count)
        size *= 2;
    double *imaginary = values + size, mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += values[i] / (double)count;
    for (size_t i = 0; i < 2 * size; i++)
        values[i] = i < count ? values[i] - mean : 0;
    fourier(values, imaginary, size);
    for (size_t i = 0; i < size; i++)
        imaginary[i] = sqrt(hypot(values[i], imaginary[i]) / sqrt((double)count));
    for (size_t k = 0; k <= size / 2; k++) {
        size_t reversed = 0;
        for (size_t bit = 1; bit < size; bit *= 2)
            reversed = 2 * reversed + ((k & bit) != 0);
        values[k] = k ? imaginary[reversed] : 0;
    }
    return size / 2 + 1;
}

size_t qk_transform_apply(double *values, size_t count, qk_transform transform)
{
    const double limit = 1e290; /* so that sums stay finite */
    for (size_t i = 0; transform != QK_TRANSFORM_NONE && i < count; i++)
        values[i] = fmin(fmax(values[i], -limit), limit);
    if (transform == QK_TRANSFORM_SPECTRUM)
        return spectrum(values, count);
    if (transform == QK_TRANSFORM_QUANTILES)
        qk_sort_numbers(values, count);
    if (transform != QK_TRANSFORM_DIFFERENCES)
        return count;
    for (size_t i = 0; i < count; i++)
        values[i] = i + 1 < count ? values[i + 1] - values[i] : 0;
    return count > 1 ? count - 1 : 1;
}
