/* Growing text. Start from {0}. A failure sticks, so check once, after the last append. */
#ifndef QK_BASE_BUFFER_H
#define QK_BASE_BUFFER_H

#include "base/error.h"
#include <stdarg.h>

typedef struct {
    char *data; /* ends in NUL; NULL until something is appended */
    size_t length;
    size_t capacity;
    size_t limit; /* most bytes; 0: QK_BUFFER_LIMIT */
    bool failed;
    bool over_limit;
} qk_buffer;

#define QK_BUFFER_LIMIT ((size_t)2 << 30)

void qk_buffer_append(qk_buffer *buffer, const void *bytes, size_t length);
void qk_buffer_puts(qk_buffer *buffer, const char *text);
/* As printf, in the C locale. */
QK_PRINTF(2, 3)
void qk_buffer_printf(qk_buffer *buffer, const char *format, ...);
QK_PRINTF(2, 0)
void qk_buffer_vprintf(qk_buffer *buffer, const char *format, va_list arguments);
/* Digits that read back to the same double. */
void qk_buffer_number(qk_buffer *buffer, double value);
/* Users' text for a terminal or a comment: control characters become spaces. */
void qk_buffer_plain(qk_buffer *buffer, const char *text);
/* The text so far; never NULL. */
const char *qk_buffer_text(const qk_buffer *buffer);
quark_status qk_buffer_check(const qk_buffer *buffer, quark_error *error);
/* Hands the text to `out` unless the buffer has failed, and leaves the buffer empty. */
quark_status qk_buffer_release(char **out, qk_buffer *buffer, quark_error *error);
/* Empties it and keeps its memory. */
void qk_buffer_clear(qk_buffer *buffer);
void qk_buffer_free(qk_buffer *buffer);

#endif
