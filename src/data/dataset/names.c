#include "data/dataset/names.h"

#include <string.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/utf8.h"

enum { LISTED_NAMES = 24, LISTED_BYTES = 600 };
static const char UNNAMED[] = "column";

size_t qk_names_find(const quark_series *series, const char *name, size_t length)
{
    size_t found = SIZE_MAX;
    size_t matches = 0;
    for (size_t c = 0; c < series->count; c++) {
        const char *candidate = series->columns[c].name;
        const size_t size = strlen(candidate);
        if (size == length && memcmp(candidate, name, length) == 0)
            return c;
        if (qk_same_text(candidate, size, name, length)) {
            found = c;
            matches++;
        }
    }
    for (size_t c = 0; matches == 0 && c < series->count; c++) {
        const char *alias = series->columns[c].alias;
        if (alias && qk_same_text(alias, strlen(alias), name, length))
            return c;
    }
    return matches == 1 ? found : SIZE_MAX;
}

bool qk_names_a_series(const qk_column *column)
{
    const size_t length = strlen(column->name);
    return (length > 3 && qk_word_in("_id| id", column->name + length - 3, 3)) ||
           qk_word_in(QK_SERIES_NAMES
                      "|id|ticker|symbol|station|sensor|device|store|shop|item|sku|"
                      "product|country|region|city|site|variable|indicator|metric|location|"
                      "meter|node|host|channel|asset|currency",
                      column->name, length);
}

static bool rename_by_number(quark_series *series, size_t index)
{
    qk_column *column = &series->columns[index];
    const bool named = column->name && column->name[0];
    qk_buffer name = {0};
    qk_buffer_printf(&name, "%s%s%zu", named ? column->name : UNNAMED, named ? "." : "", index + 1);
    char *copy = name.failed ? NULL : strdup(name.data);
    qk_buffer_free(&name);
    if (!copy)
        return false;
    free(column->name);
    column->name = copy;
    return true;
}

size_t qk_name_number(const char *name)
{
    if (strncmp(name, UNNAMED, strlen(UNNAMED)) != 0)
        return 0;
    const char *digits = name + strlen(UNNAMED);
    return digits[strspn(digits, "0123456789")] ? 0 : strtoul(digits, NULL, 10);
}

static int by_name(const void *a, const void *b, void *user)
{
    const qk_column *columns = user;
    return strcmp(columns[*(const size_t *)a].name, columns[*(const size_t *)b].name);
}

/* Every twin is renamed, so that the name they shared picks none of them. */
static bool rename_twins(bool *renamed, quark_series *series, size_t *order)
{
    qk_qsort_r(order, series->count, sizeof *order, by_name, series->columns);
    for (size_t first = 0, end; first < series->count; first = end) {
        end = first + 1;
        while (end < series->count && by_name(&order[first], &order[end], series->columns) == 0)
            end++;
        for (size_t i = first; i < end && end - first > 1; i++) {
            *renamed = true;
            if (!rename_by_number(series, order[i]))
                return false;
        }
    }
    return true;
}

quark_status qk_names_make_unique(quark_series *series, quark_error *error)
{
    size_t *order = qk_alloc(series->count, sizeof *order);
    bool sound = order != NULL;
    for (size_t c = 0; sound && c < series->count; c++) {
        order[c] = c;
        qk_column *column = &series->columns[c];
        column->named = column->name && column->name[0];
        if (column->named)
            qk_utf8_sanitize(column->name, false);
        else
            sound = rename_by_number(series, c);
    }
    for (bool renamed = true; sound && renamed;) {
        renamed = false;
        sound = rename_twins(&renamed, series, order);
    }
    free(order);
    return sound ? QUARK_OK : qk_no_memory(error);
}

void qk_names_append(qk_buffer *list, const char *name, size_t place, size_t total)
{
    if (place >= LISTED_NAMES || list->length >= LISTED_BYTES) {
        if (place + 1 < total)
            return;
        qk_buffer_puts(list, ", ...");
    }
    const char *quote = strchr(name, ',') ? "\"" : "";
    qk_buffer_printf(list, "%s%s%s%s", place ? ", " : "", quote, name, quote);
}

quark_status qk_names_refuse(const quark_series *series, const char *cause, const char *remedy,
                             quark_error *error)
{
    qk_buffer list = {0};
    size_t total = 0;
    for (size_t c = 0; c < series->count; c++)
        total += series->columns[c].values != NULL;
    for (size_t c = 0, place = 0; c < series->count; c++)
        if (series->columns[c].values)
            qk_names_append(&list, series->columns[c].name, place++, total);
    const quark_status status = qk_bad_input(error, "%s: %s; %s. The columns of numbers are: %s",
                                             series->source, cause, remedy, qk_buffer_text(&list));
    qk_buffer_free(&list);
    return status;
}
