#include "data/io/select.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "base/sort.h"
#include "base/system.h"
#include "base/utf8.h"
#include "data/csv/cell.h"
#include "data/dataset/names.h"
#include "data/io/timeline.h"
#include "data/time/dates.h"

enum { MOST_KEYS = 6, SHOWN_VALUES = 12, SHOWN_SIZE = 64 };

/* The columns that tell the series apart. */
typedef struct {
    size_t columns[MOST_KEYS];
    size_t count;
} key_set;

static bool is_words(const qk_column *column)
{
    return column->texts && !column->values;
}

static bool same_cell(const qk_column *column, size_t a, size_t b)
{
    if (is_words(column))
        return strcmp(qk_column_word(column, a), qk_column_word(column, b)) == 0;
    return !column->values || !(fabs(column->values[a] - column->values[b]) > 0);
}

static void show_cell(char text[SHOWN_SIZE], const qk_column *column, size_t row)
{
    if (column->values)
        qk_number_format(text, column->values[row]);
    else
        qk_format(text, SHOWN_SIZE, "%s", qk_column_word(column, row));
    qk_utf8_sanitize(text, false);
}

/* Appends the column's first few distinct values. */
static void list_values(qk_buffer *out, const qk_column *column, size_t rows)
{
    size_t shown[SHOWN_VALUES];
    const size_t start = out->length;
    for (size_t row = 0, count = 0; row < rows; row++) {
        size_t i = 0;
        while (i < count && !same_cell(column, shown[i], row))
            i++;
        if (i < count)
            continue;
        if (count == SHOWN_VALUES || out->length > start + 100) {
            qk_buffer_puts(out, ", ...");
            return;
        }
        char text[SHOWN_SIZE];
        show_cell(text, column, row);
        const char *quote = strchr(text, ',') || !text[0] ? "\"" : "";
        qk_buffer_printf(out, "%s%s%s%s", count ? ", " : "", quote, text, quote);
        shown[count++] = row;
    }
}

static quark_status refuse(const quark_series *series, const key_set *keys, size_t total,
                           const char *layout, const char *otherwise, quark_error *error)
{
    qk_buffer choices = {0}, example = {0};
    for (size_t k = 0; k < keys->count; k++) {
        const qk_column *column = &series->columns[keys->columns[k]];
        char first[SHOWN_SIZE];
        show_cell(first, column, 0);
        qk_buffer_printf(&example, "%s%.60s=%s", k ? "," : "", column->name, first);
        qk_buffer_printf(&choices, ". \"%.60s\" has ", column->name);
        list_values(&choices, column, series->rows);
    }
    const char *quote = strpbrk(qk_buffer_text(&example), " $&()*;<>?[]|\"#") ? "'" : "";
    const quark_status status =
        keys->count
            ? qk_bad_input(error, "it holds %zu series%s; read one, as with --select %s%s%s%s%s",
                           total, layout, quote, qk_buffer_text(&example), quote, otherwise,
                           qk_buffer_text(&choices))
            : qk_bad_input(error,
                           "it holds %zu series%s, and no column names them; add one, and "
                           "give --select COLUMN=VALUE%s",
                           total, layout, otherwise);
    qk_buffer_free(&choices);
    qk_buffer_free(&example);
    return status;
}

bool qk_select_is_all(const char *select)
{
    return select && qk_word_in("all", select, strlen(select));
}

/* Exact spelling wins over another letter case. */
static size_t find_rows(size_t *out, const quark_series *series, const qk_column *column,
                        const char *value)
{
    const size_t length = strlen(value);
    double number = NAN;
    qk_stamp stamp;
    qk_mark mark;
    if (!qk_csv_cell_number(&number, &mark, &(qk_field){.text = value, .length = length}, false))
        number = NAN;
    const bool dated = column->stamps && qk_stamp_parse(&stamp, value, length);
    size_t count = 0;
    for (int pass = 0; pass < 2 && count == 0; pass++)
        for (size_t row = 0; row < series->rows; row++) {
            const char *word = qk_column_word(column, row);
            if ((column->values && column->values[row] == number) ||
                (dated && column->stamps[row].clock == stamp.clock &&
                 memcmp(column->stamps[row].parts, stamp.parts, sizeof stamp.parts) == 0) ||
                (column->texts && (pass ? qk_same_text(word, strlen(word), value, length)
                                        : strcmp(word, value) == 0)))
                out[count++] = row;
        }
    return count;
}

/* What is left of a joined name without that first or last part; NULL if it has no such part. */
static const char *rest_of_name(size_t *rest, const char *name, const char *part)
{
    const size_t length = strlen(name), size = strlen(part);
    *rest = length - size - 1;
    if (length <= size + 1)
        return NULL;
    if (name[size] == ' ' && qk_same_word(name, part, size))
        return name + size + 1;
    return name[*rest] == ' ' && qk_same_word(name + *rest + 1, part, size) ? name : NULL;
}

