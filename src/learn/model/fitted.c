#include "learn/model/fitted.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

const char *qk_linear_term_name(qk_linear_term term)
{
    return term == QK_TERM_LINEAR ? "linear" : term == QK_TERM_LAST ? "last" : "none";
}

const char *qk_measure_name(quark_measure measure)
{
    return measure == QUARK_MEASURE_SHADOWS ? "shadows" : "planned";
}

static size_t term_weights(const qk_predictor *predictor, const qk_bank *bank)
{
    return qk_predictor_outputs(predictor) * (bank->window * bank->inputs + 1);
}

static size_t bootstrap_weights(const qk_bank *bank)
{
    return bank->inputs * (bank->window + 1);
}

const char *const qk_mitigation_names[] = {"none", "readout", "depth", "all"};

static const char *windows_key(const quark_model *model)
{
    return model->bank.trained ? "encoding_windows" : "tuning_windows";
}

static void write_training(qk_json *json, const qk_training *training)
{
    qk_json_object(json, "training");
    qk_json_string(json, "source", training->source);
    if (training->mitigation > 0 && training->mitigation < QK_MITIGATION_UNRECORDED)
        qk_json_string(json, "mitigation", qk_mitigation_names[training->mitigation]);
    qk_json_size(json, "windows", training->windows);
    qk_json_number(json, "gain", training->gain);
    qk_json_number(json, "spread", training->spread);
    qk_json_number(json, "label_bound", training->label_bound);
    qk_json_number(json, "label_reach", training->label_reach);
    qk_json_number(json, "least_distortion", training->distortion.least);
    qk_json_number(json, "greatest_distortion", training->distortion.greatest);
    qk_json_size(json, "test_windows", training->test_windows);
    qk_json_number(json, "test_mse", training->test_mse);
    qk_json_bool(json, "helps", training->helps);
    qk_json_string(json, "verdict", training->verdict);
    qk_json_object_end(json);
}

static void write_measurement(qk_json *json, const quark_model *model)
{
    const qk_response *response = &model->response;
    qk_json_object(json, "measurement");
    qk_json_size(json, "shots", model->scheme.shots);
    qk_json_string(json, "measure", qk_measure_name(model->scheme.measure));
    qk_json_size(json, "circuits", model->scheme.circuits);
    if (response->slopes) {
        qk_json_numbers(json, "slopes", response->slopes, qk_bank_features(&model->bank));
        qk_json_numbers(json, "offsets", response->offsets, qk_bank_features(&model->bank));
        qk_json_number(json, "scatter", response->scatter);
    }
    qk_json_object_end(json);
}

static void write_bootstrap(qk_json *json, const quark_model *model)
{
    const qk_bootstrap *bootstrap = &model->bootstrap;
    const qk_bank *bank = &model->bank;
    qk_json_object(json, "forecast");
    qk_forecasting_write(json, &model->forecasting);
    qk_json_numbers(json, "errors", bootstrap->errors,
                    bootstrap->count * qk_predictor_outputs(&model->predictor));
    if (bootstrap->weights) {
        qk_json_numbers(json, "weights", bootstrap->weights, bootstrap_weights(bank));
        qk_json_numbers(json, "shocks", bootstrap->shocks, bootstrap->count * bank->inputs);
    }
    qk_json_object_end(json);
}

void qk_fitted_write(qk_json *json, const quark_model *model)
{
    const qk_predictor *predictor = &model->predictor;
    write_training(json, &model->training);
    write_measurement(json, model);
    qk_json_object(json, "path");
    qk_json_string(json, "kind", qk_linear_term_name(predictor->term));
    if (predictor->weights)
        qk_json_numbers(json, "weights", predictor->weights, term_weights(predictor, &model->bank));
    qk_json_object_end(json);
    if (!model->columns.sequences)
        write_bootstrap(json, model);
    if (model->encoding_windows.count)
        qk_json_numbers(json, windows_key(model), model->encoding_windows.hashes,
                        model->encoding_windows.count);
    if (model->training_sample.count)
        qk_json_numbers(json, "training_sample", model->training_sample.hashes,
                        model->training_sample.count);
    qk_denoiser_write(json, "denoising", &predictor->denoiser);
    if (predictor->readout)
        qk_readout_write(json, "readout", predictor->readout);
    else
        qk_json_string(json, "readout", NULL);
}

