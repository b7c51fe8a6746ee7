#include "base/bytes.h"

#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/system.h"

void qk_put_integer(qk_buffer *out, uint64_t value)
{
    unsigned char bytes[10];
    size_t length = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[length++] = (unsigned char)(value | 0x80);
    bytes[length++] = (unsigned char)value;
    qk_buffer_append(out, bytes, length);
}

void qk_put_real(qk_buffer *out, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = qk_little_endian(bits);
    qk_buffer_append(out, &bits, sizeof bits);
}

qk_byte_reader qk_byte_reader_over(const qk_buffer *bytes)
{
    const unsigned char *start = (const unsigned char *)qk_buffer_text(bytes);
    return (qk_byte_reader){start, start + bytes->length, false};
}

uint64_t qk_take_integer(qk_byte_reader *cursor, uint64_t most)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && qk_bytes_left(cursor) > 0; shift += 7) {
        const uint64_t byte = *cursor->at++;
        value |= (byte & 0x7f) << shift;
        if (value > most)
            break;
        if (byte < 0x80)
            return value;
    }
    cursor->bad = true;
    return 0;
}

double qk_take_real(qk_byte_reader *cursor)
{
    uint64_t bits;
    double value = 0;
    if (qk_bytes_left(cursor) < sizeof bits) {
        cursor->bad = true;
        return value;
    }
    memcpy(&bits, cursor->at, sizeof bits);
    cursor->at += sizeof bits;
    bits = qk_little_endian(bits);
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Runs one of zlib's two directions over all of its input, and returns its last code. */
static int pump(qk_buffer *out, z_stream *stream, int (*step)(z_streamp, int), int flush)
{
    unsigned char block[1 << 15];
    int code = Z_OK;
    while (code == Z_OK && !out->failed) {
        stream->next_out = block;
        stream->avail_out = sizeof block;
        code = step(stream, flush);
        qk_buffer_append(out, block, sizeof block - stream->avail_out);
    }
    return code;
}

quark_status qk_deflate(qk_buffer *out, const void *bytes, size_t length, quark_error *error)
{
    z_stream stream = {.next_in = bytes, .avail_in = (uInt)length};
    if (length > QK_BUFFER_LIMIT || deflateInit(&stream, Z_BEST_SPEED) != Z_OK)
        return qk_no_memory(error);
    pump(out, &stream, deflate, Z_FINISH);
    deflateEnd(&stream);
    return qk_buffer_check(out, error);
}

quark_status qk_inflate(qk_buffer *out, const void *bytes, size_t length, quark_error *error)
{
    z_stream stream = {.next_in = bytes, .avail_in = (uInt)length};
    if (inflateInit(&stream) != Z_OK)
        return qk_no_memory(error);
    const int code = pump(out, &stream, inflate, Z_NO_FLUSH);
    inflateEnd(&stream);
    if (code == Z_MEM_ERROR)
        return qk_no_memory(error);
    if (code != Z_STREAM_END && !out->failed)
        return qk_bad_input(error, "its checksum fails");
    return qk_buffer_check(out, error);
}
