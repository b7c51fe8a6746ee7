/* The columns that a model keeps, and their form in its file. */
#include "data/dataset/columns.h"

#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "data/dataset/series.h"

bool qk_columns_allocate(qk_columns *out, size_t inputs, const char *target, size_t horizon)
{
    *out = (qk_columns){.inputs = inputs,
                        .names = qk_alloc(inputs, sizeof *out->names),
                        .offsets = qk_alloc(inputs, sizeof *out->offsets),
                        .scales = qk_alloc(inputs, sizeof *out->scales),
                        .target = target ? strdup(target) : NULL,
                        .target_input = SIZE_MAX,
                        .horizon = horizon};
    if (!out->names || !out->offsets || !out->scales || (target && !out->target))
        return false;
    if (out->target)
        qk_utf8_sanitize(out->target, false);
    for (size_t i = 0; i < inputs; i++)
        out->scales[i] = 1;
    return true;
}

bool qk_columns_name(qk_columns *columns, size_t input, const char *name)
{
    char *copy = columns->names[input] = strdup(name);
    if (!copy)
        return false;
    qk_utf8_sanitize(copy, false);
    if (columns->target && strcmp(columns->target, copy) == 0)
        columns->target_input = input;
    return true;
}

size_t qk_columns_target_input(const qk_columns *columns, size_t index)
{
    for (size_t i = 0; index > 0 && !columns->sequences && i < columns->inputs; i++)
        if (strcmp(columns->names[i], columns->targets.items[index]) == 0)
            return i;
    return index == 0 ? columns->target_input : SIZE_MAX;
}

void qk_columns_free(qk_columns *columns)
{
    for (size_t i = 0; columns->names && i < columns->inputs; i++)
        free(columns->names[i]);
    free(columns->names);
    free(columns->offsets);
    free(columns->scales);
    free(columns->target);
    free(columns->means);
    qk_strings_free(&columns->targets);
    qk_strings_free(&columns->classes);
    *columns = (qk_columns){.target_input = SIZE_MAX};
}

quark_status qk_columns_copy(qk_columns *out, const qk_columns *columns, quark_error *error)
{
    if (!columns->names) {
        *out = (qk_columns){
            .inputs = columns->inputs, .target_input = SIZE_MAX, .horizon = columns->horizon};
        return QUARK_OK;
    }
    bool sound = qk_columns_allocate(out, columns->inputs, columns->target, columns->horizon);
    out->missing = columns->missing;
    out->absent_rows = columns->absent_rows;
    out->width = columns->width;
    out->sequences = columns->sequences;
    out->length = columns->length;
    out->transform = columns->transform;
    out->window = columns->window;
    if (sound && columns->means)
        sound = (out->means = qk_copy(columns->means, columns->window * columns->inputs,
                                      sizeof *out->means)) != NULL;
    sound = sound && qk_strings_copy(&out->targets, &columns->targets) &&
            qk_strings_copy(&out->classes, &columns->classes);
    for (size_t i = 0; sound && i < columns->inputs; i++) {
        out->offsets[i] = columns->offsets[i];
        out->scales[i] = columns->scales[i];
        sound = qk_columns_name(out, i, columns->names[i]);
    }
    if (sound)
        return QUARK_OK;
    qk_columns_free(out);
    return qk_no_memory(error);
}

