/* From an option's text to its field. The program never leaves the C locale. */
#include "commands.h"
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool read_real(double *out, const char *text)
{
    char *end;
    *out = strtod(text, &end);
    return end != text && !*end && isfinite(*out);
}

/* Digits, or a form such as 1e6 that a double holds exactly. */
static bool read_whole(uint64_t *out, const char *text)
{
    if (!isdigit((unsigned char)text[0]))
        return false;
    char *end;
    errno = 0;
    *out = strtoull(text, &end, 10);
    if (!*end)
        return errno == 0;
    double value;
    if (!read_real(&value, text) || value > 0x1p53 || value != floor(value))
        return false;
    *out = (uint64_t)value;
    return true;
}

/* The place of the word among those of `words`, which '|' separates, or -1. */
static int find_word(const char *words, const char *word, size_t length)
{
    for (int place = 0;; place++) {
        const size_t span = strcspn(words, "|");
        if (span == length && strncmp(words, word, length) == 0)
            return place;
        if (!words[span])
            return -1;
        words += span + 1;
    }
}

static bool read_choice(int *out, const cli_option *option, const char *text)
{
    int chosen = 0;
    for (;; text++) {
        const size_t length = strcspn(text, option->type == CLI_BITS ? "," : "");
        const int place = find_word(option->value, text, length);
        if (place < 0)
            return false;
        chosen |= place;
        text += length;
        if (!*text)
            break;
    }
    *out = chosen + (option->type == CLI_OVERRIDE);
    return true;
}

static bool read_lambdas(cli *app, const char *text)
{
    app->fit.lambdas = app->lambdas;
    for (app->fit.lambda_count = 0; app->fit.lambda_count < CLI_MOST_LAMBDAS;) {
        char *end;
        const double value = strtod(text, &end);
        if (end == text || !(value >= 0 && value <= 1))
            return false;
        app->lambdas[app->fit.lambda_count++] = value;
        if (*end != ',')
            return !*end;
        text = end + 1;
    }
    return false;
}

static bool add_to_list(cli *app, char *list, const char *text)
{
    const size_t used = strlen(list), room = CLI_LIST_SIZE - used;
    *(list == app->select ? &app->read.select : &app->read.missing) = list;
    return (size_t)snprintf(list + used, room, "%s%s", used ? "," : "", text) < room;
}

/* Stores the value. If it will not do, returns what would. */
static const char *store(cli *app, const cli_option *option, const char *text)
{
    void *field = (char *)app + option->offset;
    uint64_t whole = 0;
    switch (option->type) {
    case CLI_FLAG:
    case CLI_NEGATION:
        *(bool *)field = option->type == CLI_FLAG;
        break;
    case CLI_TEXT:
        *(const char **)field = text;
        break;
    case CLI_COUNT:
    case CLI_INDEX:
        if (!read_whole(&whole, text) || (option->type == CLI_COUNT && !whole))
            return option->type == CLI_COUNT ? "a whole number from 1" : "a whole number from 0";
        if (whole > SIZE_MAX / 2)
            return "a smaller number";
        *(size_t *)field = (size_t)whole;
        break;
    case CLI_SEED:
        return read_whole(field, text) ? NULL : "a whole number from 0 to 2^64-1";
    case CLI_AMOUNT:
        return read_real(field, text) && *(double *)field >= 0 ? NULL : "a number from 0";
    case CLI_POSITIVE:
        return read_real(field, text) && *(double *)field > 0 ? NULL : "a number above 0";
    case CLI_BOUND:
        *(double *)field = INFINITY;
        return strcmp(text, "none") == 0 || read_real(field, text) ? NULL : "a number, or none";
    case CLI_CHOICE:
    case CLI_OVERRIDE:
    case CLI_BITS:
        return read_choice(field, option, text) ? NULL : option->value;
    case CLI_LAMBDAS:
        return read_lambdas(app, text) ? NULL : "up to 64 numbers from 0 to 1, separated by commas";
    case CLI_MARKERS:
        return add_to_list(app, field, text) ? NULL : "a shorter list";
    }
    return NULL;
}

quark_status cli_value_set(cli *app, const cli_option *option, const char *text)
{
    const char *wanted = store(app, option, text);
    return wanted ? cli_refuse(app, "--%s takes %s, not '%.60s'", option->name, wanted, text)
                  : QUARK_OK;
}