static size_t length_at(const cJSON *json, const char *path)
{
    const cJSON *item = qk_json_at(json, path);
    return cJSON_IsArray(item) ? (size_t)cJSON_GetArraySize(item) : 0;
}

static quark_status read_numbers(double **out, const cJSON *json, const char *path, size_t count,
                                 quark_error *error)
{
    if (length_at(json, path) == count) {
        if (!(*out = qk_alloc(count, sizeof **out)))
            return qk_no_memory(error);
        if (qk_json_to_numbers(*out, qk_json_at(json, path), count))
            return QUARK_OK;
    }
    return qk_bad_input(error, "\"%s\" must be a list of %zu finite numbers", path, count);
}

static quark_status read_size(size_t *out, const cJSON *json, const char *path, size_t most,
                              quark_error *error)
{
    if (qk_json_to_size(out, qk_json_at(json, path), most))
        return QUARK_OK;
    return qk_bad_input(error, "\"%s\" must be a whole number from 0 to %zu", path, most);
}

static bool holds(const cJSON *json, const char *path, const char *word)
{
    const char *text = qk_json_string_at(json, path);
    return text && strcmp(text, word) == 0;
}

/* These words are shown on terminals, so they lose any control characters. */
static void read_words(char *out, size_t size, const cJSON *json, const char *path)
{
    const char *text = qk_json_string_at(json, path);
    qk_format(out, size, "%s", text ? text : "");
    qk_utf8_sanitize(out, false);
}

static quark_status read_training(qk_training *training, const cJSON *json, quark_error *error)
{
    read_words(training->source, sizeof training->source, json, "training.source");
    read_words(training->verdict, sizeof training->verdict, json, "training.verdict");
    const char *ending = strrchr(training->source, ',');
    training->mitigation =
        ending && strcmp(ending, ", mitigated") == 0 ? QK_MITIGATION_UNRECORDED : 0;
    for (unsigned i = 0; i < QK_MITIGATION_UNRECORDED; i++)
        if (holds(json, "training.mitigation", qk_mitigation_names[i]))
            training->mitigation = i;
    training->helps = cJSON_IsTrue(qk_json_at(json, "training.helps"));
    training->gain = qk_json_number_at(json, "training.gain");
    training->spread = qk_json_number_at(json, "training.spread");
    training->label_bound = qk_json_number_at(json, "training.label_bound");
    training->label_reach = qk_json_number_at(json, "training.label_reach");
    training->distortion.least = qk_json_number_at(json, "training.least_distortion");
    training->distortion.greatest = qk_json_number_at(json, "training.greatest_distortion");
    training->test_mse = qk_json_number_at(json, "training.test_mse");
    const quark_status status =
        read_size(&training->windows, json, "training.windows", UINT32_MAX, error);
    if (status != QUARK_OK)
        return status;
    return read_size(&training->test_windows, json, "training.test_windows", UINT32_MAX, error);
}

static quark_status read_scheme(qk_scheme *scheme, const cJSON *json, quark_error *error)
{
    const bool shadows = holds(json, "measurement.measure", "shadows");
    if (!shadows && !holds(json, "measurement.measure", "planned"))
        return qk_bad_input(error, "\"measurement.measure\" must be \"planned\" or \"shadows\"");
    scheme->measure = shadows ? QUARK_MEASURE_SHADOWS : QUARK_MEASURE_PLANNED;
    const quark_status status =
        read_size(&scheme->shots, json, "measurement.shots", QK_MAX_SHOTS, error);
    if (status != QUARK_OK)
        return status;
    return read_size(&scheme->circuits, json, "measurement.circuits", QK_MAX_SHOTS, error);
}

