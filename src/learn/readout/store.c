/* A readout as JSON. A kernel's arrays are little-endian doubles in base64, which is exact and half
 * the size of decimal digits. One CRC-32 covers the bytes of all three, in the order written. */
#include <math.h>
#include <string.h>
#include <zlib.h>

#include "base/base64.h"
#include "base/memory.h"
#include "learn/readout/readout.h"

/* Three doubles make a whole number of base64 digits. */
enum { ARRAYS = 3, CHUNK = 3 * 128, CHUNK_BYTES = 8 * CHUNK };

static const char *const NAMES[ARRAYS] = {"weights", "origin", "centres"};

static size_t digits_for(size_t count)
{
    return qk_base64_length(8 * count);
}

/* At most CHUNK values. */
static void encode(qk_buffer *text, uLong *checksum, const double *values, size_t count)
{
    unsigned char bytes[CHUNK_BYTES] = {0};
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        for (size_t k = 0; k < 8; k++)
            bytes[8 * i + k] = (unsigned char)(bits >> 8 * k);
    }
    *checksum = crc32_z(*checksum, bytes, 8 * count);
    qk_base64_encode(text, bytes, 8 * count);
}

/* What follows a character that is no digit counts as 0, and is left to the checksum. */
static void decode(double *values, uLong *checksum, const char *text, size_t count)
{
    unsigned char bytes[CHUNK_BYTES] = {0};
    qk_base64_decode(bytes, 8 * count, text);
    *checksum = crc32_z(*checksum, bytes, 8 * count);
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        for (size_t k = 0; k < 8; k++)
            bits |= (uint64_t)bytes[8 * i + k] << 8 * k;
        memcpy(&values[i], &bits, sizeof bits);
    }
}

void qk_readout_write(qk_json *json, const char *key, const qk_readout *readout)
{
    const qk_points *centres = &readout->centres;
    qk_json_object(json, key);
    if (readout->linear) {
        qk_json_string(json, "kind", "linear");
        qk_json_numbers(json, "weights", readout->weights, readout->outputs * centres->width);
    } else {
        qk_json_number(json, "nu", readout->nu);
        qk_json_number(json, "xi", readout->xi);
    }
    qk_json_number(json, "ridge", readout->ridge);
    if (readout->outputs > 1)
        qk_json_numbers(json, "intercept", readout->intercepts, readout->outputs);
    else
        qk_json_number(json, "intercept", readout->intercepts[0]);
    qk_json_number(json, "norm", readout->norm);
    qk_json_number(json, "train_mse", readout->train_mse);
    qk_json_size(json, "examples", readout->examples);
    if (readout->linear) {
        qk_json_object_end(json);
        return;
    }
    qk_json_size(json, "count", centres->count);
    qk_json_size(json, "width", centres->width);

    const double *arrays[ARRAYS] = {readout->weights, centres->origin, centres->rows};
    const size_t sizes[ARRAYS] = {readout->outputs * centres->count, centres->width,
                                  centres->count * centres->width};
    uLong checksum = 0;
    for (size_t a = 0; a < ARRAYS; a++) {
        qk_json_raw(json, NAMES[a], "\"");
        for (size_t first = 0; first < sizes[a]; first += CHUNK) {
            const size_t count = qk_min(CHUNK, sizes[a] - first);
            encode(&json->text, &checksum, arrays[a] + first, count);
        }
        qk_buffer_puts(&json->text, "\"");
    }
    qk_json_size(json, "crc32", checksum);
    qk_json_object_end(json);
}

static quark_status damaged(quark_error *error, const char *member)
{
    return qk_bad_input(
        error, "the readout's \"%s\" is missing or damaged; restore the file, or fit again",
        member);
}

static quark_status parse_numbers(qk_readout *readout, const cJSON *json, quark_error *error)
{
    const struct {
        const char *name;
        double *value;
        double above;
    } members[] = {{"nu", &readout->nu, 0},
                   {"xi", &readout->xi, 0},
                   {"ridge", &readout->ridge, nextafter(0, -1)},
                   {"norm", &readout->norm, nextafter(0, -1)}};
    for (size_t i = readout->linear ? 2 : 0; i < QK_COUNT(members); i++) {
        *members[i].value = qk_json_number_at(json, members[i].name);
        if (!(*members[i].value > members[i].above))
            return damaged(error, members[i].name);
    }
    /* It is null where the labels' squares overflow. */
    readout->train_mse = qk_json_number_at(json, "train_mse");
    if (!qk_json_to_size(&readout->examples, qk_json_at(json, "examples"), SIZE_MAX / 2))
        return damaged(error, "examples");
    return QUARK_OK;
}

