#include "ibm/packing.h"

#include <string.h>
#include <zlib.h>

#include "base/base64.h"
#include "base/memory.h"

void qk_ibm_pack(qk_buffer *text, const qk_buffer *bytes)
{
    uLongf length = compressBound(bytes->length);
    unsigned char *compressed = bytes->failed ? NULL : qk_alloc(length, 1);
    if (compressed &&
        compress(compressed, &length, (const Bytef *)qk_buffer_text(bytes), bytes->length) == Z_OK)
        qk_base64_encode(text, compressed, length);
    else
        text->failed = true;
    free(compressed);
}

quark_status qk_ibm_unpack(qk_buffer *bytes, const char *text, quark_error *error)
{
    unsigned char *compressed = qk_alloc(strlen(text), 1);
    if (!compressed)
        return qk_no_memory(error);
    z_stream stream = {.next_in = compressed,
                       .avail_in = (uInt)qk_base64_decode(compressed, SIZE_MAX, text)};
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
