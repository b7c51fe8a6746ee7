#include "learn/readout/denoiser.h"

#include <string.h>

#include "base/memory.h"

const char *qk_denoising_name(qk_denoising kind)
{
    static const char *const names[QK_DENOISINGS] = {"none", "weights", "eigentasks", "components"};
    return names[kind];
}

qk_denoising qk_denoising_named(const char *name)
{
    qk_denoising kind = name ? QK_DENOISE_NONE : QK_DENOISINGS;
    while (kind < QK_DENOISINGS && strcmp(name, qk_denoising_name(kind)) != 0)
        kind++;
    return kind;
}

void qk_denoiser_apply(double *out, const qk_denoiser *denoiser, const double *features,
                       size_t count)
{
    const size_t width = denoiser->width;
    for (const double *row = features; row < features + count * width; row += width) {
        for (size_t k = 0; k < denoiser->kept; k++) {
            const double *weights = denoiser->matrix + k * width;
            double sums[4] = {0}; /* four, so that no addition waits for the last */
            size_t j = 0;
            for (; j + 4 <= width; j += 4)
                for (size_t lane = 0; lane < 4; lane++)
                    sums[lane] += weights[j + lane] * row[j + lane];
            for (; j < width; j++)
                sums[0] += weights[j] * row[j];
            *out++ = sums[0] + sums[1] + sums[2] + sums[3];
        }
    }
}

void qk_denoiser_write(qk_json *json, const char *key, const qk_denoiser *denoiser)
{
    if (!denoiser->matrix)
        return;
    qk_json_object(json, key);
    qk_json_string(json, "kind", qk_denoising_name(denoiser->kind));
    qk_json_array(json, "matrix");
    for (size_t k = 0; k < denoiser->kept; k++)
        qk_json_numbers(json, NULL, denoiser->matrix + k * denoiser->width, denoiser->width);
    qk_json_array_end(json);
    qk_json_object_end(json);
}

static quark_status refuse_matrix(size_t width, quark_error *error)
{
    return qk_bad_input(
        error, "\"denoising.matrix\" must have from 1 to %zu rows, each of %zu finite numbers",
        width, width);
}

quark_status qk_denoiser_parse(qk_denoiser *out, const cJSON *json, size_t width,
                               quark_error *error)
{
    *out = (qk_denoiser){0};
    if (!json || cJSON_IsNull(json))
        return QUARK_OK;
    const qk_denoising kind = qk_denoising_named(qk_json_string_at(json, "kind"));
    if (kind == QK_DENOISE_NONE || kind == QK_DENOISINGS)
        return qk_bad_input(
            error, "\"denoising.kind\" must be \"weights\", \"eigentasks\" or \"components\"");
    const cJSON *rows = qk_json_at(json, "matrix"), *row;
    const size_t kept = cJSON_IsArray(rows) ? (size_t)cJSON_GetArraySize(rows) : 0;
    if (kept < 1 || kept > width)
        return refuse_matrix(width, error);
    cJSON_ArrayForEach (row, rows)
        if ((size_t)cJSON_GetArraySize(row) != width)
            return refuse_matrix(width, error);
    double *next = qk_alloc(kept * width, sizeof *next);
    if (!next)
        return qk_no_memory(error);
    *out = (qk_denoiser){kind, width, kept, next};
    cJSON_ArrayForEach (row, rows) {
        if (!qk_json_to_numbers(next, row, width)) {
            qk_denoiser_free(out);
            return refuse_matrix(width, error);
        }
        next += width;
    }
    return QUARK_OK;
}

void qk_denoiser_free(qk_denoiser *denoiser)
{
    free(denoiser->matrix);
    *denoiser = (qk_denoiser){0};
}
