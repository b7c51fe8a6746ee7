#include "base/string_list.h"

#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"

bool qk_strings_add(qk_strings *list, const char *text, size_t length)
{
    char **items = qk_grow(list->items, &list->capacity, list->count + 1, sizeof *items);
    if (!items)
        return false;
    list->items = items;
    char *copy = strndup(text, length);
    if (!copy)
        return false;
    qk_utf8_sanitize(copy, false);
    items[list->count++] = copy;
    return true;
}

bool qk_strings_copy(qk_strings *out, const qk_strings *list)
{
    *out = (qk_strings){0};
    for (size_t i = 0; i < list->count; i++)
        if (!qk_strings_add(out, list->items[i], strlen(list->items[i])))
            return false;
    return true;
}

size_t qk_strings_find(const qk_strings *list, const char *text)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i], text) == 0)
            return i;
    return SIZE_MAX;
}

bool qk_strings_equal(const qk_strings *a, const qk_strings *b)
{
    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++)
        equal = strcmp(a->items[i], b->items[i]) == 0;
    return equal;
}

void qk_strings_join(qk_buffer *out, const qk_strings *list)
{
    enum { MOST_SHOWN = 12 };
    for (size_t i = 0; i < qk_min(list->count, MOST_SHOWN); i++)
        qk_buffer_printf(out, "%s%s", i ? ", " : "", list->items[i]);
    if (list->count > MOST_SHOWN)
        qk_buffer_printf(out, " and %zu more", list->count - MOST_SHOWN);
}

void qk_strings_write(qk_json *json, const char *key, const qk_strings *list)
{
    qk_json_array(json, key);
    for (size_t i = 0; i < list->count; i++)
        qk_json_string(json, NULL, list->items[i]);
    qk_json_array_end(json);
}

quark_status qk_strings_parse(qk_strings *out, const cJSON *json, const char *key, size_t most,
                              quark_error *error)
{
    const cJSON *array = qk_json_at(json, key);
    const cJSON *item;
    bool sound = !array || cJSON_IsArray(array);
    cJSON_ArrayForEach (item, array) {
        sound = sound && cJSON_IsString(item) && out->count < most;
        if (sound && !qk_strings_add(out, item->valuestring, strlen(item->valuestring)))
            return qk_no_memory(error);
    }
    return sound ? QUARK_OK : qk_bad_input(error, "\"%s\" must list at most %zu names", key, most);
}

void qk_strings_free(qk_strings *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (qk_strings){0};
}
