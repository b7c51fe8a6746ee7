#include "base/utf8.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

size_t qk_utf8_decode(const char *text, uint32_t *code)
{
    utf8proc_int32_t found = 0;
    const utf8proc_ssize_t length = utf8proc_iterate(
        (const utf8proc_uint8_t *)text, (utf8proc_ssize_t)strnlen(text, 3) + 1, &found);
    *code = length > 0 ? (uint32_t)found : 0xFFFD;
    return length > 0 ? (size_t)length : 0;
}

size_t qk_utf8_length(const char *text)
{
    uint32_t code;
    return (unsigned char)*text < 0x80 ? 1 : qk_utf8_decode(text, &code);
}

char *qk_utf8_fold(const char *text)
{
    utf8proc_uint8_t *folded = NULL;
    const utf8proc_ssize_t length =
        utf8proc_map((const utf8proc_uint8_t *)text, 0, &folded,
                     UTF8PROC_NULLTERM | UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD);
    return length == UTF8PROC_ERROR_INVALIDUTF8 ? strdup(text) : (char *)folded;
}

static bool is_control(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    return bytes[0] < 0x20 || bytes[0] == 0x7F || (bytes[0] == 0xC2 && bytes[1] < 0xA0) ||
           strncmp(text, "\xE2\x80\xA8", 3) == 0 || strncmp(text, "\xE2\x80\xA9", 3) == 0;
}

void qk_utf8_sanitize(char *text, bool keep_newlines)
{
    while (*text) {
        const size_t length = qk_utf8_length(text);
        if (length == 0)
            *text = '?';
        else if (is_control(text) && !(keep_newlines && *text == '\n'))
            memset(text, ' ', length);
        text += length ? length : 1;
    }
}
