#include "learn/model/response.h"

#include <math.h>

#include "base/memory.h"

/* The slope is drawn towards 1 as if known to within 0.3 beforehand, which is all that is known of
 * a feature that moves less than its noise. */
static const double PRIOR_PRECISION = 1 / (0.3 * 0.3);

static void fit_line(qk_response *response, size_t feature, const double *exact,
                     const double *measured, size_t count, size_t width)
{
    const double n = (double)count;
    double mean = 0, mean_noise = 0;
    for (size_t at = feature; at < count * width; at += width) {
        mean += exact[at] / n;
        mean_noise += (measured[at] - exact[at]) / n;
    }
    double squares = 0, products = 0, noise_squares = 0;
    for (size_t at = feature; at < count * width; at += width) {
        const double x = exact[at] - mean, noise = measured[at] - exact[at] - mean_noise;
        squares += x * x;
        products += x * noise;
        noise_squares += noise * noise;
    }
    const double tilt = products / (squares + PRIOR_PRECISION * noise_squares / n + 1e-30);
    response->slopes[feature] = 1 + tilt;
    response->offsets[feature] = mean_noise - tilt * mean;
    response->scatter += fmax(noise_squares - tilt * (2 * products - tilt * squares), 0) / (n - 1);
}

quark_status qk_response_fit(qk_response *out, const double *exact, const double *measured,
                             size_t count, size_t width, quark_error *error)
{
    *out = (qk_response){qk_alloc(width, sizeof(double)), qk_alloc(width, sizeof(double)), 0};
    if (!out->slopes || !out->offsets)
        return qk_no_memory(error);
    for (size_t feature = 0; feature < width; feature++)
        fit_line(out, feature, exact, measured, count, width);
    return QUARK_OK;
}

quark_status qk_response_denoise(qk_response *response, const qk_denoiser *denoiser,
                                 const double *exact, double *measured, size_t count,
                                 quark_error *error)
{
    const size_t width = denoiser->width;
    if (!denoiser->matrix)
        return QUARK_OK;
    double *mapped = qk_alloc(count * denoiser->kept, sizeof *mapped);
    if (!mapped)
        return qk_no_memory(error);
    for (size_t at = 0; at < count * width; at++)
        measured[at] -= response->slopes[at % width] * exact[at] + response->offsets[at % width];
    qk_denoiser_apply(mapped, denoiser, measured, count);
    response->scatter = 0;
    for (size_t at = 0; at < count * denoiser->kept; at++)
        response->scatter += mapped[at] * mapped[at] / (double)(count - 1);
    free(mapped);
    return QUARK_OK;
}
