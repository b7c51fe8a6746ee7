/* Giving the options that a message names the caller's own spelling. */
#include <quark/result.h>
#include <string.h>

#include "base/buffer.h"

enum { LONGEST_NAME = 63 };

#define LETTERS "abcdefghijklmnopqrstuvwxyz"

/* The length of the quoted text or command that starts at `at`, or 0. */
static size_t quoted_length(const char *at)
{
    if (*at != '"' && *at != '`' && strncmp(at, "'quark ", 7) != 0)
        return 0;
    const size_t inside = strcspn(at + 1, (const char[]){*at, '\n', '\0'});
    return at[1 + inside] == *at ? inside + 2 : 0;
}

/* The length of the longest of the caller's texts that starts at `at`, or 0. Only one that holds
 * dashes or quotes could be misread. */
static size_t verbatim_length(const char *at, const char *const *verbatim)
{
    size_t longest = 0;
    for (; verbatim && *verbatim; verbatim++) {
        const size_t length = **verbatim == *at ? strlen(*verbatim) : 0;
        if (length > longest && strncmp(at, *verbatim, length) == 0 &&
            (strstr(*verbatim, "--") || strpbrk(*verbatim, "\"`")))
            longest = length;
    }
    return longest;
}

/* The length of the "--name" that is a word of its own at `at`, or 0. */
static size_t option_length(const char *text, const char *at)
{
    if (strncmp(at, "--", 2) != 0 || (at > text && !strchr(" (\n", at[-1])))
        return 0;
    const size_t length = strspn(at, LETTERS "-");
    const char *end = at + length + strspn(at + length, ".,;:)");
    return length > 2 && length - 2 <= LONGEST_NAME && strchr(" \n", *end) ? length : 0;
}

quark_status quark_text_respell(char **out, const char *text, const char *const *verbatim,
                                const char *(*spell)(const char *option, void *user), void *user,
                                quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, text))
        return QUARK_ERROR_INPUT;
    qk_buffer result = {0};
    qk_buffer_puts(&result, "");
    for (const char *at = text; *at;) {
        const char *spelling = NULL;
        size_t length = verbatim_length(at, verbatim);
        if (!length)
            length = quoted_length(at);
        if (!length && spell && (length = option_length(text, at))) {
            char name[LONGEST_NAME + 1] = {0};
            memcpy(name, at + 2, length - 2);
            spelling = spell(name, user);
        }
        length = length ? length : 1;
        qk_buffer_append(&result, spelling ? spelling : at, spelling ? strlen(spelling) : length);
        at += length;
    }
    return qk_buffer_release(out, &result, error);
}
