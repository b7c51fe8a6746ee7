/* Keeping text from files and providers well formed. */
#ifndef QK_BASE_UTF8_H
#define QK_BASE_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bytes in the character at `text`, or 0 if they are not UTF-8. It never reads past a NUL. */
size_t qk_utf8_length(const char *text);
/* The same, and its code point: U+FFFD if they are not UTF-8. */
size_t qk_utf8_decode(const char *text, uint32_t *code);
/* A copy that is equal for texts that differ only in letter case or in how accents are composed
 * (Unicode's case folding, then NFC). Text that is not UTF-8 is copied as it is. NULL if memory
 * runs out. */
char *qk_utf8_fold(const char *text);
/* In place, control characters and line separators become spaces, and bad bytes become '?'. */
void qk_utf8_sanitize(char *text, bool keep_newlines);

#endif
