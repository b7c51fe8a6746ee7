#include "learn/model/simulate.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "hardware/device/fitted.h"
#include "learn/model/describe.h"
#include "quantum/engines/features.h"
#include "quantum/measurement/sample.h"

enum { BLOCK_VALUES = 4 << 20 };

quark_status qk_simulation_open(qk_simulation *out, const quark_model *model,
                                const quark_feature_options *options, const quark_context *context,
                                quark_error *error)
{
    *out = (qk_simulation){0};
    if ((unsigned)options->measure > QUARK_MEASURE_SHADOWS)
        return qk_bad_input(error, "--measure must be planned or shadows");
    if (!options->shots && !options->window_shots && !options->device &&
        (options->measure == QUARK_MEASURE_SHADOWS || options->circuits))
        qk_say(context, QUARK_LEVEL_WARNING,
               "without --shots the features are exact, whatever --measure and --circuits say");
    const qk_scheme *fitted = &model->scheme;
    qk_scheme scheme = {.measure = options->measure ? options->measure : fitted->measure,
                        .circuits = options->circuits,
                        .seed = options->seed};
    if (!scheme.circuits && scheme.measure == fitted->measure)
        scheme.circuits = fitted->circuits;
    if (!scheme.measure)
        scheme.measure = QUARK_MEASURE_PLANNED;
    *out = (qk_simulation){.scheme = scheme};
    quark_status status = qk_scheme_choose_shots(&out->scheme, &model->bank, options->shots,
                                                 options->window_shots, error);
    if (status == QUARK_OK && options->device)
        status = qk_device_load(&out->device, options->device, error);
    qk_device_remark_on_fit(out->device, NULL, context);
    return status;
}

void qk_simulation_name(char out[QK_SOURCE_SIZE], const qk_simulation *simulation,
                        const qk_bank *bank)
{
    const qk_scheme *scheme = &simulation->scheme;
    const size_t count =
        qk_bank_is_ladder(bank) ? qk_scheme_window_shots(scheme, bank) : scheme->shots;
    char shots[64] = "exact simulation";
    if (scheme->shots)
        qk_format(shots, sizeof shots, "%s simulated shot%s%s", qk_grouped(count).text,
                  count == 1 ? "" : "s",
                  scheme->measure == QUARK_MEASURE_SHADOWS ? " as shadows" : "");
    qk_format(out, QK_SOURCE_SIZE, "%s%s%s", shots, simulation->device ? " with the noise of " : "",
              simulation->device ? simulation->device->name : "");
    qk_utf8_sanitize(out, false);
}

quark_status qk_simulation_read(double *out, const qk_simulation *simulation, const qk_bank *bank,
                                const qk_windows *windows, const quark_context *context,
                                quark_error *error)
{
    if (qk_simulation_is_exact(simulation))
        return qk_features_exact(out, bank, windows, context, error);
    return qk_features_measure(out, bank, windows, &simulation->scheme, simulation->device, context,
                               error);
}

size_t qk_block_rows(size_t width)
{
    return qk_max(BLOCK_VALUES / qk_max(width, 1), 64);
}

qk_windows qk_windows_slice(const qk_windows *windows, size_t first, size_t most)
{
    qk_windows slice = *windows;
    slice.count = qk_min(most, windows->count - first);
    slice.ends += first;
    if (slice.labels)
        slice.labels += first;
    return slice;
}

static void average_out(double *features, size_t count, size_t width, const qk_response *response)
{
    for (double *row = features; row < features + count * width; row += width)
        for (size_t j = 0; j < width; j++)
            row[j] = response->slopes[j] * row[j] + response->offsets[j];
}

quark_status qk_model_simulate(double *out, const quark_model *model,
                               const qk_simulation *simulation, const qk_windows *windows,
                               const quark_context *context, quark_error *error)
{
    qk_predictor predictor = model->predictor;
    if (!predictor.readout)
        return qk_predictor_apply(out, &predictor, windows, NULL, context, error);

    /* Noise adds its mean square to every squared distance, and the weights expect that. */
    const bool averaged = model->response.slopes && qk_simulation_is_exact(simulation);
    qk_readout readout = *predictor.readout;
    readout.blur = averaged ? model->response.scatter : 0;
    predictor.readout = &readout;

    const size_t width = qk_bank_features(&model->bank);
    const size_t block = qk_min(qk_block_rows(width), windows->count);
    double *features = qk_alloc(block * width, sizeof *features);
    if (!features)
        return qk_no_memory(error);
    const quark_context quiet = qk_context_silent(context);
    const quark_context *inner = block < windows->count ? &quiet : context;
    quark_status status = QUARK_OK;
    for (size_t first = 0; first < windows->count && status == QUARK_OK; first += block) {
        const qk_windows slice = qk_windows_slice(windows, first, block);
        status = qk_simulation_read(features, simulation, &model->bank, &slice, inner, error);
        if (status != QUARK_OK)
            break;
        if (averaged)
            average_out(features, slice.count, width, &model->response);
        status = qk_predictor_apply(out + first * readout.outputs, &predictor, &slice, features,
                                    &quiet, error);
        qk_progress(context, "predicting", (double)(first + slice.count) / (double)windows->count);
    }
    free(features);
    return status;
}
