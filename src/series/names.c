#include "series/names.h"

#include <string.h>
#include <uchar.h>

#include "base/memory.h"
#include "base/utf8.h"

enum { LISTED_NAMES = 24, LISTED_BYTES = 600 };
static const char UNNAMED[] = "column";

/* Lower case for the Latin, Greek and Cyrillic alphabets, whatever the locale. */
static unsigned fold(unsigned code)
{
    if ((code >= 'A' && code <= 'Z') || (code >= 0xC0 && code <= 0xDE && code != 0xD7) ||
        (code >= 0x391 && code <= 0x3AB) || (code >= 0x410 && code <= 0x42F))
        return code + 0x20;
    if (code >= 0x400 && code <= 0x40F)
        return code + 0x50;
    if ((code >= 0x100 && code <= 0x137) || (code >= 0x14A && code <= 0x177))
        return code | 1;
    if ((code >= 0x139 && code <= 0x148) || (code >= 0x179 && code <= 0x17E))
        return code + (code & 1);
    return code;
}

/* Only characters of one or two bytes have a case here; longer ones go a byte at a time. */
static unsigned next_folded(const char **cursor, const char *end)
{
    const unsigned char *bytes = (const unsigned char *)(*cursor)++;
    if ((bytes[0] & 0xE0) != 0xC0 || *cursor == end)
        return bytes[0] < 0x80 ? fold(bytes[0]) : 0x10000U + bytes[0];
    ++*cursor;
    return fold((bytes[0] & 0x1FU) << 6 | (bytes[1] & 0x3FU));
}

/* The one character for a small letter and a combining accent, as macOS spells them apart; or 0. */
static unsigned compose(unsigned letter, unsigned accent)
{
    static const struct {
        unsigned accent;
        const char32_t *pairs; /* each letter, then the same with the accent */
    } accents[] = {{0x300, U"aàeèiìoòuù"},
                   {0x301, U"aáeéiíoóuúyýcćlĺnńrŕsśzźαάεέηήιίοόυύωώ"},
                   {0x302, U"aâeêiîoôuû"},
                   {0x303, U"aãnñoõ"},
                   {0x304, U"aāeēiīoōuū"},
                   {0x306, U"aăgğий"},
                   {0x307, U"eėzż"},
                   {0x308, U"aäeëiïoöuüyÿеёії"},
                   {0x30A, U"aåuů"},
                   {0x30B, U"oőuű"},
                   {0x30C, U"cčdďeělľnňrřsštťzž"},
                   {0x327, U"cçgģkķlļnņsştţ"},
                   {0x328, U"aąeęiįuų"}};
    for (size_t i = 0; i < QK_COUNT(accents); i++)
        for (const char32_t *pair = accents[i].pairs; accents[i].accent == accent && *pair;
             pair += 2)
            if (pair[0] == letter)
                return pair[1];
    return 0;
}

static unsigned next_letter(const char **cursor, const char *end)
{
    enum { ACCENT_LEAD = 0xCC };
    const unsigned letter = next_folded(cursor, end);
    const char *after = *cursor;
    if (after == end || (unsigned char)*after != ACCENT_LEAD)
        return letter;
    const unsigned composed = compose(letter, next_folded(&after, end));
    *cursor = composed ? after : *cursor;
    return composed ? composed : letter;
}

static bool same_letters(const char *a, const char *a_end, const char *b, const char *b_end)
{
    while (a < a_end && b < b_end)
        if (next_letter(&a, a_end) != next_letter(&b, b_end))
            return false;
    return a == a_end && b == b_end;
}

bool qk_same_word(const char *a, const char *b, size_t length)
{
    return same_letters(a, a + length, b, b + length);
}

size_t qk_names_find(const quark_series *series, const char *name, size_t length)
{
    size_t found = SIZE_MAX;
    size_t matches = 0;
    for (size_t c = 0; c < series->count; c++) {
        const char *candidate = series->columns[c].name;
        const size_t size = strlen(candidate);
        if (size == length && memcmp(candidate, name, length) == 0)
            return c;
        if (same_letters(candidate, candidate + size, name, name + length)) {
            found = c;
            matches++;
        }
    }
    return matches == 1 ? found : SIZE_MAX;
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
    qsort_r(order, series->count, sizeof *order, by_name, series->columns);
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
            qk_utf8_tame(column->name, false);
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

bool qk_word_in(const char *list, const char *word, size_t length)
{
    for (const char *end; *list; list = *end ? end + 1 : end) {
        end = strchrnul(list, '|');
        if ((size_t)(end - list) == length && qk_same_word(list, word, length))
            return true;
    }
    return false;
}
