#include "base/base64.h"

#include "base/memory.h"

static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void qk_base64_encode(qk_buffer *text, const unsigned char *bytes, size_t length)
{
    char block[1024];
    size_t used = 0;
    for (size_t at = 0; at < length; at += 3) {
        const size_t taken = qk_min(3, length - at);
        uint32_t group = 0;
        for (size_t i = 0; i < taken; i++)
            group |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            block[used++] = (char)(i > taken ? '=' : DIGITS[group >> (18 - 6 * i) & 63]);
        if (used == sizeof block || at + taken == length) {
            qk_buffer_append(text, block, used);
            used = 0;
        }
    }
}

size_t qk_base64_decode(unsigned char *bytes, size_t most, const char *text)
{
    unsigned char places[256] = {0}; /* in DIGITS, from 1 */
    for (unsigned char i = 1; i <= 64; i++)
        places[(unsigned char)DIGITS[i - 1]] = i;
    size_t length = 0;
    uint32_t pending = 0, bits = 0;
    for (; length < most && places[(unsigned char)*text]; text++) {
        pending = pending << 6 | (places[(unsigned char)*text] - 1U);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            bytes[length++] = (unsigned char)(pending >> bits);
        }
    }
    return length;
}
