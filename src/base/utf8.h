/* Keeping text from files and providers well formed. */
#ifndef QK_BASE_UTF8_H
#define QK_BASE_UTF8_H

#include <stdbool.h>
#include <stddef.h>

/* Bytes in the character at `text`, or 0 if they are not UTF-8. It never reads past a NUL. */
size_t qk_utf8_length(const char *text);
/* In place, control characters and line separators become spaces, and bad bytes become '?'. */
void qk_utf8_tame(char *text, bool keep_newlines);

#endif
