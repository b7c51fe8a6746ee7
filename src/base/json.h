/* JSON is read with cJSON. It is written here, because cJSON's numbers do not round-trip. */
#ifndef QK_BASE_JSON_H
#define QK_BASE_JSON_H

#include "base/buffer.h"
#include <cJSON.h>

enum { QK_JSON_MAX_DEPTH = 64 };

/* Accepts a byte-order mark and UTF-16. The message gives the line; prefix it with the place. */
quark_status qk_json_parse(cJSON **out, const char *text, size_t length, quark_error *error);
/* Reads and parses a file of at most `limit` bytes. `what` names its role in messages. */
quark_status qk_json_load(cJSON **out, const char *path, size_t limit, const char *what,
                          quark_error *error);

/* The member at a dotted path such as "state.status", or NULL. `json` may be NULL. */
const cJSON *qk_json_at(const cJSON *json, const char *path);
/* NULL unless it is a string. */
const char *qk_json_string_at(const cJSON *json, const char *path);
/* NaN unless it is a finite number. */
double qk_json_number_at(const cJSON *json, const char *path);
/* False unless `item` is a whole number from 0 to `most`. */
bool qk_json_to_size(size_t *out, const cJSON *item, size_t most);
/* False unless `item` is an array of exactly `count` finite numbers. */
bool qk_json_to_numbers(double *out, const cJSON *item, size_t count);

/* To find the members that a reader passed over: mark them all before it reads, and list those that
 * qk_json_at has not given it since, as `"a", "b.c"`. A reader that walks an object marks its own.
 */
void qk_json_mark_unread(cJSON *json);
void qk_json_mark_read(const cJSON *member);
void qk_json_list_unread(qk_buffer *out, const cJSON *json);

/* A writer. Start from {0}; check `text` at the end. `key` is NULL in an array and at the top. */
typedef struct {
    qk_buffer text;
    bool compact; /* no line breaks or spaces */
    unsigned depth;
    bool needs_comma;
} qk_json;

void qk_json_object(qk_json *json, const char *key);
void qk_json_object_end(qk_json *json);
void qk_json_array(qk_json *json, const char *key);
void qk_json_array_end(qk_json *json);
/* NULL is written as null. Bytes that are not UTF-8 become U+FFFD. */
void qk_json_string(qk_json *json, const char *key, const char *value);
/* NaN and infinities are written as null. */
void qk_json_number(qk_json *json, const char *key, double value);
void qk_json_size(qk_json *json, const char *key, uint64_t value);
void qk_json_bool(qk_json *json, const char *key, bool value);
/* An array on one line. */
void qk_json_numbers(qk_json *json, const char *key, const double *values, size_t count);
/* Text that is JSON already. */
void qk_json_raw(qk_json *json, const char *key, const char *text);

#endif
