/* The response of a forecasting model, from a sample of its training windows. */
#include "learn/fit/fitting.h"

#include <math.h>

#include "base/memory.h"
#include "learn/model/response.h"
#include "quantum/reservoir/features.h"

/* Past that many qubits, the features of a run are not worth simulating. */
enum { SAMPLE = 500, MOST_QUBITS = 16 };

typedef struct {
    qk_encoder encoder;
    const qk_bank *bank;
} exact_encoder;

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    return qk_features_exact(out, ((const exact_encoder *)encoder)->bank, windows, context, error);
}

quark_status qk_fitting_respond(qk_fitting *fitting, const qk_encoder *quantum, quark_error *error)
{
    quark_model *model = fitting->model;
    const bool noisy = model->scheme.shots || fitting->options->device;
    if (!noisy || (fitting->given_features && model->bank.qubits > MOST_QUBITS))
        return QUARK_OK;
    const qk_cross_validation *cv = &fitting->cv;
    const qk_encoder *raw = quantum->raw ? quantum->raw : quantum;
    const size_t width = raw->width;
    const exact_encoder simulator = {{.width = width, .encode = encode}, &model->bank};
    qk_sample sample;
    quark_status status = qk_sample_draw(&sample, cv, SAMPLE, error);
    double *exact = qk_alloc(sample.count * width, sizeof *exact);
    double *measured = qk_alloc(sample.count * width, sizeof *measured);
    if (status == QUARK_OK && !(exact && measured))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_encoder_pick(exact, &simulator.encoder, cv, sample.picks, sample.count, error);
    if (status == QUARK_OK)
        status = qk_encoder_pick(measured, raw, cv, sample.picks, sample.count, error);
    if (status == QUARK_OK)
        status = qk_response_fit(&model->response, exact, measured, sample.count, width, error);
    if (status == QUARK_OK)
        status = qk_response_denoise(&model->response, &model->predictor.denoiser, exact, measured,
                                     sample.count, error);
    qk_sample_free(&sample);
    free(exact);
    free(measured);
    return status;
}