/* "AAA" keeps "Close AAA" as "Close", and drops "Close BBB". */
static quark_status keep_group(bool *found, quark_series *series, const char *part,
                               quark_error *error)
{
    size_t length, kept = 0;
    for (size_t c = 0; c < series->count && series->origin.stacked_header; c++)
        *found |= series->columns[c].values && rest_of_name(&length, series->columns[c].name, part);
    if (!*found)
        return QUARK_OK;
    bool sound = true;
    for (size_t c = 0; c < series->count; c++) {
        qk_column column = series->columns[c];
        const char *rest = column.values ? rest_of_name(&length, column.name, part) : NULL;
        char *name = rest ? strndup(rest, length) : NULL;
        sound = sound && (name || !rest);
        if (name) {
            free(column.alias);
            column.alias = column.name;
            column.name = name;
        }
        if (rest || !column.grouped)
            series->columns[kept++] = column;
        else
            qk_column_free(&column);
    }
    series->count = kept;
    return sound ? QUARK_OK : qk_no_memory(error);
}

static quark_status refuse_condition(const quark_series *series, size_t index, const char *name,
                                     const char *value, quark_error *error)
{
    qk_buffer list = {0};
    for (size_t c = 0; index == SIZE_MAX && c < series->count; c++)
        qk_names_append(&list, series->columns[c].name, c, series->count);
    if (index != SIZE_MAX && !series->columns[index].stamps)
        list_values(&list, &series->columns[index], series->rows);
    const char *listed = qk_buffer_text(&list);
    const quark_status status =
        index != SIZE_MAX && !series->columns[index].stamps
            ? qk_bad_input(error, "no row has \"%.80s\" in \"%.80s\"; give --select one of %s",
                           value, series->columns[index].name, listed)
        : index != SIZE_MAX
            ? qk_bad_input(error, "nothing has \"%.80s\" for \"%.80s\"; check --select", value,
                           name)
            : qk_bad_input(error,
                           "--select finds no %s \"%.80s\"; give COLUMN=VALUE. The columns are: %s",
                           name ? "column" : "series", name ? name : value, listed);
    qk_buffer_free(&list);
    return status;
}

static char *trimmed(char *text)
{
    text += strspn(text, " ");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
    return text;
}

static char *unquoted(char *text)
{
    const size_t length = strlen(text);
    if (length < 2 || text[0] != '"' || text[length - 1] != '"')
        return text;
    char *out = text;
    for (size_t at = 1; at + 1 < length; at += 1U + (text[at] == '"' && text[at + 1] == '"'))
        *out++ = text[at];
    *out = '\0';
    return text;
}

/* In the column `index`; without a `name`, in the first column of words that has it. */
static size_t find_value(size_t *rows, const quark_series *series, const char *name, size_t index,
                         const char *value)
{
    size_t count = index != SIZE_MAX ? find_rows(rows, series, &series->columns[index], value) : 0;
    for (size_t c = 0; !name && count == 0 && c < series->count; c++)
        if (is_words(&series->columns[c]))
            count = find_rows(rows, series, &series->columns[c], value);
    return count;
}

static quark_status apply_condition(quark_series *series, char *condition, bool optional,
                                    size_t *rows, quark_error *error)
{
    char *equals = strchr(condition, '=');
    if (equals)
        *equals = '\0';
    const char *name = equals ? unquoted(trimmed(condition)) : NULL;
    char *value = trimmed(equals ? equals + 1 : condition);
    size_t index = name ? qk_names_find(series, name, strlen(name)) : SIZE_MAX;
    if (name && index == SIZE_MAX && !name[strspn(name, "0123456789")] &&
        strtoul(name, NULL, 10) - 1 < series->count)
        index = strtoul(name, NULL, 10) - 1;
    size_t count = find_value(rows, series, name, index, value);
    if (count == 0 && value[0] == '"')
        count = find_value(rows, series, name, index, unquoted(value));
    if (count == 0) {
        bool found = false;
        const quark_status status = keep_group(&found, series, value, error);
        return found || (optional && index == SIZE_MAX)
                   ? status
                   : refuse_condition(series, index, name, value, error);
    }
    const quark_status status = qk_series_take(series, rows, count, error);
    for (size_t c = 0; status == QUARK_OK && c < series->count; c++)
        qk_column_keep_invalid(&series->columns[c], series);
    return status;
}

/* A value may hold commas, so a condition ends only at the last one before the next "=". */
static char *next_condition(char *condition)
{
    char *equals = strchr(condition, '=');
    char *following = equals ? strchr(equals + 1, '=') : NULL;
    char *comma = following ? qk_memrchr(equals, ',', (size_t)(following - equals)) : NULL;
    if (comma)
        *comma++ = '\0';
    return comma;
}

