#include "base/json.h"

#include <errno.h>
#include <iconv.h>
#include <math.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"

/* cJSON takes some 80 bytes a value, so a count bounds memory where a length would not. */
enum { MOST_VALUES = 40000000 };

static size_t line_of(const char *text, const char *place)
{
    size_t line = 1;
    for (; text < place; text++)
        line += *text == '\n';
    return line;
}

static quark_status check_shape(const char *text, size_t length, quark_error *error)
{
    size_t depth = 0, values = 0;
    bool quoted = false;
    for (size_t i = 0; i < length; i++) {
        const char c = text[i];
        if (quoted && c == '\\')
            i++;
        else if (c == '"')
            quoted = !quoted;
        else if (quoted)
            continue;
        else if (c == ',')
            values++;
        else if (c == ']' || c == '}')
            depth -= depth > 0;
        else if ((c == '[' || c == '{') && (values++, ++depth > QK_JSON_MAX_DEPTH))
            return qk_over_limit(error, "line %zu: JSON nested deeper than the limit of %d",
                                 line_of(text, text + i), QK_JSON_MAX_DEPTH);
    }
    if (values > MOST_VALUES)
        return qk_over_limit(error, "JSON with more values than the limit of %d", MOST_VALUES);
    return qk_memory_check(100.0 * (double)values, "this JSON", "read it on a larger machine",
                           error);
}

static const char *skip_blanks(const char *place, const char *end)
{
    while (place < end && (*place == ' ' || *place == '\t' || *place == '\r' || *place == '\n'))
        place++;
    return place;
}

/* What people and other languages write where JSON does not allow it, or NULL. */
static const char *usual_slip(const char *place, const char *end)
{
    static const struct {
        const char *start, *cause;
    } slips[] = {{"NaN", "NaN is not a JSON number, and null stands for a missing one"},
                 {"Infinity", "Infinity is not a JSON number"},
                 {"-Infinity", "-Infinity is not a JSON number"},
                 {"//", "JSON has no comments"},
                 {"/*", "JSON has no comments"},
                 {"#", "JSON has no comments"},
                 {"'", "JSON takes double quotes, not single ones"},
                 {"\u201c", "JSON takes straight quotes, not curly ones"},
                 {"<", "this is HTML or XML, not JSON"},
                 {"\x1F\x8B", "this is gzip, which must be unpacked first"}};
    for (size_t i = 0; i < QK_COUNT(slips); i++) {
        const size_t length = strlen(slips[i].start);
        if (length <= (size_t)(end - place) && memcmp(place, slips[i].start, length) == 0)
            return slips[i].cause;
    }
    const char *next = *place == ',' ? skip_blanks(place + 1, end) : end;
    return next < end && (*next == ']' || *next == '}')
               ? "JSON takes no comma before a closing bracket"
               : NULL;
}

/* cJSON gave up at `stop`, which may be just past the fault, or just inside an endless string. */
static quark_status refuse(const char *text, const char *stop, const char *end, bool whole_value,
                           quark_error *error)
{
    stop = skip_blanks(stop, end);
    bool quoted = false;
    for (const char *at = text; at < end && (at <= stop || quoted); at++) {
        const char *cause = quoted ? NULL : usual_slip(at, end);
        if (cause)
            return qk_bad_input(error, "line %zu: %s", line_of(text, at), cause);
        if (quoted && *at == '\\' && at + 1 < end)
            at++;
        else if (*at == '"')
            quoted = !quoted;
    }
    return qk_bad_input(error, "line %zu: %s", line_of(text, stop),
                        whole_value                 ? "more text follows the end of the JSON"
                        : quoted || end - stop <= 1 ? "the JSON ends too early"
                                                    : "not valid JSON");
}

static quark_status parse_utf8(cJSON **out, const char *text, size_t length, quark_error *error)
{
    if (length >= 3 && memcmp(text, "\xEF\xBB\xBF", 3) == 0)
        text += 3, length -= 3;
    /* 0x1A is the end-of-file mark of old DOS tools. */
    while (length > 0 && strchr(" \t\r\n\x1A", text[length - 1]))
        length--;
    if (length == 0)
        return qk_bad_input(error, "it is empty, where JSON was expected");
    const quark_status status = check_shape(text, length, error);
    if (status != QUARK_OK)
        return status;
    const char *end = text;
    errno = 0;
    *out = cJSON_ParseWithLengthOpts(text, length, &end, false);
    if (*out && end == text + length)
        return QUARK_OK;
    if (!*out && errno == ENOMEM)
        return qk_no_memory(error);
    const bool whole_value = *out;
    cJSON_Delete(*out);
    *out = NULL;
    return refuse(text, end, text + length, whole_value, error);
}