/* A number, or a list with one for each output. */
static quark_status parse_intercepts(qk_readout *readout, const cJSON *json, quark_error *error)
{
    const cJSON *list = qk_json_at(json, "intercept");
    readout->outputs = qk_max((size_t)cJSON_GetArraySize(list), 1);
    if (!(readout->intercepts = qk_alloc(readout->outputs, sizeof *readout->intercepts)))
        return qk_no_memory(error);
    readout->intercepts[0] = qk_json_number_at(json, "intercept");
    if (isnan(readout->intercepts[0]) &&
        !qk_json_to_numbers(readout->intercepts, list, readout->outputs))
        return damaged(error, "intercept");
    return QUARK_OK;
}

static quark_status parse_arrays(qk_readout *readout, const cJSON *json, size_t width,
                                 quark_error *error)
{
    size_t count, stated_width, stated_checksum;
    if (!qk_json_to_size(&count, qk_json_at(json, "count"), qk_min(readout->examples, INT32_MAX)) ||
        count == 0)
        return damaged(error, "count");
    if (!qk_json_to_size(&stated_width, qk_json_at(json, "width"), 1 << 28) ||
        stated_width != width || width == 0)
        return damaged(error, "width");
    if (!qk_json_to_size(&stated_checksum, qk_json_at(json, "crc32"), UINT32_MAX))
        return damaged(error, "crc32");
    const size_t sizes[ARRAYS] = {readout->outputs * count, width, count * width};
    const char *texts[ARRAYS];
    for (size_t a = 0; a < ARRAYS; a++) {
        texts[a] = qk_json_string_at(json, NAMES[a]);
        if (!texts[a] || strlen(texts[a]) != digits_for(sizes[a]))
            return damaged(error, NAMES[a]);
    }

    readout->weights = qk_alloc(sizes[0], sizeof *readout->weights);
    if (!readout->weights || qk_points_create(&readout->centres, count, width, error) != QUARK_OK)
        return qk_no_memory(error);
    double *arrays[ARRAYS] = {readout->weights, readout->centres.origin, readout->centres.rows};
    uLong checksum = 0;
    for (size_t a = 0; a < ARRAYS; a++) {
        for (size_t first = 0; first < sizes[a]; first += CHUNK)
            decode(arrays[a] + first, &checksum, texts[a] + digits_for(first),
                   qk_min(CHUNK, sizes[a] - first));
        if (!qk_all_finite(arrays[a], sizes[a]))
            return damaged(error, NAMES[a]);
    }
    if (checksum != stated_checksum)
        return qk_bad_input(error, "the readout is damaged: its numbers do not match their "
                                   "checksum; restore the file, or fit again");
    qk_points_measure(&readout->centres);
    return QUARK_OK;
}

static quark_status parse_linear(qk_readout *readout, const cJSON *json, size_t width,
                                 quark_error *error)
{
    const cJSON *list = qk_json_at(json, "weights");
    const size_t count = readout->outputs * width;
    readout->centres.width = width;
    if ((size_t)cJSON_GetArraySize(list) != count)
        return damaged(error, "weights");
    if (!(readout->weights = qk_alloc(count, sizeof *readout->weights)))
        return qk_no_memory(error);
    return qk_json_to_numbers(readout->weights, list, count) ? QUARK_OK : damaged(error, "weights");
}

quark_status qk_readout_parse(qk_readout **out, const cJSON *json, size_t width, quark_error *error)
{
    *out = NULL;
    qk_readout *readout = qk_alloc(1, sizeof *readout);
    if (!readout)
        return qk_no_memory(error);
    const char *kind = qk_json_string_at(json, "kind");
    readout->linear = kind && strcmp(kind, "linear") == 0;
    quark_status status =
        kind && !readout->linear ? damaged(error, "kind") : parse_numbers(readout, json, error);
    if (status == QUARK_OK)
        status = parse_intercepts(readout, json, error);
    if (status == QUARK_OK)
        status = (readout->linear ? parse_linear : parse_arrays)(readout, json, width, error);
    if (status == QUARK_OK && !readout->linear)
        status = qk_matern_create(&readout->matern, readout->nu, error);
    if (status == QUARK_OK)
        *out = readout;
    else
        qk_readout_free(readout);
    return status;
}
