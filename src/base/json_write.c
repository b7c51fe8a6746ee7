#include "base/json.h"

#include <inttypes.h>
#include <math.h>

#include "base/utf8.h"

static void put_string(qk_buffer *text, const char *value)
{
    qk_buffer_puts(text, "\"");
    const char *plain = value;
    while (*value) {
        const size_t length = qk_utf8_length(value);
        const unsigned char c = (unsigned char)*value;
        if (length > 0 && c >= 0x20 && c != '"' && c != '\\') {
            value += length;
            continue;
        }
        qk_buffer_append(text, plain, (size_t)(value - plain));
        if (c == '\n')
            qk_buffer_puts(text, "\\n");
        else if (c == '"' || c == '\\')
            qk_buffer_puts(text, c == '"' ? "\\\"" : "\\\\");
        else
            qk_buffer_printf(text, "\\u%04x", length ? c : 0xFFFDU);
        plain = ++value;
    }
    qk_buffer_puts(text, plain);
    qk_buffer_puts(text, "\"");
}

static void new_line(qk_json *json)
{
    if (!json->compact)
        qk_buffer_printf(&json->text, "\n%*s", (int)json->depth, "");
}

static void begin_value(qk_json *json, const char *key)
{
    if (json->needs_comma)
        qk_buffer_puts(&json->text, ",");
    if (json->depth > 0)
        new_line(json);
    if (key) {
        put_string(&json->text, key);
        qk_buffer_puts(&json->text, json->compact ? ":" : ": ");
    }
    json->needs_comma = true;
}

static void open_container(qk_json *json, const char *key, const char *bracket)
{
    qk_json_raw(json, key, bracket);
    json->depth++;
    json->needs_comma = false;
}

static void close_container(qk_json *json, const char *bracket)
{
    json->depth--;
    if (json->needs_comma)
        new_line(json);
    qk_buffer_puts(&json->text, bracket);
    json->needs_comma = true;
    if (json->depth == 0)
        new_line(json);
}

static void put_number(qk_buffer *text, double value)
{
    if (isfinite(value))
        qk_buffer_number(text, value);
    else
        qk_buffer_puts(text, "null");
}

void qk_json_object(qk_json *json, const char *key)
{
    open_container(json, key, "{");
}

void qk_json_object_end(qk_json *json)
{
    close_container(json, "}");
}

void qk_json_array(qk_json *json, const char *key)
{
    open_container(json, key, "[");
}

void qk_json_array_end(qk_json *json)
{
    close_container(json, "]");
}

void qk_json_string(qk_json *json, const char *key, const char *value)
{
    begin_value(json, key);
    if (value)
        put_string(&json->text, value);
    else
        qk_buffer_puts(&json->text, "null");
}

void qk_json_number(qk_json *json, const char *key, double value)
{
    begin_value(json, key);
    put_number(&json->text, value);
}

void qk_json_size(qk_json *json, const char *key, uint64_t value)
{
    begin_value(json, key);
    qk_buffer_printf(&json->text, "%" PRIu64, value);
}

void qk_json_bool(qk_json *json, const char *key, bool value)
{
    qk_json_raw(json, key, value ? "true" : "false");
}

void qk_json_numbers(qk_json *json, const char *key, const double *values, size_t count)
{
    qk_json_raw(json, key, "[");
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            qk_buffer_puts(&json->text, json->compact ? "," : ", ");
        put_number(&json->text, values[i]);
    }
    qk_buffer_puts(&json->text, "]");
}

void qk_json_raw(qk_json *json, const char *key, const char *text)
{
    begin_value(json, key);
    qk_buffer_puts(&json->text, text);
}
