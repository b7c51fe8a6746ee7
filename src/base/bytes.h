/* The run file's binary forms: unsigned LEB128 integers, little-endian doubles, and zlib. */
#ifndef QK_BASE_BYTES_H
#define QK_BASE_BYTES_H

#include "base/buffer.h"

void qk_put_integer(qk_buffer *out, uint64_t value);
void qk_put_real(qk_buffer *out, double value);

/* A place in stored bytes. After a fault `bad` sticks and every value is 0. */
typedef struct {
    const unsigned char *at, *end;
    bool bad;
} qk_byte_reader;

qk_byte_reader qk_byte_reader_over(const qk_buffer *bytes);
static inline size_t qk_bytes_left(const qk_byte_reader *cursor)
{
    return cursor->bad ? 0 : (size_t)(cursor->end - cursor->at);
}
/* Whether every byte has been read, without a fault. */
static inline bool qk_bytes_done(const qk_byte_reader *cursor)
{
    return !cursor->bad && cursor->at == cursor->end;
}
/* A value above `most` is a fault. */
uint64_t qk_take_integer(qk_byte_reader *cursor, uint64_t most);
double qk_take_real(qk_byte_reader *cursor);

/* Both append to `out`. Inflating gives QUARK_ERROR_INPUT unless the stream is whole. */
quark_status qk_deflate(qk_buffer *out, const void *bytes, size_t length, quark_error *error);
quark_status qk_inflate(qk_buffer *out, const void *bytes, size_t length, quark_error *error);

#endif
