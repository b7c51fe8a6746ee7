/* A table as CSV, JSON or .npy. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/file.h"
#include "base/json.h"
#include "base/table.h"

enum { BLOCK = 1 << 18, NPY_HEADER = 128 };

typedef struct {
    qk_json json; /* its text is the pending output, in every format */
    quark_sink sink;
    void *user;
    int cause; /* errno of a failed write */
} writer;

/* Hands over the pending output if there are `least` bytes of it. False once anything fails. */
static bool drain(writer *out, size_t least)
{
    qk_buffer *text = &out->json.text;
    if (out->cause || text->failed)
        return false;
    if (text->length >= least) {
        if (!out->sink(text->data, text->length, out->user))
            out->cause = errno ? errno : EIO;
        qk_buffer_clear(text);
    }
    return !out->cause;
}

/* A leading apostrophe stops a spreadsheet from taking text for a formula. */
void qk_csv_text(qk_buffer *text, const char *field)
{
    const bool quoted = strpbrk(field, ",;\"\t\r\n") != NULL;
    const char first = field[strspn(field, " \t\r\n")];
    const bool number = first == '-' ? !field[strspn(field, "-0123456789.")]
                                     : first == '+' && !field[1 + strspn(field + 1, "0123456789.")];
    if (quoted)
        qk_buffer_puts(text, "\"");
    if (first && strchr("=+-@", first) && !number)
        qk_buffer_puts(text, "'");
    for (; *field; field++)
        qk_buffer_append(text, *field == '"' ? "\"\"" : field, *field == '"' ? 2 : 1);
    if (quoted)
        qk_buffer_puts(text, "\"");
}

static void write_csv(writer *out, const quark_table *table)
{
    qk_buffer *text = &out->json.text;
    if (table->times)
        qk_buffer_puts(text, "time,");
    for (size_t c = 0; c < table->columns; c++) {
        qk_csv_text(text, table->names[c]);
        qk_buffer_puts(text, c + 1 < table->columns ? "," : "\n");
    }
    for (size_t r = 0; r < table->rows && drain(out, BLOCK); r++) {
        if (table->times) {
            qk_csv_text(text, table->times[r] ? table->times[r] : "");
            qk_buffer_puts(text, ",");
        }
        for (size_t c = 0; c < table->columns; c++) {
            const double value = table->values[r * table->columns + c];
            const char *label = quark_table_text(table, r, c);
            if (label)
                qk_csv_text(text, label);
            else if (!isnan(value))
                qk_buffer_number(text, value);
            qk_buffer_puts(text, c + 1 < table->columns ? "," : "\n");
        }
    }
}

static void write_json(writer *out, const quark_table *table)
{
    qk_json *json = &out->json;
    json->compact = true;
    qk_json_object(json, NULL);
    if (table->times) {
        qk_json_array(json, "time");
        for (size_t r = 0; r < table->rows && drain(out, BLOCK); r++)
            qk_json_string(json, NULL, table->times[r]);
        qk_json_array_end(json);
    }
    for (size_t c = 0; c < table->columns; c++) {
        qk_json_array(json, table->names[c]);
        for (size_t r = 0; r < table->rows && drain(out, BLOCK); r++)
            if (quark_table_text(table, r, c))
                qk_json_string(json, NULL, quark_table_text(table, r, c));
            else
                qk_json_number(json, NULL, table->values[r * table->columns + c]);
        qk_json_array_end(json);
    }
    qk_json_object_end(json);
    qk_buffer_puts(&json->text, "\n");
}

/* Format 1.0: magic, version, the header's length, then a dictionary padded with spaces. */
static void write_npy(writer *out, const quark_table *table)
{
    qk_buffer *text = &out->json.text;
    const size_t first = table->numbered ? 1 : 0;
    const char prefix[] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER - 10, 0};
    qk_buffer_append(text, prefix, sizeof prefix);
    qk_buffer_printf(text, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%zu, %zu), }",
                     __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', table->rows,
                     table->columns - first);
    qk_buffer_printf(text, "%*s\n", NPY_HEADER - 1 - (int)text->length, "");
    for (size_t r = 0; r < table->rows && drain(out, BLOCK); r++)
        qk_buffer_append(text, table->values + r * table->columns + first,
                         (table->columns - first) * sizeof(double));
}

quark_status quark_table_write(const quark_table *table, quark_format format, quark_sink sink,
                               void *user, quark_error *error)
{
    if (!qk_check_call(NULL, error, table))
        return QUARK_ERROR_INPUT;
    if (!sink)
        return qk_bad_input(error, "quark_table_write needs its argument sink, which is NULL");
    writer out = {.sink = sink, .user = user};
    if (format == QUARK_FORMAT_CSV)
        write_csv(&out, table);
    else if (format == QUARK_FORMAT_JSON)
        write_json(&out, table);
    else if (format == QUARK_FORMAT_NPY)
        write_npy(&out, table);
    else
        return qk_bad_input(error, "%d is not a quark_format", (int)format);
    drain(&out, 1);
    const quark_status status = qk_buffer_check(&out.json.text, error);
    qk_buffer_free(&out.json.text);
    if (!out.cause)
        return status;
    errno = out.cause;
    return qk_fail(error, QUARK_ERROR_IO, "cannot write the table: %s", strerror(out.cause));
}

static bool to_stream(const void *bytes, size_t length, void *stream)
{
    return fwrite(bytes, 1, length, stream) == length;
}

quark_status quark_table_save(const quark_table *table, quark_format format, const char *path,
                              quark_error *error)
{
    if (!qk_check_call(NULL, error, table, path))
        return QUARK_ERROR_INPUT;
    qk_output output;
    quark_status status = qk_output_open(&output, path, error);
    if (status == QUARK_OK)
        status = quark_table_write(table, format, to_stream, output.stream, error);
    return qk_output_close(&output, status, error);
}
