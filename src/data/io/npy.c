/* NumPy's format: magic, version, the header's length, a Python dictionary, then the elements. */
#include <math.h>
#include <string.h>
#include <utf8proc.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/names.h"
#include "data/io/dtype.h"
#include "data/io/missing.h"
#include "data/io/sequence_readers.h"
#include "data/io/source.h"

typedef struct {
    qk_dtype type;      /* of a plain array's elements */
    const char *fields; /* a structured array's list of them; else NULL */
    size_t field_count;
    size_t size; /* bytes in an element */
    bool by_column;
    size_t rows, columns;
    size_t axes, shape[3]; /* as the header gives them, with those of length 1 */
    bool sequences;        /* the first axis counts them */
    bool labels;           /* so that the elements may be strings */
    size_t data_at;
} layout;

/* What follows `key` and its colon; "" if it is absent. */
static const char *entry(const char *header, const char *key)
{
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

/* Axes of length 1 are dropped. Returns how many others there are. */
static size_t parse_shape(layout *out, const char *shape)
{
    size_t lengths[2] = {1, 1};
    size_t axes = 0;
    for (shape += strspn(shape, "( "); *shape >= '0' && *shape <= '9';) {
        char *end;
        const size_t length = strtoull(shape, &end, 10);
        if (out->axes++ < QK_COUNT(out->shape))
            out->shape[out->axes - 1] = length;
        if (length != 1 && axes++ < 2)
            lengths[axes - 1] = length;
        shape = end + strspn(end, "L, ");
    }
    out->rows = lengths[0];
    out->columns = lengths[1];
    return axes;
}

static quark_status damaged(quark_error *error)
{
    return qk_bad_input(error, "the .npy file is damaged or cut short; save it again");
}

/* Leaves `at` after the type. False if an element holds anything that cannot be read. */
static bool parse_elements(layout *out, const char **at)
{
    if (**at != '[') {
        const bool sound =
            qk_dtype_parse(&out->type, at) &&
            (qk_dtype_is_number(out->type) || (out->labels && strchr("SU", out->type.kind)));
        out->size = out->type.size;
        return sound;
    }
    out->fields = ++*at;
    for (qk_dtype_field field; qk_dtype_next_field(&field, at);) {
        out->field_count += field.name_length > 0;
        out->size += field.type.size;
    }
    return **at == ']' && out->field_count > 0;
}

static quark_status parse_dictionary(layout *out, const char *header, quark_error *error)
{
    const char *at = entry(header, "descr");
    if (!parse_elements(out, &at))
        return out->labels
                   ? qk_bad_input(error, "the array's elements are neither numbers nor strings; "
                                         "save array.astype(str)")
                   : qk_bad_input(error,
                                  "the array's elements are not plain real numbers, or records of "
                                  "them; save array.astype(float), or a CSV");
    header = out->fields ? at : header; /* a field may be called "shape" */
    const char *order = entry(header, "fortran_order");
    const char *shape = entry(header, "shape");
    if ((*order != 'T' && *order != 'F') || *shape != '(')
        return damaged(error);
    out->by_column = *order == 'T';
    const size_t long_axes = parse_shape(out, shape);
    out->sequences =
        !out->fields && (out->axes == 2 || out->axes == 3) && (out->sequences || long_axes == 3);
    if (out->sequences) {
        out->shape[2] = out->axes == 3 ? out->shape[2] : 1;
        out->rows = qk_product(out->shape[0], qk_max(out->shape[1], out->shape[2]));
        out->columns = qk_min(out->shape[1], out->shape[2]);
    } else if (long_axes > (out->fields ? 1 : 2)) {
        return qk_bad_input(error, "the array has too many axes; reshape it to a row for each "
                                   "time, or to sequences x rows x channels");
    }
    if (out->rows == 0 || out->columns == 0)
        return qk_bad_input(error, "the array is empty; save one with a row for each time");
    return QUARK_OK;
}

/* `out` points into `header`, which the caller frees. */
static quark_status read_header(layout *out, qk_buffer *header, quark_series *series,
                                const qk_buffer *bytes, quark_error *error)
{
    enum { VERSION_AT = 6, LENGTH_AT = 8 };
    if (bytes->length < LENGTH_AT + 4)
        return damaged(error);
    const char version = bytes->data[VERSION_AT];
    const size_t width = version == 1 ? 2 : 4;
    const size_t length = qk_unsigned_at(bytes->data + LENGTH_AT, width, false);
    out->data_at = LENGTH_AT + width + length;
    if (length == 0 || out->data_at > bytes->length)
        return damaged(error);
    qk_buffer_append(header, bytes->data + LENGTH_AT + width, length);
    quark_status status = qk_buffer_check(header, error);
    if (status == QUARK_OK)
        status = qk_source_decode(header, series, version < 3 ? "latin1" : NULL, error);
    if (status == QUARK_OK)
        status = parse_dictionary(out, header->data, error);
    if (status != QUARK_OK)
        return status;
    if (qk_product(qk_product(out->rows, out->columns), out->size) > bytes->length - out->data_at)
        return damaged(error);
    return qk_series_check_size(out->rows, out->fields ? out->field_count : out->columns, error);
}

/* From elements that are `stride` bytes apart. */
static bool fill(qk_column *column, size_t rows, qk_dtype type, const char *first, size_t stride)
{
    if (qk_dtype_is_number(type)) {
        column->values = qk_alloc(rows, sizeof *column->values);
        for (size_t row = 0; column->values && row < rows; row++)
            column->values[row] = qk_dtype_number(type, first + row * stride);
        return column->values != NULL;
    }
    column->role = QK_ROLE_TIME;
    column->stamps = qk_alloc(rows, sizeof *column->stamps);
    for (size_t row = 0; column->stamps && row < rows; row++)
        column->stamps[row] = qk_dtype_stamp(type, first + row * stride);
    return column->stamps != NULL;
}

static bool fill_plain(quark_series *series, const layout *array, const char *data)
{
    qk_format(series->origin.encoding, sizeof series->origin.encoding, "%c%zu", array->type.kind,
              array->size);
    const size_t along = array->size * (array->by_column ? 1 : array->columns);
    const size_t across = array->size * (array->by_column ? array->rows : 1);
    for (size_t c = 0; c < array->columns; c++)
        if (!fill(&series->columns[c], array->rows, array->type, data + c * across, along))
            return false;
    return true;
}

/* A field without a name is padding. */
static bool fill_records(quark_series *series, const layout *array, const char *data)
{
    qk_format(series->origin.encoding, sizeof series->origin.encoding, "records");
    qk_column *column = series->columns;
    const char *at = array->fields;
    for (qk_dtype_field field; qk_dtype_next_field(&field, &at); data += field.type.size) {
        if (field.name_length == 0)
            continue;
        if (!(column->name = strndup(field.name, field.name_length)))
            return false;
        if (!qk_dtype_is_number(field.type) && field.type.kind != 'M') {
            column->role = QK_ROLE_EMPTY;
            qk_series_warn(series, "the field \"%s\" holds no numbers or dates, and was not read",
                           column->name);
        } else if (!fill(column, array->rows, field.type, data, array->size)) {
            return false;
        }
        column++;
    }
    return true;
}

static quark_status read_elements(quark_series *series, const layout *array, const qk_buffer *bytes,
                                  quark_error *error)
{
    const quark_status status =
        qk_series_widen(series, array->fields ? array->field_count : array->columns, error);
    if (status != QUARK_OK)
        return status;
    series->rows = array->rows;
    if (!(array->fields ? fill_records : fill_plain)(series, array, bytes->data + array->data_at))
        return qk_no_memory(error);
    if (array->data_at + array->rows * array->columns * array->size < bytes->length)
        qk_series_warn(series, "more data follows the first array, and was not read");
    return qk_names_make_unique(series, error);
}

/* In elements. */
static size_t stride_of(const layout *array, size_t axis)
{
    size_t stride = 1;
    for (size_t other = 0; other < QK_COUNT(array->shape); other++)
        if (array->by_column ? other < axis : other > axis)
            stride *= array->shape[other];
    return stride;
}

static quark_status read_sequences(quark_series *series, const layout *array, const char *data,
                                   const quark_read_options *options, quark_error *error)
{
    /* No data set has sequences of one row, so there the axes are plainly the other way round. */
    const bool channels_first =
        array->axes == 3 && (qk_layout_is(options, "channels-first") || array->shape[1] == 1);
    const size_t row_axis = channels_first ? 2 : 1, channel_axis = 3 - row_axis;
    const size_t count = array->shape[0], length = array->shape[row_axis];
    series->rows = count * length;
    quark_status status = qk_series_check_size(series->rows, array->shape[channel_axis], error);
    if (status == QUARK_OK)
        status = qk_sequences_widen(series, array->shape[channel_axis], error);
    const size_t strides[] = {stride_of(array, 0), stride_of(array, row_axis),
                              stride_of(array, channel_axis)};
    for (size_t c = 0; status == QUARK_OK && c < series->count; c++) {
        double *values = series->columns[c].values = qk_alloc(series->rows, sizeof *values);
        if (!values)
            return qk_no_memory(error);
        for (size_t row = 0; row < series->rows; row++) {
            const size_t at =
                row / length * strides[0] + row % length * strides[1] + c * strides[2];
            values[row] = qk_dtype_number(array->type, data + at * array->size);
        }
    }
    size_t *lengths = qk_alloc(count, sizeof *lengths);
    for (size_t i = 0; lengths && i < count; i++)
        lengths[i] = length;
    if (status == QUARK_OK)
        status = lengths ? qk_missing_apply(series, options->missing, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_sequences_split(series, lengths, count, error);
    free(lengths);
    qk_format(series->origin.encoding, sizeof series->origin.encoding, "%c%zu", array->type.kind,
              array->size);
    if (!channels_first && series->count > length)
        qk_series_warn(series,
                       "each sequence is read as %zu rows of %zu channels; if it is the other way "
                       "round, as in aeon, give --layout channels-first",
                       length, series->count);
    return status;
}

/* NumPy pads a string with zeros, and holds 'U' as UTF-32. */
static void spell_label(qk_buffer *out, qk_dtype type, const char *bytes)
{
    if (type.kind == 'S')
        qk_buffer_append(out, bytes, strnlen(bytes, type.size));
    for (size_t at = 0; type.kind == 'U' && at < type.size; at += 4) {
        const uint64_t code = qk_unsigned_at(bytes + at, 4, type.big_endian);
        utf8proc_uint8_t text[4];
        if (code > 0 && code <= 0x10FFFF)
            qk_buffer_append(out, text, (size_t)utf8proc_encode_char((utf8proc_int32_t)code, text));
    }
    if (type.kind == 'b')
        qk_buffer_puts(out, *bytes ? "True" : "False");
    else if (qk_dtype_is_number(type) && isfinite(qk_dtype_number(type, bytes)))
        qk_buffer_number(out, qk_dtype_number(type, bytes));
}

static quark_status take_labels(quark_series *series, const layout *array, const char *data,
                                quark_error *error)
{
    qk_strings labels = {0};
    qk_buffer label = {0};
    bool sound = true;
    for (size_t i = 0; sound && i < array->rows; i++) {
        qk_buffer_clear(&label);
        spell_label(&label, array->type, data + i * array->size);
        sound = !label.failed && qk_strings_add(&labels, qk_buffer_text(&label), SIZE_MAX);
    }
    const quark_status status =
        sound ? qk_sequences_label(series->sequences, "label", &labels, false, error)
              : qk_no_memory(error);
    qk_buffer_free(&label);
    qk_strings_free(&labels);
    return status;
}

static quark_status take_targets(quark_series *series, const layout *array, const char *data,
                                 quark_error *error)
{
    const size_t rows = array->rows, columns = array->columns;
    double *targets = qk_alloc(rows, columns * sizeof *targets);
    if (!targets)
        return qk_no_memory(error);
    for (size_t at = 0; at < rows * columns; at++)
        targets[at] = qk_dtype_number(
            array->type,
            data + (array->by_column ? at % columns * rows + at / columns : at) * array->size);
    const quark_status status = quark_series_set_targets(series, targets, columns, NULL, error);
    free(targets);
    return status;
}

quark_status qk_npy_read_labels(quark_series *series, const qk_buffer *bytes, quark_error *error)
{
    layout array = {.labels = true};
    qk_buffer header = {0};
    quark_series *file = qk_series_new("");
    quark_status status =
        file ? read_header(&array, &header, file, bytes, error) : qk_no_memory(error);
    if (status == QUARK_OK &&
        (array.fields || array.sequences || (array.columns > 1 && !qk_dtype_is_number(array.type))))
        status = qk_bad_input(error, "the array is not a list of labels; save one label, or one "
                                     "row of numbers, for each sequence");
    if (status == QUARK_OK && array.rows != series->sequences->count)
        status = qk_bad_input(error,
                              "it has %zu labels for %zu sequences; give the labels of this array",
                              array.rows, series->sequences->count);
    if (status == QUARK_OK)
        status = (array.columns > 1 ? take_targets : take_labels)(
            series, &array, bytes->data + array.data_at, error);
    quark_series_free(file);
    qk_buffer_free(&header);
    return status;
}

quark_status qk_npy_read(quark_series *series, const qk_buffer *bytes,
                         const quark_read_options *options, quark_error *error)
{
    layout array = {.sequences =
                        options->labels || (options->layout && !qk_layout_is(options, "series"))};
    qk_buffer header = {0};
    quark_status status = read_header(&array, &header, series, bytes, error);
    if (status == QUARK_OK)
        status = array.sequences
                     ? read_sequences(series, &array, bytes->data + array.data_at, options, error)
                     : read_elements(series, &array, bytes, error);
    qk_buffer_free(&header);
    return status;
}
