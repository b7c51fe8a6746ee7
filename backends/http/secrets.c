#include "http/secrets.h"

#include <string.h>

#include "base/system.h"

/* No provider issues a shorter credential, and masking one would damage ordinary results. */
enum { SHORTEST = 8, LONGEST = 16384 };

static const char white_space[] = " \t\r\n";

quark_status qk_secrets_remember(qk_secrets *secrets, const qk_buffer *secret, quark_error *error)
{
    if (secret->failed)
        return qk_no_memory(error);
    if (secret->length >= SHORTEST)
        qk_buffer_append(&secrets->texts, secret->data, secret->length + 1);
    return qk_buffer_check(&secrets->texts, error);
}

quark_status qk_secrets_admit(qk_buffer *out, qk_secrets *secrets, const char *text,
                              const char *source, quark_error *error)
{
    text += strspn(text, white_space);
    size_t length = 0;
    while (text[length] > ' ' && text[length] <= '~')
        length++;
    if (length == 0 || length > LONGEST || text[length + strspn(text + length, white_space)])
        return qk_bad_input(error,
                            "%s is empty, too long, or holds a space, a line break or a character "
                            "that no credential has; copy it again",
                            source);
    qk_buffer_clear(out);
    qk_buffer_append(out, text, length);
    return qk_secrets_remember(secrets, out, error);
}

void qk_secrets_mask(const qk_secrets *secrets, char *text, size_t length)
{
    /* Newest first: a token may contain the key that it was issued for. */
    for (size_t end = secrets->texts.length; text && end > 0;) {
        size_t start = end - 1;
        while (start > 0 && secrets->texts.data[start - 1])
            start--;
        const size_t size = end - 1 - start;
        char *at = text;
        while ((at = memmem(at, length - (size_t)(at - text), secrets->texts.data + start, size))) {
            memset(at, '*', size);
            at += size;
        }
        end = start;
    }
}

void qk_secrets_free(qk_secrets *secrets)
{
    if (secrets->texts.data)
        qk_wipe(secrets->texts.data, secrets->texts.length);
    qk_buffer_free(&secrets->texts);
}
