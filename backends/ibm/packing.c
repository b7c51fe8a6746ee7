#include "ibm/packing.h"

#include <string.h>
#include <zlib.h>

#include "base/memory.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static void encode_base64(qk_buffer *text, const unsigned char *bytes, size_t length)
{
    for (size_t at = 0; at < length; at += 3) {
        const size_t taken = qk_min(3, length - at);
        uint32_t group = 0;
        char digits[4] = {'=', '=', '=', '='};
        for (size_t i = 0; i < taken; i++)
            group |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        for (size_t i = 0; i <= taken; i++)
            digits[i] = alphabet[(group >> (18 - 6 * i)) & 63];
        qk_buffer_append(text, digits, sizeof digits);
    }
}

/* Stops at the padding, or at anything else that is no digit; zlib's checksum judges the rest. */
static size_t decode_base64(unsigned char *bytes, const char *text)
{
    size_t length = 0;
    uint32_t pending = 0, bits = 0;
    for (const char *digit; *text && (digit = strchr(alphabet, *text)); text++) {
        pending = pending << 6 | (uint32_t)(digit - alphabet);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            bytes[length++] = (unsigned char)(pending >> bits);
        }
    }
    return length;
}

void qk_ibm_pack(qk_buffer *text, const qk_buffer *bytes)
{
    uLongf length = compressBound(bytes->length);
    unsigned char *compressed = bytes->failed ? NULL : qk_alloc(length, 1);
    if (compressed &&
        compress(compressed, &length, (const Bytef *)qk_buffer_text(bytes), bytes->length) == Z_OK)
        encode_base64(text, compressed, length);
    else
        text->failed = true;
    free(compressed);
}

quark_status qk_ibm_unpack(qk_buffer *bytes, const char *text, quark_error *error)
{
    unsigned char *compressed = qk_alloc(strlen(text), 1);
    if (!compressed)
        return qk_no_memory(error);
    z_stream stream = {.next_in = compressed, .avail_in = (uInt)decode_base64(compressed, text)};
    int outcome = inflateInit(&stream);
    while (outcome == Z_OK && !bytes->failed) {
        unsigned char piece[16384];
        stream.next_out = piece;
        stream.avail_out = sizeof piece;
        outcome = inflate(&stream, Z_NO_FLUSH);
        qk_buffer_append(bytes, piece, sizeof piece - stream.avail_out);
    }
    inflateEnd(&stream);
    free(compressed);
    if (bytes->over_limit)
        return qk_fail(error, QUARK_ERROR_PROVIDER, "an array is larger than its shape");
    if (bytes->failed || outcome == Z_MEM_ERROR)
        return qk_no_memory(error);
    return outcome == Z_STREAM_END ? QUARK_OK
                                   : qk_fail(error, QUARK_ERROR_PROVIDER, "an array is damaged");
}
