/* NumPy's format: magic, version, the header's length, a Python dictionary, then the elements. */
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "series/dtype.h"
#include "series/names.h"
#include "series/source.h"

typedef struct {
    qk_dtype type;      /* of a plain array's elements */
    const char *fields; /* a structured array's list of them; else NULL */
    size_t field_count;
    size_t size; /* bytes in an element */
    bool by_column;
    size_t rows, columns;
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
        const bool sound = qk_dtype_parse(&out->type, at) && qk_dtype_is_number(out->type);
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
        return qk_bad_input(error, "the array's elements are not plain real numbers, or records of "
                                   "them; save array.astype(float), or a CSV");
    header = out->fields ? at : header; /* a field may be called "shape" */
    const char *order = entry(header, "fortran_order");
    const char *shape = entry(header, "shape");
    if ((*order != 'T' && *order != 'F') || *shape != '(')
        return damaged(error);
    out->by_column = *order == 'T';
    if (parse_shape(out, shape) > (out->fields ? 1 : 2))
        return qk_bad_input(error,
                            "the array has too many axes; reshape it to a row for each time");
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

quark_status qk_npy_read(quark_series *series, const qk_buffer *bytes, quark_error *error)
{
    layout array = {0};
    qk_buffer header = {0};
    quark_status status = read_header(&array, &header, series, bytes, error);
    if (status == QUARK_OK)
        status = read_elements(series, &array, bytes, error);
    qk_buffer_free(&header);
    return status;
}
