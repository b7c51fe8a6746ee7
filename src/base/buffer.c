#include "base/buffer.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

static size_t limit_of(const qk_buffer *buffer)
{
    return buffer->limit ? buffer->limit : QK_BUFFER_LIMIT;
}

static bool reserve(qk_buffer *buffer, size_t more)
{
    if (buffer->failed)
        return false;
    buffer->over_limit = more > limit_of(buffer) - buffer->length;
    char *data = buffer->over_limit
                     ? NULL
                     : qk_grow(buffer->data, &buffer->capacity, buffer->length + more + 1, 1);
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    return true;
}

void qk_buffer_append(qk_buffer *buffer, const void *bytes, size_t length)
{
    if (!reserve(buffer, length))
        return;
    if (length > 0)
        memcpy(buffer->data + buffer->length, bytes, length);
    buffer->length += length;
    buffer->data[buffer->length] = '\0';
}

void qk_buffer_puts(qk_buffer *buffer, const char *text)
{
    qk_buffer_append(buffer, text, strlen(text));
}

void qk_buffer_vprintf(qk_buffer *buffer, const char *format, va_list arguments)
{
    char small[256];
    va_list again;
    va_copy(again, arguments);
    const int length = qk_vformat(small, sizeof small, format, arguments);
    if (length < 0) {
        buffer->failed = true;
    } else if ((size_t)length < sizeof small) {
        qk_buffer_append(buffer, small, (size_t)length);
    } else if (reserve(buffer, (size_t)length)) {
        qk_vformat(buffer->data + buffer->length, (size_t)length + 1, format, again);
        buffer->length += (size_t)length;
    }
    va_end(again);
}

void qk_buffer_printf(qk_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    qk_buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

void qk_buffer_number(qk_buffer *buffer, double value)
{
    char text[QK_NUMBER_SIZE];
    const size_t length = qk_number_format(text, value);
    qk_buffer_append(buffer, text, length);
}

void qk_buffer_plain(qk_buffer *buffer, const char *text)
{
    const size_t start = buffer->length;
    qk_buffer_puts(buffer, text);
    if (!buffer->failed)
        qk_utf8_sanitize(buffer->data + start, false);
}

const char *qk_buffer_text(const qk_buffer *buffer)
{
    return buffer->data ? buffer->data : "";
}

quark_status qk_buffer_check(const qk_buffer *buffer, quark_error *error)
{
    if (buffer->over_limit)
        return qk_over_limit(error, "the text is longer than the limit of %zu MiB",
                             limit_of(buffer) >> 20);
    return buffer->failed ? qk_no_memory(error) : QUARK_OK;
}

quark_status qk_buffer_release(char **out, qk_buffer *buffer, quark_error *error)
{
    const quark_status status = qk_buffer_check(buffer, error);
    if (status == QUARK_OK) {
        *out = buffer->data;
        buffer->data = NULL;
    }
    qk_buffer_free(buffer);
    return status;
}

void qk_buffer_clear(qk_buffer *buffer)
{
    buffer->length = 0;
    buffer->failed = buffer->over_limit = false;
    if (buffer->data)
        buffer->data[0] = '\0';
}

void qk_buffer_free(qk_buffer *buffer)
{
    free(buffer->data);
    *buffer = (qk_buffer){.limit = buffer->limit};
}
