/* From any encoding to UTF-8. */
#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "data/dataset/names.h"
#include "data/io/source.h"

enum { SNIFFED_BYTES = 4096, END_OF_FILE_MARK = 0x1A, ESCAPE = 0x1B };

/* The encoding that a byte-order mark names, or that the zero half of each ASCII letter betrays. */
static const char *evident_encoding(const qk_buffer *text)
{
    static const struct {
        const char *mark;
        size_t length;
        const char *name;
    } marks[] = {{"\xEF\xBB\xBF", 3, "UTF-8"},
                 {"\xFF\xFE\0\0", 4, "UTF-32LE"},
                 {"\0\0\xFE\xFF", 4, "UTF-32BE"},
                 {"\xFF\xFE", 2, "UTF-16LE"},
                 {"\xFE\xFF", 2, "UTF-16BE"}};
    for (size_t i = 0; i < QK_COUNT(marks); i++)
        if (text->length >= marks[i].length &&
            memcmp(text->data, marks[i].mark, marks[i].length) == 0)
            return marks[i].name;
    const size_t length = qk_min(text->length, SNIFFED_BYTES);
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < length; i++)
        zeros[i % 2] += text->data[i] == '\0';
    if (zeros[1] > length / 4 && zeros[0] <= length / 40)
        return "UTF-16LE";
    return zeros[0] > length / 4 && zeros[1] <= length / 40 ? "UTF-16BE" : NULL;
}

static quark_status replace(qk_buffer *text, qk_buffer *converted, quark_error *error)
{
    qk_buffer_puts(converted, "");
    qk_buffer_free(text);
    *text = *converted;
    return qk_buffer_check(text, error);
}

static quark_status convert(qk_buffer *text, const char *encoding, quark_error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return errno == ENOMEM
                   ? qk_no_memory(error)
                   : qk_bad_input(error,
                                  "the character set \"%s\" is unknown; give --charset a "
                                  "name such as windows-1250, gbk or shift_jis",
                                  encoding);
    qk_buffer converted = {0};
    char *next = text->data;
    size_t left = text->length;
    int cause = E2BIG;
    while (cause == E2BIG && !converted.failed) {
        char block[1 << 14];
        char *end = block;
        size_t room = sizeof block;
        cause = iconv(converter, &next, &left, &end, &room) == (size_t)-1 ? errno : 0;
        qk_buffer_append(&converted, block, (size_t)(end - block));
    }
    iconv_close(converter);
    const size_t place = text->length - left + 1;
    const quark_status status = replace(text, &converted, error);
    if (status != QUARK_OK || cause != EILSEQ) /* half a character at the very end is dropped */
        return status;
    return qk_bad_input(error, "byte %zu is not %s text; name the right --charset", place,
                        encoding);
}

/* Where ASCII first ends or a control character may be, rounded down to a block. */
static size_t plain_prefix(const qk_buffer *text)
{
    enum { BLOCK = 256 };
    size_t at = 0;
    for (; at + BLOCK <= text->length; at += BLOCK) {
        unsigned char odd = 0;
        for (size_t i = 0; i < BLOCK; i++) {
            const signed char c = (signed char)text->data[at + i];
            odd |= (unsigned char)((c <= 0) | (c == END_OF_FILE_MARK));
        }
        if (odd)
            break;
    }
    return at;
}

static bool is_binary(const qk_buffer *text)
{
    const size_t length = qk_min(text->length, SNIFFED_BYTES);
    size_t controls = 0;
    for (size_t i = 0; i < length; i++) {
        const char c = text->data[i];
        controls +=
            c > 0 && c < ' ' && !strchr("\t\n\f\r", c) && c != END_OF_FILE_MARK && c != ESCAPE;
    }
    return controls > 1 + length / 50;
}

/* Turns the padding that loggers and DOS leave into spaces. Returns the first byte that is not
 * UTF-8, or SIZE_MAX. */
static size_t clean(qk_buffer *text)
{
    size_t first_bad = SIZE_MAX;
    for (size_t at = plain_prefix(text); at < text->length;) {
        char *c = text->data + at;
        if (*c == '\0' || *c == END_OF_FILE_MARK)
            *c = ' ';
        const size_t length = (signed char)*c > 0 ? 1 : qk_utf8_length(c);
        if (length == 0)
            first_bad = qk_min(first_bad, at);
        at += qk_max(length, 1);
    }
    return first_bad;
}

static void append_windows_1252(qk_buffer *out, unsigned char byte)
{
    /* From 0xA0 it is Latin-1, whose bytes are code points. */
    static const char *const from_0x80[32] = {"€", "?", "‚", "ƒ", "„", "…", "†", "‡", "ˆ", "‰", "Š",
                                              "‹", "Œ", "?", "Ž", "?", "?", "‘", "’", "“", "”", "•",
                                              "–", "—", "˜", "™", "š", "›", "œ", "?", "ž", "Ÿ"};
    const char latin[] = {(char)(0xC0 | byte >> 6), (char)(0x80 | (byte & 0x3F)), '\0'};
    qk_buffer_puts(out, byte < 0xA0 ? from_0x80[byte - 0x80] : latin);
}

/* Whatever is UTF-8 already stays, so a file pieced together from both reads well too. */
static quark_status mend_as_windows_1252(qk_buffer *text, quark_error *error)
{
    qk_buffer converted = {0};
    for (size_t at = 0; at < text->length; at++) {
        const size_t start = at;
        for (size_t length; at < text->length && (length = qk_utf8_length(text->data + at));)
            at += length;
        qk_buffer_append(&converted, text->data + start, at - start);
        if (at < text->length)
            append_windows_1252(&converted, (unsigned char)text->data[at]);
    }
    return replace(text, &converted, error);
}

quark_status qk_source_decode(qk_buffer *text, quark_series *series, const char *encoding,
                              quark_error *error)
{
    const char *evident = evident_encoding(text);
    encoding = evident ? evident : encoding ? encoding : "UTF-8";
    if (!qk_word_in("utf-8|utf8|utf-8-sig", encoding, strlen(encoding))) {
        const quark_status status = convert(text, encoding, error);
        if (status != QUARK_OK)
            return status;
    }
    if (is_binary(text))
        return qk_bad_input(error, "it holds binary data, not text; give a CSV or .npy file, or "
                                   "name its --charset");
    if (strncmp(text->data, "\xEF\xBB\xBF", 3) == 0) {
        text->length -= 3;
        memmove(text->data, text->data + 3, text->length + 1);
    }
    const size_t first_bad = clean(text);
    qk_format(series->origin.encoding, sizeof series->origin.encoding, "%s",
              first_bad == SIZE_MAX ? encoding : "windows-1252");
    if (first_bad == SIZE_MAX)
        return QUARK_OK;
    qk_series_warn(series,
                   "byte %zu is not UTF-8, so the text was read as windows-1252; if names look "
                   "wrong, name the --charset",
                   first_bad + 1);
    return mend_as_windows_1252(text, error);
}
