/* NumPy's format: magic, version, the header's length, a Python dictionary, then the elements. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "series/names.h"
#include "series/source.h"

typedef struct {
    char kind;   /* f, i, u or b */
    size_t size; /* bytes in an element */
    bool big_endian;
    bool by_column;
    size_t rows, columns;
    size_t data_at;
} layout;

static uint64_t unsigned_at(const char *bytes, size_t size, bool big_endian)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | (unsigned char)bytes[big_endian ? i : size - 1 - i];
    return bits;
}

static double half_value(uint64_t bits)
{
    const int exponent = (int)(bits >> 10 & 31);
    const double fraction = (double)(bits & 1023);
    const double size = exponent == 31  ? NAN
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -size : size;
}

static double element(const char *bytes, const layout *array)
{
    const uint64_t bits = unsigned_at(bytes, array->size, array->big_endian);
    const uint64_t sign = (uint64_t)1 << (8 * array->size - 1);
    if (array->kind != 'f')
        return array->kind == 'i' && (bits & sign) ? -(double)(2 * sign - bits) : (double)bits;
    if (array->size == 2)
        return half_value(bits);
    const union {
        uint32_t bits;
        float value;
    } single = {(uint32_t)bits};
    const union {
        uint64_t bits;
        double value;
    } full = {bits};
    return array->size == 4 ? single.value : full.value;
}

/* What follows `key` and its colon; "" if it is absent. */
static const char *entry(const char *header, const char *key)
{
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

static bool parse_type(layout *out, const char *type)
{
    if (strlen(type) < 4 || !strchr("<>|=", type[0]) || !strchr("fiub", type[1]) ||
        !strchr("1248", type[2]) || !strchr("'\"", type[3]))
        return false;
    out->big_endian = type[0] == '>';
    out->kind = type[1];
    out->size = (size_t)(type[2] - '0');
    return out->kind != 'f' || out->size > 1;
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

static quark_status parse_header(layout *out, const qk_buffer *bytes, quark_error *error)
{
    enum { VERSION_AT = 6, LENGTH_AT = 8 };
    if (bytes->length < LENGTH_AT + 4)
        return damaged(error);
    const size_t width = bytes->data[VERSION_AT] == 1 ? 2 : 4;
    const size_t length = unsigned_at(bytes->data + LENGTH_AT, width, false);
    out->data_at = LENGTH_AT + width + length;
    if (out->data_at > bytes->length)
        return damaged(error);
    char header[1024] = {0};
    memcpy(header, bytes->data + LENGTH_AT + width, qk_min(length, sizeof header - 1));
    if (!parse_type(out, entry(header, "descr")))
        return qk_bad_input(error, "the array's elements are not plain real numbers; save "
                                   "array.astype(float), or a CSV");
    const char *order = entry(header, "fortran_order");
    const char *shape = entry(header, "shape");
    if ((*order != 'T' && *order != 'F') || *shape != '(')
        return damaged(error);
    out->by_column = *order == 'T';
    if (parse_shape(out, shape) > 2)
        return qk_bad_input(error, "the array has more than two axes; reshape it to a row for "
                                   "each time");
    if (out->rows == 0 || out->columns == 0)
        return qk_bad_input(error, "the array is empty; save one with a row for each time");
    if (qk_product(qk_product(out->rows, out->columns), out->size) > bytes->length - out->data_at)
        return damaged(error);
    return qk_series_check_size(out->rows, out->columns, error);
}

quark_status qk_npy_read(quark_series *series, const qk_buffer *bytes, quark_error *error)
{
    layout array = {0};
    quark_status status = parse_header(&array, bytes, error);
    if (status == QUARK_OK)
        status = qk_series_widen(series, array.columns, error);
    if (status != QUARK_OK)
        return status;
    series->rows = array.rows;
    qk_format(series->origin.encoding, sizeof series->origin.encoding, "%c%zu", array.kind,
              array.size);
    for (size_t c = 0; c < array.columns; c++) {
        double *values = series->columns[c].values = qk_alloc(array.rows, sizeof *values);
        if (!values)
            return qk_no_memory(error);
        for (size_t row = 0; row < array.rows; row++) {
            const size_t index = array.by_column ? c * array.rows + row : row * array.columns + c;
            values[row] = element(bytes->data + array.data_at + index * array.size, &array);
        }
    }
    const size_t after = array.data_at + array.rows * array.columns * array.size;
    if (after < bytes->length)
        qk_series_warn(series, "more data follows the first array, and was not read");
    return qk_names_make_unique(series, error);
}
