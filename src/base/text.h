/* Characters and words of UTF-8 text, whatever the locale. */
#ifndef QK_BASE_TEXT_H
#define QK_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

static inline bool qk_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Every byte of a character outside ASCII counts as a letter. */
static inline bool qk_is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c & 0x80);
}

/* Bytes in the space at `text`, which may be a no-break or thin one; else 0. */
size_t qk_space_length(const char *text);
/* Whether two texts differ at most in letter case and in how their accents are composed. */
bool qk_same_text(const char *a, size_t a_length, const char *b, size_t b_length);
/* The same, for two of one length. */
bool qk_same_word(const char *a, const char *b, size_t length);
/* Whether the word is, in any letter case, an item of a list such as "year|yr". */
bool qk_word_in(const char *list, const char *word, size_t length);

#endif