static const char *utf16_kind(const char *text, size_t length)
{
    if (length < 4)
        return NULL;
    if (memcmp(text, "\xFF\xFE", 2) == 0 || (text[0] && !text[1]))
        return "UTF-16LE";
    return memcmp(text, "\xFE\xFF", 2) == 0 || (!text[0] && text[1]) ? "UTF-16BE" : NULL;
}

quark_status qk_json_parse(cJSON **out, const char *text, size_t length, quark_error *error)
{
    *out = NULL;
    const char *encoding = utf16_kind(text, length);
    if (!encoding)
        return parse_utf8(out, text, length, error);
    size_t room = qk_product(length, 2);
    char *converted = qk_alloc(room, 1);
    iconv_t converter = iconv_open("UTF-8", encoding);
    const bool opened = (intptr_t)converter != -1;
    char *from = (char *)text, *to = converted;
    quark_status status;
    if (!converted || !opened)
        status = qk_no_memory(error);
    else if (iconv(converter, &from, &length, &to, &room) == (size_t)-1)
        status = qk_bad_input(error, "not valid JSON: it is neither UTF-8 nor UTF-16");
    else
        status = parse_utf8(out, converted, (size_t)(to - converted), error);
    if (opened)
        iconv_close(converter);
    free(converted);
    return status;
}

quark_status qk_json_load(cJSON **out, const char *path, size_t limit, const char *what,
                          quark_error *error)
{
    *out = NULL;
    qk_buffer text = {.limit = limit};
    quark_status status = qk_file_read(&text, path, what, error);
    if (status == QUARK_OK) {
        status = qk_json_parse(out, qk_buffer_text(&text), text.length, error);
        if (status == QUARK_ERROR_INPUT && error)
            qk_error_set(error, status, "%s: %s; check that it is a %s, or restore it from a copy",
                         path, error->message, what);
    }
    qk_buffer_free(&text);
    return status;
}

/* A bit of an item's type that cJSON leaves alone. */
enum { UNREAD = 1 << 14, MOST_UNREAD_LISTED = 300 };

void qk_json_mark_unread(cJSON *json)
{
    for (cJSON *item = json->child; item; item = item->next) {
        item->type |= item->string ? UNREAD : 0;
        qk_json_mark_unread(item);
    }
}

void qk_json_mark_read(const cJSON *member)
{
    if (member && member->type & UNREAD)
        ((cJSON *)member)->type &= ~UNREAD;
}

static void list_unread(qk_buffer *out, const cJSON *json, const char *path)
{
    for (const cJSON *item = json->child; item; item = item->next) {
        if (!(item->type & UNREAD) && !item->child)
            continue;
        char place[128], quoted[132];
        qk_format(place, sizeof place, "%s%s%s", path, *path && item->string ? "." : "",
                  item->string ? item->string : "");
        qk_format(quoted, sizeof quoted, "\"%s\"", place);
        if (!(item->type & UNREAD)) {
            list_unread(out, item, place);
        } else if (out->length < MOST_UNREAD_LISTED && !strstr(qk_buffer_text(out), quoted)) {
            qk_buffer_puts(out, out->length ? ", " : "");
            qk_buffer_plain(out, quoted);
            qk_buffer_puts(out, out->length < MOST_UNREAD_LISTED ? "" : " and perhaps more");
        }
    }
}

void qk_json_list_unread(qk_buffer *out, const cJSON *json)
{
    list_unread(out, json, "");
}

const cJSON *qk_json_at(const cJSON *json, const char *path)
{
    while (json && cJSON_IsObject(json)) {
        const size_t length = strcspn(path, ".");
        json = json->child;
        while (json && (strncmp(json->string, path, length) != 0 || json->string[length]))
            json = json->next;
        qk_json_mark_read(json);
        if (!path[length])
            return json;
        path += length + 1;
    }
    return NULL;
}

const char *qk_json_string_at(const cJSON *json, const char *path)
{
    return cJSON_GetStringValue(qk_json_at(json, path));
}

static double finite_value(const cJSON *item)
{
    return item && cJSON_IsNumber(item) && isfinite(item->valuedouble) ? item->valuedouble : NAN;
}

double qk_json_number_at(const cJSON *json, const char *path)
{
    return finite_value(qk_json_at(json, path));
}

bool qk_json_to_size(size_t *out, const cJSON *item, size_t most)
{
    const double value = finite_value(item);
    if (!(value >= 0 && value <= fmin((double)most, 0x1p53) && value == floor(value)))
        return false;
    *out = (size_t)value;
    return true;
}

bool qk_json_to_numbers(double *out, const cJSON *item, size_t count)
{
    if (!item || !cJSON_IsArray(item))
        return false;
    size_t i = 0;
    for (item = item->child; item && i < count; item = item->next, i++) {
        out[i] = finite_value(item);
        if (isnan(out[i]))
            return false;
    }
    return !item && i == count;
}
