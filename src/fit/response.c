/* How measured features relate to exact ones: a straight line for each, and the scatter left. */
#include "fit/fitting.h"

#include <math.h>

#include "base/memory.h"
#include "reservoir/features.h"

/* Past that many qubits, the features of a run are not worth simulating. */
enum { SAMPLE = 500, MOST_QUBITS = 16 };

/* The slope is drawn towards 1 as if known to within 0.3 beforehand, which is all that is known of
 * a feature that moves less than its noise. */
static const double PRIOR_PRECISION = 1 / (0.3 * 0.3);

typedef struct {
    qk_encoder encoder;
    const qk_bank *bank;
} exact_encoder;

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    return qk_features_exact(out, ((const exact_encoder *)encoder)->bank, windows, context, error);
}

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

quark_status qk_fitting_respond(qk_fitting *fitting, const qk_encoder *quantum, quark_error *error)
{
    quark_model *model = fitting->model;
    const bool noisy = model->scheme.shots || fitting->options->device;
    if (!noisy || (fitting->given_features && model->bank.qubits > MOST_QUBITS))
        return QUARK_OK;
    const qk_problem *problem = &fitting->problem;
    const size_t width = quantum->width;
    const exact_encoder simulator = {{.width = width, .encode = encode}, &model->bank};
    qk_response *response = &model->response;
    qk_sample sample;
    quark_status status = qk_sample_draw(&sample, problem, SAMPLE, error);
    double *exact = qk_alloc(sample.count * width, sizeof *exact);
    double *measured = qk_alloc(sample.count * width, sizeof *measured);
    response->slopes = qk_alloc(width, sizeof *response->slopes);
    response->offsets = qk_alloc(width, sizeof *response->offsets);
    if (status == QUARK_OK && !(exact && measured && response->slopes && response->offsets))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status =
            qk_encoder_pick(exact, &simulator.encoder, problem, sample.picks, sample.count, error);
    if (status == QUARK_OK)
        status = qk_encoder_pick(measured, quantum, problem, sample.picks, sample.count, error);
    for (size_t feature = 0; feature < width && status == QUARK_OK; feature++)
        fit_line(response, feature, exact, measured, sample.count, width);
    qk_sample_free(&sample);
    free(exact);
    free(measured);
    return status;
}
