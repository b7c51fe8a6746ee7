#include "learn/model/model.h"

#include <math.h>

#include "base/memory.h"
#include "data/dataset/outliers.h"
#include "learn/readout/linear.h"

void qk_predictor_free(qk_predictor *predictor)
{
    free(predictor->weights);
    qk_readout_free(predictor->readout);
    qk_denoiser_free(&predictor->denoiser);
    *predictor = (qk_predictor){0};
}

void quark_model_free(quark_model *model)
{
    if (!model)
        return;
    qk_bank_free(&model->bank);
    qk_columns_free(&model->columns);
    qk_predictor_free(&model->predictor);
    free(model->response.slopes);
    free(model->response.offsets);
    free(model->bootstrap.errors);
    free(model->bootstrap.weights);
    free(model->bootstrap.shocks);
    free(model->encoding_windows.hashes);
    free(model->training_sample.hashes);
    free(model->unread);
    free(model);
}

bool qk_model_is_fitted(const quark_model *model)
{
    return model->predictor.weights || model->predictor.readout;
}

quark_status qk_model_check_fitted(const quark_model *model, quark_error *error)
{
    if (qk_model_is_fitted(model))
        return QUARK_OK;
    return qk_bad_input(error, "the model holds reservoirs but no readout, so it cannot predict; "
                               "train one with `quark fit DATA -o MODEL`");
}

const char *qk_model_caution(const quark_model *model)
{
    const qk_training *training = &model->training;
    return !training->helps && training->verdict[0] ? training->verdict : NULL;
}

void qk_model_say_source(const quark_model *model, const char *source, const quark_context *context)
{
    if (model->predictor.readout)
        qk_say(context, QUARK_LEVEL_INFO, "The quantum features are %s.", source);
    else
        qk_say(context, QUARK_LEVEL_INFO,
               "The model is classical: it uses no quantum features, measured or simulated.");
}

void qk_model_warn_of_noise(const quark_model *model, const qk_scheme *scheme,
                            const quark_context *context)
{
    if (!model->predictor.readout || scheme->shots == 0)
        return;
    const qk_scheme *fitted = &model->scheme;
    const bool shadows = scheme->measure == QUARK_MEASURE_SHADOWS;
    const bool whole = qk_bank_is_ladder(&model->bank);
    if (fitted->shots == 0 || fitted->shots / 2 > scheme->shots ||
        (shadows && fitted->measure != QUARK_MEASURE_SHADOWS))
        qk_say(context, QUARK_LEVEL_WARNING,
               "the model was tuned on less noisy features (%s), so its predictions from these "
               "may be far worse than its scores; fit it with %s %zu%s",
               model->training.source, whole ? "--window-shots" : "--shots",
               whole ? qk_scheme_window_shots(scheme, &model->bank) : scheme->shots,
               shadows ? " --measure shadows" : "");
}

void qk_model_warn_of_unread(const quark_model *model, const quark_context *context)
{
    if (model->unread)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the model has members that quark does not understand, and that play no part: %s; "
               "check their spelling, and give other gates as OpenQASM in \"step\"",
               model->unread);
}

quark_status qk_model_windows(qk_windows *out, const quark_model *model, const quark_series *series,
                              size_t stride, size_t last, const quark_context *context,
                              quark_error *error)
{
    const qk_cut cut = {
        .window = model->bank.window, .stride = stride ? stride : model->stride, .last = last};
    qk_screened screened = {0};
    *out = (qk_windows){0};
    qk_model_warn_of_unread(model, context);
    const quark_status status =
        model->forecasting.keep_outliers
            ? QUARK_OK
            : qk_series_screen(&screened, series, &model->columns, 0, false, context, error);
    qk_screened_free(&screened);
    return status == QUARK_OK ? qk_windows_cut(out, series, &model->columns, &cut, context, error)
                              : status;
}

static quark_status read_out(double *out, const qk_predictor *predictor, const double *features,
                             size_t count, const quark_context *context, quark_error *error)
{
    const qk_denoiser *denoiser = &predictor->denoiser;
    double *denoised = qk_alloc(qk_product(count, denoiser->kept), sizeof *denoised);
    if (!denoised)
        return qk_no_memory(error);
    if (denoiser->matrix)
        qk_denoiser_apply(denoised, denoiser, features, count);
    const quark_status status = qk_readout_predict(
        out, predictor->readout, denoiser->matrix ? denoised : features, count, context, error);
    free(denoised);
    return status;
}

quark_status qk_predictor_apply(double *out, const qk_predictor *predictor,
                                const qk_windows *windows, const double *features,
                                const quark_context *context, quark_error *error)
{
    if (predictor->readout) {
        const quark_status status =
            read_out(out, predictor, features, windows->count, context, error);
        if (status != QUARK_OK)
            return status;
    }
    const size_t outputs = qk_predictor_outputs(predictor),
                 size = windows->window * windows->inputs;
    for (size_t i = 0; i < windows->count * outputs; i++) {
        double value = predictor->readout ? out[i] : 0;
        if (predictor->weights)
            value += qk_linear_predict(predictor->weights + i % outputs * (size + 1),
                                       qk_window_rows(windows, i / outputs), size);
        if (!isfinite(value))
            return qk_bad_input(error,
                                "the prediction from row %zu overflows; check that the data is in "
                                "the units that the model was fitted on",
                                qk_window_number(windows, i / outputs));
        out[i] = value;
    }
    return QUARK_OK;
}

size_t qk_best_class(const double *scores, size_t classes)
{
    size_t best = 0;
    for (size_t c = 1; c < classes; c++)
        best = scores[c] > scores[best] ? c : best;
    return best;
}

quark_status qk_model_predict(double *out, const quark_model *model, const qk_windows *windows,
                              const double *features, const quark_context *context,
                              quark_error *error)
{
    const quark_status status = qk_model_check_fitted(model, error);
    if (status != QUARK_OK)
        return status;
    if (!model->predictor.readout)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the model is a linear term alone, so the measured features do not enter its "
               "predictions; one fitted with --shots N always reads them");
    return qk_predictor_apply(out, &model->predictor, windows, features, context, error);
}