quark_status qk_select_apply(quark_series *series, const char *select, bool optional,
                             quark_error *error)
{
    if (!select || qk_select_is_all(select))
        return QUARK_OK;
    char *conditions = strdup(select);
    size_t *rows = qk_alloc(series->rows, sizeof *rows);
    quark_status status = conditions && rows ? QUARK_OK : qk_no_memory(error);
    for (char *condition = conditions, *next; status == QUARK_OK && condition; condition = next) {
        next = next_condition(condition);
        status = apply_condition(series, condition, optional, rows, error);
    }
    free(conditions);
    free(rows);
    return status;
}

/* Rows as they are told apart by their keys, and by their times if there are any. */
typedef struct {
    const quark_series *series;
    const double *times; /* `stride` apart; may be NULL */
    size_t stride;
    double *hashes; /* room for one a row */
} row_table;

static uint64_t mix_number(uint64_t hash, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return qk_seed_mix(hash, bits);
}

/* A row without a time counts as distinct. */
static size_t count_distinct(const row_table *table, const key_set *keys, bool timed)
{
    const size_t rows = table->series->rows;
    for (size_t row = 0; row < rows; row++) {
        const double time = timed && table->times ? table->times[row * table->stride] : 0;
        uint64_t hash = isnan(time) ? qk_seed_mix(1, row) : mix_number(0, time);
        for (size_t k = 0; k < keys->count; k++) {
            const qk_column *column = &table->series->columns[keys->columns[k]];
            hash = mix_number(hash, column->values ? column->values[row] : 0);
            for (const char *at = is_words(column) ? qk_column_word(column, row) : ""; *at; at++)
                hash = qk_seed_mix(hash, (unsigned char)*at);
        }
        table->hashes[row] = (double)(hash >> 11);
    }
    qk_sort_numbers(table->hashes, rows);
    size_t distinct = 0;
    for (size_t row = 0; row < rows; row++)
        distinct += row == 0 || table->hashes[row] != table->hashes[row - 1];
    return distinct;
}

static bool is_called(const qk_column *column, const char *names)
{
    return qk_word_in(names, column->name, strlen(column->name));
}

static const char TIME_NAMES[] =
    "t|time|step|timestep|time_idx|period|settlement period|settlement_period|slot|interval|"
    "shift|session|half|ampm|am/pm|"
    "h|he|hour|day|week|month|quarter|season|year|ds|date|index";

static size_t count_changes(const qk_column *column, size_t rows, size_t lag)
{
    size_t changes = 0;
    for (size_t row = lag; row < rows; row++)
        changes += !same_cell(column, row, row - lag);
    return changes;
}

/* Numbers that keep counting to 24, 48 or 96 are more likely parts of the day. */
static bool may_be_key(const qk_column *column, size_t rows)
{
    if (is_called(column, TIME_NAMES) || column->role == QK_ROLE_TIME)
        return false;
    if (!column->values)
        return column->texts != NULL;
    for (size_t row = 0; row < rows; row++)
        if (column->values[row] != floor(column->values[row]))
            return false;
    const double span = column->most - column->least + 1;
    return qk_names_a_series(column) || column->least > 1 ||
           (span != 24 && span != 48 && span != 96) || count_changes(column, rows, 1) < rows / 2;
}

/* Adds each column that tells more rows apart: those named like an id, then text, then whole
 * numbers. Returns the rows that are still alike. */
static size_t find_keys(key_set *keys, const row_table *table, size_t most_series, bool numbers)
{
    enum { MOST_TRIALS = 32 };
    const quark_series *series = table->series;
    size_t distinct = count_distinct(table, keys, true);
    const size_t enough = series->rows - (table->times ? (series->rows - distinct) / 10 : 0);
    /* Whole numbers that are data tell rows apart too, but do not fill half a grid of times. */
    const size_t most_numbered = 2 * series->rows / distinct;
    size_t data = 0, trials = 0;
    for (size_t c = 0; c < series->count; c++)
        data += series->columns[c].role == QK_ROLE_NUMBER;
    for (size_t i = 0; i < 3 * series->count && distinct < enough && keys->count < MOST_KEYS; i++) {
        const size_t c = i % series->count;
        const qk_column *column = &series->columns[c];
        const size_t turn = qk_names_a_series(column) ? 0 : column->values ? 2 : 1;
        if (turn != i / series->count || (turn == 2 && (!numbers || data < 2)) ||
            !may_be_key(column, series->rows) || trials++ >= MOST_TRIALS)
            continue;
        keys->columns[keys->count++] = c;
        const size_t more = count_distinct(table, keys, true);
        if (more > distinct &&
            count_distinct(table, keys, false) <= (turn == 2 ? most_numbered : most_series))
            distinct = more;
        else
            keys->count--;
    }
    return series->rows - distinct;
}