void qk_columns_write(qk_json *json, const char *key, const qk_columns *columns)
{
    if (!columns->names)
        return;
    qk_json_object(json, key);
    qk_json_array(json, "inputs");
    for (size_t i = 0; i < columns->inputs; i++)
        qk_json_string(json, NULL, columns->names[i]);
    qk_json_array_end(json);
    qk_json_numbers(json, "offsets", columns->offsets, columns->inputs);
    qk_json_numbers(json, "scales", columns->scales, columns->inputs);
    qk_json_string(json, "target", columns->target);
    qk_json_size(json, "horizon", columns->horizon);
    if (columns->missing.count > 0)
        qk_json_numbers(json, "missing", columns->missing.values, columns->missing.count);
    if (columns->absent_rows)
        qk_json_bool(json, "absent_rows", true);
    if (columns->width > 0)
        qk_json_size(json, "width", columns->width);
    if (columns->targets.count > 0)
        qk_strings_write(json, "targets", &columns->targets);
    if (columns->classes.count > 0)
        qk_strings_write(json, "classes", &columns->classes);
    if (columns->sequences) {
        qk_json_object(json, "sequences");
        qk_json_size(json, "length", columns->length);
        qk_json_string(json, "transform", qk_transform_name(columns->transform));
        qk_json_numbers(json, "means", columns->means, columns->window * columns->inputs);
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}

static quark_status parse_inputs(qk_columns *out, const cJSON *json, quark_error *error)
{
    const cJSON *names = qk_json_at(json, "inputs");
    const cJSON *name;
    size_t input = 0;
    cJSON_ArrayForEach (name, names) {
        if (!cJSON_IsString(name))
            return qk_bad_input(error, "the columns' \"inputs\" must all be names");
        if (!qk_columns_name(out, input++, name->valuestring))
            return qk_no_memory(error);
    }
    out->absent_rows = cJSON_IsTrue(qk_json_at(json, "absent_rows"));
    const cJSON *width = qk_json_at(json, "width");
    if (width && !qk_json_to_size(&out->width, width, QK_MAX_COLUMNS))
        return qk_bad_input(error, "the columns' \"width\" must be a whole number of columns");
    const cJSON *missing = qk_json_at(json, "missing");
    out->missing.count = (size_t)cJSON_GetArraySize(missing);
    if (missing && (out->missing.count > QK_MAX_MARKERS ||
                    !qk_json_to_numbers(out->missing.values, missing, out->missing.count)))
        return qk_bad_input(error, "the columns' \"missing\" must list at most %d numbers",
                            QK_MAX_MARKERS);
    bool sound = qk_json_to_numbers(out->offsets, qk_json_at(json, "offsets"), out->inputs) &&
                 qk_json_to_numbers(out->scales, qk_json_at(json, "scales"), out->inputs);
    for (size_t i = 0; sound && i < out->inputs; i++)
        sound = out->scales[i] > 0;
    return sound ? QUARK_OK
                 : qk_bad_input(error, "the columns need a number in \"offsets\" and a positive "
                                       "one in \"scales\" for each input");
}

static quark_status parse_outputs(qk_columns *out, const cJSON *json, quark_error *error)
{
    quark_status status = qk_strings_parse(&out->targets, json, "targets", QK_MAX_OUTPUTS, error);
    if (status == QUARK_OK)
        status = qk_strings_parse(&out->classes, json, "classes", QK_MAX_OUTPUTS, error);
    if (status != QUARK_OK)
        return status;
    if (out->targets.count > 0 &&
        (out->classes.count > 0 || !out->target || strcmp(out->targets.items[0], out->target) != 0))
        return qk_bad_input(error, "the columns' \"targets\" must begin with their \"target\", and "
                                   "exclude \"classes\"");
    if (out->classes.count > 0 && (!out->target || !qk_json_at(json, "sequences")))
        return qk_bad_input(error, "the columns' \"classes\" need a \"target\" and \"sequences\"");
    return QUARK_OK;
}

static quark_status parse_sequences(qk_columns *out, const cJSON *json, quark_error *error)
{
    if (!json)
        return QUARK_OK;
    const cJSON *means = qk_json_at(json, "means");
    const char *transform = qk_json_string_at(json, "transform");
    if (!transform || (out->transform = qk_transform_find(transform)) == QK_TRANSFORMS)
        return qk_bad_input(error, "the columns' \"sequences\" need a known \"transform\"");
    out->sequences = true;
    out->target_input = SIZE_MAX;
    out->window = (size_t)cJSON_GetArraySize(means) / out->inputs;
    if (!(out->means = qk_alloc(out->window * out->inputs, sizeof *out->means)))
        return qk_no_memory(error);
    if (qk_json_to_size(&out->length, qk_json_at(json, "length"), QK_MAX_ROWS) &&
        qk_json_to_numbers(out->means, means, out->window * out->inputs))
        return QUARK_OK;
    return qk_bad_input(error, "the columns' \"sequences\" need a whole \"length\", and in "
                               "\"means\" a number for each value of a window");
}

quark_status qk_columns_parse(qk_columns *out, const cJSON *json, quark_error *error)
{
    *out = (qk_columns){.target_input = SIZE_MAX};
    if (!json || cJSON_IsNull(json))
        return QUARK_OK;
    const cJSON *names = qk_json_at(json, "inputs");
    const cJSON *target = qk_json_at(json, "target");
    const size_t inputs = cJSON_IsArray(names) ? (size_t)cJSON_GetArraySize(names) : 0;
    size_t horizon;
    if (inputs == 0 || inputs > QK_MAX_COLUMNS)
        return qk_bad_input(error, "the columns' \"inputs\" must list 1 to %d names",
                            QK_MAX_COLUMNS);
    if (!cJSON_IsString(target) && !cJSON_IsNull(target))
        return qk_bad_input(error, "the columns' \"target\" must be a name");
    if (!qk_json_to_size(&horizon, qk_json_at(json, "horizon"), UINT32_MAX))
        return qk_bad_input(error, "the columns' \"horizon\" must be a whole number of rows");
    quark_status status =
        qk_columns_allocate(out, inputs, qk_json_string_at(json, "target"), horizon)
            ? parse_inputs(out, json, error)
            : qk_no_memory(error);
    if (status == QUARK_OK)
        status = parse_outputs(out, json, error);
    if (status == QUARK_OK)
        status = parse_sequences(out, qk_json_at(json, "sequences"), error);
    if (status != QUARK_OK)
        qk_columns_free(out);
    return status;
}