static quark_status read_response(qk_response *response, const cJSON *json, size_t width,
                                  quark_error *error)
{
    if (!qk_json_at(json, "measurement.slopes"))
        return QUARK_OK;
    response->scatter = qk_json_number_at(json, "measurement.scatter");
    if (!(response->scatter >= 0))
        return qk_bad_input(error, "\"measurement.scatter\" must be a number from 0");
    const quark_status status =
        read_numbers(&response->slopes, json, "measurement.slopes", width, error);
    if (status != QUARK_OK)
        return status;
    return read_numbers(&response->offsets, json, "measurement.offsets", width, error);
}

static quark_status read_predictor(qk_predictor *predictor, const cJSON *json, const qk_bank *bank,
                                   quark_error *error)
{
    while (!holds(json, "path.kind", qk_linear_term_name(predictor->term)))
        if (predictor->term++ == QK_TERM_LINEAR)
            return qk_bad_input(error, "\"path.kind\" must be \"none\", \"last\" or \"linear\"");
    const cJSON *readout = qk_json_at(json, "readout");
    if (predictor->term != QK_TERM_NONE) {
        const quark_status status = read_numbers(&predictor->weights, json, "path.weights",
                                                 term_weights(predictor, bank), error);
        if (status != QUARK_OK || cJSON_IsNull(readout))
            return status;
    }
    if (!cJSON_IsObject(readout))
        return qk_bad_input(error, "\"readout\" is missing");
    const size_t width = qk_bank_features(bank);
    quark_status status =
        qk_denoiser_parse(&predictor->denoiser, qk_json_at(json, "denoising"), width, error);
    if (status == QUARK_OK)
        status = qk_readout_parse(&predictor->readout, readout,
                                  qk_denoised_width(&predictor->denoiser, width), error);
    if (status == QUARK_OK && predictor->readout->outputs != predictor->outputs)
        return qk_bad_input(error, "\"readout\" has %zu outputs, and \"columns\" needs %zu",
                            predictor->readout->outputs, predictor->outputs);
    return status;
}

static quark_status read_bootstrap(qk_bootstrap *bootstrap, const cJSON *json,
                                   const quark_model *model, quark_error *error)
{
    const qk_bank *bank = &model->bank;
    const size_t targets = qk_predictor_outputs(&model->predictor);
    bootstrap->count = qk_max(length_at(json, "forecast.errors") / targets, 1);
    quark_status status = read_numbers(&bootstrap->errors, json, "forecast.errors",
                                       bootstrap->count * targets, error);
    if (status != QUARK_OK || (bank->inputs == 1 && model->columns.target_input == 0))
        return status;
    status =
        read_numbers(&bootstrap->weights, json, "forecast.weights", bootstrap_weights(bank), error);
    if (status != QUARK_OK)
        return status;
    return read_numbers(&bootstrap->shocks, json, "forecast.shocks",
                        bootstrap->count * bank->inputs, error);
}

quark_status qk_fitted_parse(quark_model *model, const cJSON *json, quark_error *error)
{
    if (!qk_json_at(json, "path") && !qk_json_at(json, "readout"))
        return QUARK_OK;
    if (!model->columns.target)
        return qk_bad_input(error, "a fitted model needs \"columns\" with a \"target\"");
    model->predictor.outputs = qk_columns_outputs(&model->columns);
    quark_status status = read_training(&model->training, json, error);
    qk_fingerprints *seen = &model->encoding_windows;
    if (status == QUARK_OK && (seen->count = length_at(json, windows_key(model))) > 0)
        status = read_numbers(&seen->hashes, json, windows_key(model), seen->count, error);
    seen = &model->training_sample;
    if (status == QUARK_OK && (seen->count = length_at(json, "training_sample")) > 0)
        status = read_numbers(&seen->hashes, json, "training_sample", seen->count, error);
    if (status == QUARK_OK)
        status = read_scheme(&model->scheme, json, error);
    if (status == QUARK_OK)
        status = read_response(&model->response, json, qk_bank_features(&model->bank), error);
    if (status == QUARK_OK)
        status = read_predictor(&model->predictor, json, &model->bank, error);
    if (status == QUARK_OK && !model->columns.sequences)
        status = read_bootstrap(&model->bootstrap, json, model, error);
    if (status == QUARK_OK)
        status = qk_forecasting_parse(&model->forecasting, qk_json_at(json, "forecast"), error);
    return status;
}