quark_status qk_select_require_one_row(const quark_series *series, const char *layout,
                                       quark_error *error)
{
    if (series->rows == 1)
        return QUARK_OK;
    const row_table table = {series, .hashes = qk_alloc(series->rows, sizeof(double))};
    if (!table.hashes)
        return qk_no_memory(error);
    key_set keys = {0};
    find_keys(&keys, &table, series->rows, false);
    free(table.hashes);
    return refuse(series, &keys, series->rows, layout,
                  keys.count ? "" : ", or take the rows as they stand with --select all", error);
}

/* Series need not share any time. Then a column's name must say that it tells them apart. Unless
 * that is certain they must take turns, or stand in blocks that do not simply follow one another in
 * time, as a replaced sensor's do. */
static bool find_named_key(key_set *keys, const row_table *table, bool one_way)
{
    const quark_series *series = table->series;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const bool certain = is_called(column, QK_SERIES_NAMES);
        if (!qk_names_a_series(column) || !may_be_key(column, series->rows) ||
            (column->values && !certain && !is_called(column, "id")))
            continue;
        *keys = (key_set){{c}, 1};
        const size_t total = count_distinct(table, keys, false);
        const size_t rows = series->rows;
        const bool blocks = count_changes(column, rows, 1) < 2 * total;
        if (total > 1 && total <= rows / 3 &&
            (certain || (blocks ? !one_way && rows >= 8 * total
                                : count_changes(column, rows, total) <= rows / 10)))
            return true;
    }
    return false;
}

/* The timeline, or else a column that counts steps. */
static qk_step_counts find_times(row_table *table)
{
    const quark_series *series = table->series;
    if (series->time.notation.kind != QK_TIME_NONE) {
        table->times = &series->time.instants->at;
        table->stride = sizeof(qk_instant) / sizeof(double);
        return qk_count_steps(series->time.instants, series->rows);
    }
    for (size_t c = 0; c < series->count && !table->times; c++)
        if (is_called(&series->columns[c], TIME_NAMES) && strcmp(series->columns[c].name, "T") != 0)
            table->times = series->columns[c].values;
    table->stride = 1;
    return (qk_step_counts){0};
}

static quark_status check_rows(row_table *table, quark_error *error)
{
    static const char otherwise[] = ", take the rows as one series with --select all, or learn a "
                                    "label for each with --id and --target";
    const quark_series *series = table->series;
    const size_t rows = series->rows;
    const qk_step_counts steps = find_times(table);
    const bool one_way = steps.known > 0 && qk_min(steps.rising, steps.falling) == 0;
    const bool all_differ = one_way && steps.rising + steps.falling + 1 == steps.known;
    key_set keys = {0};
    const size_t times = table->times && !all_differ ? count_distinct(table, &keys, true) : rows;
    const size_t repeats = rows - times;
    /* Summer time repeats an hour a year, and a column may name the zone. */
    if (repeats >= 2 && repeats >= rows / 1000 &&
        find_keys(&keys, table, rows / 2, repeats >= rows / 10) <= repeats / 10) {
        const size_t total = count_distinct(table, &keys, false);
        const qk_column *last = &series->columns[keys.columns[keys.count - 1]];
        const bool summer_time =
            repeats < 5 || (steps.known > 0 && !one_way && qk_timeline_only_changes_clock(series));
        if (qk_names_a_series(last) || repeats >= rows / 10 || !summer_time)
            return refuse(series, &keys, total, "", otherwise, error);
    }
    if (find_named_key(&keys, table, one_way))
        return refuse(series, &keys, count_distinct(table, &keys, false), "", otherwise, error);
    /* One series under another, with no names; copies of whole rows are dropped later. */
    const size_t restarts = qk_min(steps.rising, steps.falling);
    keys.count = 0;
    for (size_t c = 0; c < series->count && keys.count < MOST_KEYS; c++)
        if (series->columns[c].role == QK_ROLE_NUMBER)
            keys.columns[keys.count++] = c;
    if (series->time.notation.kind > QK_TIME_CLOCK && restarts > 0 && restarts <= rows / 8 &&
        repeats >= rows / 3 && count_distinct(table, &keys, true) >= times + rows / 4)
        return refuse(series, &(key_set){0}, restarts + 1, ", one under another", otherwise, error);
    return QUARK_OK;
}

quark_status qk_select_require_one_series(const quark_series *series, quark_error *error)
{
    row_table table = {series, .hashes = qk_alloc(series->rows, sizeof(double))};
    const quark_status status = table.hashes ? check_rows(&table, error) : qk_no_memory(error);
    free(table.hashes);
    return status;
}
