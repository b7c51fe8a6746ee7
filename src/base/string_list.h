/* A list of texts, which it owns. Start from {0}. */
#ifndef QK_BASE_STRING_LIST_H
#define QK_BASE_STRING_LIST_H

#include "base/json.h"

typedef struct {
    size_t count, capacity;
    char **items;
} qk_strings;

/* These return false if memory runs out. A copy is valid UTF-8 without control characters. */
bool qk_strings_add(qk_strings *list, const char *text, size_t length);
bool qk_strings_copy(qk_strings *out, const qk_strings *list);
/* The first place of that text, or SIZE_MAX. */
size_t qk_strings_find(const qk_strings *list, const char *text);
bool qk_strings_equal(const qk_strings *a, const qk_strings *b);
/* Appends "a, b, c", and cuts a long list short. */
void qk_strings_join(qk_buffer *out, const qk_strings *list);
void qk_strings_write(qk_json *json, const char *key, const qk_strings *list);
/* The member `key` of `json`: absent, or an array of at most `most` strings. */
quark_status qk_strings_parse(qk_strings *out, const cJSON *json, const char *key, size_t most,
                              quark_error *error);
void qk_strings_free(qk_strings *list);

#endif
