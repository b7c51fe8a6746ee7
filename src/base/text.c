#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#include "base/system.h"
#include "base/utf8.h"

size_t qk_space_length(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return *text == ' ' || *text == '\t' || *text == '\f' || *text == '\v';
    if (bytes[0] == 0xC2)
        return bytes[1] == 0xA0 ? 2 : 0;
    if (bytes[0] == 0xE2 && bytes[1] == 0x80) /* U+2000 to U+200F, and the narrow no-break space */
        return bytes[2] <= 0x8F || bytes[2] == 0xAF ? 3 : 0;
    /* The ideographic space, and a byte-order mark where files were joined. */
    return strncmp(text, "\xE3\x80\x80", 3) == 0 || strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

static char *folded(const char *text, size_t length)
{
    char *copy = strndup(text, length);
    char *result = copy ? qk_utf8_fold(copy) : NULL;
    free(copy);
    return result;
}

static int lower_ascii(char c)
{
    return c >= 'A' && c <= 'Z' ? c | 0x20 : c;
}

bool qk_same_text(const char *a, size_t a_length, const char *b, size_t b_length)
{
    /* Most texts are told apart within ASCII, which needs no copy. */
    size_t same = 0;
    while (same < a_length && same < b_length && lower_ascii(a[same]) == lower_ascii(b[same]))
        same++;
    if (same == a_length || same == b_length)
        return a_length == b_length;
    if (!((a[same] | b[same]) & 0x80))
        return false;
    char *first = folded(a, a_length), *second = folded(b, b_length);
    const bool equal = first && second && strcmp(first, second) == 0;
    free(first);
    free(second);
    return equal;
}

bool qk_same_word(const char *a, const char *b, size_t length)
{
    /* Cells are looked up in lists of many alphabets, so ASCII is never folded against those. */
    unsigned a_bits = 0, b_bits = 0;
    for (size_t i = 0; i < length; i++) {
        a_bits |= (unsigned char)a[i];
        b_bits |= (unsigned char)b[i];
    }
    return !((a_bits ^ b_bits) & 0x80) && qk_same_text(a, length, b, length);
}

bool qk_word_in(const char *list, const char *word, size_t length)
{
    for (const char *end; *list; list = *end ? end + 1 : end) {
        end = qk_strchrnul(list, '|');
        if ((size_t)(end - list) == length && qk_same_word(list, word, length))
            return true;
    }
    return false;
}
