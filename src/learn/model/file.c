/* The model file. docs/reference/formats.md describes it. */
#include "learn/model/model.h"

#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "learn/model/fitted.h"

#define FORMAT "quark-model"
#define FILE_LIMIT ((size_t)1 << 30)

static quark_status check_format(const cJSON *json, quark_error *error)
{
    const char *format = qk_json_string_at(json, "format");
    if (!format || strcmp(format, FORMAT) != 0)
        return qk_bad_input(error, "not a model: it lacks \"format\": \"" FORMAT
                                   "\"; `quark fit DATA -o MODEL` makes one");
    size_t version = 0;
    if (!qk_json_to_size(&version, qk_json_at(json, "version"), SIZE_MAX) || version == 0)
        return qk_bad_input(error, "\"version\" must be a whole number from 1");
    if (version > QK_MODEL_VERSION)
        return qk_bad_input(error,
                            "the model has format version %zu, from a newer quark; quark "
                            "" QUARK_VERSION " reads up to version %d, so upgrade it",
                            version, QK_MODEL_VERSION);
    return QUARK_OK;
}

static quark_status read_columns(quark_model *model, const cJSON *json, quark_error *error)
{
    qk_columns *columns = &model->columns;
    const quark_status status = qk_columns_parse(columns, qk_json_at(json, "columns"), error);
    if (status != QUARK_OK)
        return status;
    if (columns->names && columns->inputs != model->bank.inputs)
        return qk_bad_input(error, "\"columns\" names %zu inputs, and \"projection\" takes %zu",
                            columns->inputs, model->bank.inputs);
    if (columns->sequences && columns->window != model->bank.window)
        return qk_bad_input(error,
                            "\"columns.sequences.means\" has %zu rows, and \"window\" is %zu",
                            columns->window, model->bank.window);
    columns->inputs = model->bank.inputs;
    model->stride = 1;
    const cJSON *stride = qk_json_at(json, "stride");
    if (stride && (!qk_json_to_size(&model->stride, stride, SIZE_MAX) || model->stride == 0))
        return qk_bad_input(error, "\"stride\" must be a whole number from 1");
    return QUARK_OK;
}

static quark_status note_unread(quark_model *model, const cJSON *json, quark_error *error)
{
    qk_buffer list = {0};
    qk_json_list_unread(&list, json);
    return list.length || list.failed ? qk_buffer_release(&model->unread, &list, error) : QUARK_OK;
}

static quark_status read_model(quark_model **out, cJSON *json, quark_error *error)
{
    qk_json_mark_unread(json);
    quark_status status = check_format(json, error);
    if (status != QUARK_OK)
        return status;
    quark_model *model = qk_alloc(1, sizeof *model);
    if (!model)
        return qk_no_memory(error);
    status = qk_bank_parse(&model->bank, json, error);
    if (status == QUARK_OK)
        status = read_columns(model, json, error);
    if (status == QUARK_OK)
        status = qk_fitted_parse(model, json, error);
    if (status == QUARK_OK)
        status = note_unread(model, json, error);
    if (status == QUARK_OK) {
        *out = model;
        return QUARK_OK;
    }
    if (status == QUARK_ERROR_INPUT && error)
        qk_error_set(error, status, "%s; mend the model, restore it from a copy or fit it again",
                     error->message);
    quark_model_free(model);
    return status;
}

quark_status qk_model_parse(quark_model **out, const char *text, size_t length, quark_error *error)
{
    *out = NULL;
    cJSON *json = NULL;
    quark_status status = qk_json_parse(&json, text, length, error);
    if (status == QUARK_OK)
        status = read_model(out, json, error);
    cJSON_Delete(json);
    return status;
}

quark_status quark_model_load(quark_model **out, const char *path, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, path))
        return QUARK_ERROR_INPUT;
    cJSON *json = NULL;
    quark_status status = qk_json_load(&json, path, FILE_LIMIT, "model", error);
    if (status != QUARK_OK)
        return qk_blame_content(status, error);
    status = read_model(out, json, error);
    if (status == QUARK_ERROR_INPUT)
        qk_error_prefix(error, "%s", path);
    cJSON_Delete(json);
    return qk_blame_content(status, error);
}

quark_status quark_model_parse(quark_model **out, const char *text, size_t length,
                               quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, text))
        return QUARK_ERROR_INPUT;
    if (length > FILE_LIMIT)
        return qk_over_limit(error, "the text is larger than a model may be (%zu MiB)",
                             FILE_LIMIT >> 20);
    return qk_blame_content(qk_model_parse(out, text, length, error), error);
}

size_t qk_model_format(const quark_model *model)
{
    const qk_columns *columns = &model->columns;
    const qk_predictor *predictor = &model->predictor;
    if ((predictor->readout && predictor->readout->linear) ||
        predictor->denoiser.kind == QK_DENOISE_COMPONENTS)
        return 3;
    return qk_max(qk_bank_format(&model->bank),
                  columns->sequences || columns->targets.count ? 2 : 1);
}

void qk_model_write(qk_json *json, const quark_model *model)
{
    qk_json_object(json, NULL);
    qk_json_string(json, "format", FORMAT);
    qk_json_size(json, "version", qk_model_format(model));
    qk_bank_write(json, &model->bank);
    qk_columns_write(json, "columns", &model->columns);
    qk_json_size(json, "stride", model->stride);
    if (qk_model_is_fitted(model))
        qk_fitted_write(json, model);
    qk_json_object_end(json);
}

quark_status quark_model_save(const quark_model *model, const char *path, quark_error *error)
{
    if (!qk_check_call(NULL, error, model, path))
        return QUARK_ERROR_INPUT;
    qk_json json = {.text.limit = FILE_LIMIT};
    qk_model_write(&json, model);
    const quark_status status = qk_file_write(path, &json.text, error);
    qk_buffer_free(&json.text);
    return status;
}

quark_status quark_model_text(char **out, const quark_model *model, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, model))
        return QUARK_ERROR_INPUT;
    qk_json json = {.text.limit = FILE_LIMIT};
    qk_model_write(&json, model);
    return qk_buffer_release(out, &json.text, error);
}
