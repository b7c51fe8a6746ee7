/* Base64, as in RFC 4648, with padding and without line breaks. */
#ifndef QK_BASE_BASE64_H
#define QK_BASE_BASE64_H

#include "base/buffer.h"

/* The digits that so many bytes take. */
static inline size_t qk_base64_length(size_t bytes)
{
    return (bytes + 2) / 3 * 4;
}

void qk_base64_encode(qk_buffer *text, const unsigned char *bytes, size_t length);
/* Reads at most `most` bytes, and returns their number. It stops at the first character that is no
 * digit, such as the padding. */
size_t qk_base64_decode(unsigned char *bytes, size_t most, const char *text);

#endif
