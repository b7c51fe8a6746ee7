/* Sequences in a long table, where an id column says whose each row is. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "data/dataset/columns.h"
#include "data/dataset/names.h"
#include "data/io/label_cells.h"
#include "data/io/missing.h"

#define ID_NAMES "id|sequence|seq|case|instance|sample|trial|recording|series|example|episode"
#define TIME_NAMES                                                                                 \
    "t|time|step|timestep|time_step|timestamp|timepoint|timepoints|time_index|reading_id|frame|"   \
    "index|row|date|ds"

static bool name_in(const qk_column *column, const char *list)
{
    return column->named && qk_word_in(list, column->name, strlen(column->name));
}

/* A row of a long table. */
typedef struct {
    const char *id;
    size_t first; /* the first row with that id */
    double time;
    size_t row;
} entry;

typedef struct {
    quark_series *series;
    qk_sheet *sheet;
    size_t id, time; /* columns; SIZE_MAX for none */
    entry *entries;  /* by sequence, in the order of their first rows, and then by time */
    size_t rows, count;
    size_t labels[QK_MAX_OUTPUTS], label_count;
    bool chosen; /* they are those that the caller named */
} grouping;

static int by_id(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    const int order = strcmp(a->id, b->id);
    return order ? order : a->row < b->row ? -1 : 1;
}

static int by_sequence(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    return a->time < b->time ? -1 : a->time > b->time ? 1 : a->row < b->row ? -1 : 1;
}

static bool starts_sequence(const grouping *g, size_t place)
{
    return place == 0 || g->entries[place].first != g->entries[place - 1].first;
}

static bool is_id_name(const qk_column *column)
{
    const size_t length = strlen(column->name);
    const char *end = column->name + length - qk_min(length, 3);
    return name_in(column, ID_NAMES) || (column->named && !name_in(column, TIME_NAMES) &&
                                         qk_word_in("_id| id|.id", end, 3 * (length > 3)));
}

static double time_at(const qk_column *column, size_t row)
{
    return column->stamps ? qk_stamp_order(&column->stamps[row]) : column->values[row];
}

static void find_time(grouping *g)
{
    const quark_series *series = g->series;
    g->time = SIZE_MAX;
    for (size_t c = series->count; c-- > 0;) {
        const qk_column *column = &series->columns[c];
        bool whole =
            c != g->id && (column->stamps || (qk_column_holds_numbers(column) &&
                                              (column->timed || name_in(column, TIME_NAMES)) &&
                                              strcmp(column->name, "T") != 0));
        for (size_t i = 0; whole && i < g->rows; i++)
            whole = isfinite(time_at(column, g->entries[i].row));
        g->time = whole ? c : g->time;
    }
}

static bool is_blank_row(const quark_series *series, size_t row)
{
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].values && !isnan(series->columns[c].values[row]))
            return false;
    return true;
}

static quark_status group_rows(grouping *g, quark_error *error)
{
    quark_series *series = g->series;
    const quark_status status = qk_column_keep_spelling(series, g->sheet, g->id, error);
    if (status != QUARK_OK)
        return status;
    g->rows = g->count = 0;
    for (size_t row = 0; row < series->rows; row++) {
        const char *id = qk_column_word(&series->columns[g->id], row);
        if (*id || !is_blank_row(series, row))
            g->entries[g->rows++] = (entry){id, row, 0, row};
    }
    qsort(g->entries, g->rows, sizeof *g->entries, by_id);
    find_time(g);
    for (size_t i = 0; i < g->rows; i++) {
        entry *row = &g->entries[i];
        if (i > 0 && strcmp(row->id, row[-1].id) == 0)
            row->first = row[-1].first;
        else
            g->count++;
        row->time = g->time == SIZE_MAX ? 0 : time_at(&series->columns[g->time], row->row);
    }
    qsort(g->entries, g->rows, sizeof *g->entries, by_sequence);
    return QUARK_OK;
}

static bool is_given(const qk_column *column, size_t row)
{
    return column->texts ? *qk_column_label(column, row)
                         : column->values && !isnan(column->values[row]);
}

static bool same_cell(const qk_column *column, size_t a, size_t b)
{
    return (column->values && column->values[a] == column->values[b]) ||
           (column->texts && strcmp(qk_column_word(column, a), qk_column_word(column, b)) == 0);
}

/* How a column behaves. A label may be given on just one row of its sequence. */
typedef struct {
    size_t changing; /* sequences within which it changes */
    size_t place;    /* of the first change */
    bool varies;     /* at all */
} variation;

static variation variation_of(const grouping *g, size_t index)
{
    const qk_column *column = &g->series->columns[index];
    variation found = {0};
    size_t first = SIZE_MAX, own = SIZE_MAX;
    bool changed = false;
    for (size_t i = 0; i < g->rows; i++) {
        const size_t row = g->entries[i].row;
        if (starts_sequence(g, i))
            own = SIZE_MAX, changed = false;
        if (!is_given(column, row))
            continue;
        first = first == SIZE_MAX ? row : first;
        own = own == SIZE_MAX ? row : own;
        found.varies |= !same_cell(column, first, row);
        if (!changed && !same_cell(column, own, row)) {
            found.place = found.changing++ ? found.place : i;
            changed = true;
        }
    }
    return found;
}

/* The columns that were asked for; else one with a label's name; else, if the table is known to be
 * a data set, the only column that stays the same within each sequence. A label that changes within
 * a few sequences is a mistake, which is reported later. */
static void find_labels(grouping *g, bool certain)
{
    const quark_series *series = g->series;
    if (g->sheet->options->target)
        g->label_count = qk_columns_listed(g->labels, series, g->sheet->options->target);
    g->chosen = g->label_count > 0;
    for (size_t l = 0; !certain && l < g->label_count; l++)
        if (g->labels[l] == g->id || variation_of(g, g->labels[l]).changing * 10 > g->count + 9) {
            g->label_count = 0;
            return;
        }
    size_t constant = SIZE_MAX, constants = 0;
    for (size_t c = 0; g->label_count == 0 && c < series->count; c++) {
        const bool named = qk_column_names_labels(&series->columns[c]);
        if (c == g->id || c == g->time || (!named && !certain))
            continue;
        const variation found = variation_of(g, c);
        if (named && (found.varies || certain) && found.changing * 10 <= g->count + 9 &&
            found.changing * 2 < g->count)
            g->labels[g->label_count++] = c;
        else if (found.varies && found.changing == 0)
            constant = c, constants++;
    }
    if (g->label_count == 0 && constants == 1)
        g->labels[g->label_count++] = constant;
}

static quark_status check_groups(const grouping *g, quark_error *error)
{
    const quark_series *series = g->series;
    const char *unit = qk_series_line_word(series);
    for (size_t i = 0; i < g->rows; i++) {
        const entry *row = &g->entries[i];
        const size_t line = qk_series_line(series, row->row);
        if (!*row->id)
            return qk_bad_input(error, "%s %zu has no \"%.80s\"; give every row its sequence's id",
                                unit, line, series->columns[g->id].name);
        if (g->time != SIZE_MAX && !starts_sequence(g, i) && row->time == row[-1].time)
            return qk_bad_input(
                error,
                "%ss %zu and %zu of sequence \"%.80s\" have the same \"%.80s\"; keep "
                "one row for each time, with a column for each channel",
                unit, qk_series_line(series, row[-1].row), line, row->id,
                series->columns[g->time].name);
    }
    for (size_t l = 0; l < g->label_count; l++) {
        const qk_column *column = &series->columns[g->labels[l]];
        const variation found = variation_of(g, g->labels[l]);
        if (found.changing > 0)
            return qk_bad_input(error,
                                "%s %zu: \"%.80s\" changes within sequence \"%.80s\"; a sequence "
                                "has one label, so mend it there or name another with --target",
                                unit, qk_series_line(series, g->entries[found.place].row),
                                column->name, g->entries[found.place].id);
        if (g->label_count > 1 && !qk_column_holds_numbers(column))
            return qk_bad_input(error,
                                "\"%.80s\" holds words, and several targets must be numbers; "
                                "give --target one column",
                                column->name);
    }
    return QUARK_OK;
}

/* The labels of a long table, taken out before its columns go. */
typedef struct {
    qk_strings names, words;
    double *numbers;
} label_copy;

static bool copy_labels(label_copy *out, const grouping *g)
{
    bool sound = (out->numbers = qk_alloc(g->count, g->label_count * sizeof(double))) != NULL;
    for (size_t l = 0; sound && l < g->label_count; l++) {
        const qk_column *column = &g->series->columns[g->labels[l]];
        sound = qk_strings_add(&out->names, column->name, SIZE_MAX);
        for (size_t i = 0, sequence = 0; sound && i < g->rows; sequence++) {
            size_t row = g->entries[i].row;
            for (i++; i < g->rows && !starts_sequence(g, i); i++)
                row = is_given(column, row) ? row : g->entries[i].row;
            out->numbers[sequence * g->label_count + l] =
                column->values ? column->values[row] : NAN;
            char number[QK_NUMBER_SIZE];
            if (g->label_count == 1)
                sound = qk_strings_add(&out->words, qk_column_plain_label(number, column, row),
                                       SIZE_MAX);
        }
    }
    return sound;
}

/* Whether it numbers the file's rows, or each sequence's. */
static bool is_counter(const grouping *g, const qk_column *column)
{
    bool by_file = true, by_sequence = true;
    for (size_t i = 0; (by_file || by_sequence) && i < g->rows; i++) {
        const double value = column->values[g->entries[i].row];
        const double start = column->values[g->entries[0].row];
        by_file = by_file && value == start + (double)g->entries[i].row - (double)g->entries[0].row;
        by_sequence = by_sequence &&
                      (starts_sequence(g, i) ? value == start && (start == 0 || start == 1)
                                             : value == column->values[g->entries[i - 1].row] + 1);
    }
    return g->rows > 2 * g->count && (by_file || by_sequence);
}

static quark_status keep_channels(const grouping *g, quark_error *error)
{
    quark_series *series = g->series;
    quark_status status = QUARK_OK;
    qk_buffer skipped = {0};
    bool *kept = qk_alloc(series->count, sizeof *kept);
    if (!kept)
        return qk_no_memory(error);
    for (size_t c = 0; status == QUARK_OK && c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        bool spoken_for = c == g->id || c == g->time;
        for (size_t l = 0; l < g->label_count; l++)
            spoken_for |= c == g->labels[l];
        bool empty = column->values && column->invalid_count == 0;
        for (size_t row = 0; empty && row < series->rows; row++)
            empty = isnan(column->values[row]);
        if (spoken_for || (!column->named && (empty || !column->values)))
            continue;
        kept[c] =
            qk_column_holds_numbers(column) && !empty && !column->index && !is_counter(g, column);
        if (kept[c])
            status = qk_column_check_cells(series, column, error);
        else if (!column->values || !qk_column_holds_numbers(column))
            qk_buffer_printf(&skipped, "%s\"%.40s\"", skipped.length ? ", " : "", column->name);
    }
    if (skipped.length > 0)
        qk_series_warn(series, "these columns hold no numbers, and are not channels: %s",
                       qk_buffer_text(&skipped));
    qk_buffer_free(&skipped);
    size_t count = 0;
    for (size_t c = 0; c < series->count; c++)
        if (kept[c])
            series->columns[count++] = series->columns[c];
        else
            qk_column_free(&series->columns[c]);
    series->count = count;
    free(kept);
    if (status == QUARK_OK && count == 0)
        return qk_bad_input(error, "no column holds values beside the id, the time and the label; "
                                   "check --id and --target");
    return status;
}

static quark_status read_long(grouping *g, quark_error *error)
{
    quark_series *series = g->series;
    label_copy labels = {0};
    size_t *order = qk_alloc(g->rows, sizeof *order),
           *lengths = qk_alloc(g->count, sizeof *lengths);
    quark_status status = order && lengths ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK && g->label_count == 1)
        status = qk_column_keep_spelling(series, g->sheet, g->labels[0], error);
    if (status == QUARK_OK)
        status = check_groups(g, error);
    if (status == QUARK_OK)
        status = qk_missing_apply(series, g->sheet->options->missing, error);
    if (status == QUARK_OK)
        status = copy_labels(&labels, g) ? keep_channels(g, error) : qk_no_memory(error);
    for (size_t i = 0, count = 0; status == QUARK_OK && i < g->rows; i++) {
        order[i] = g->entries[i].row;
        count += starts_sequence(g, i);
        lengths[count - 1]++;
    }
    if (status == QUARK_OK)
        status = qk_series_take(series, order, g->rows, error);
    if (status == QUARK_OK)
        status = qk_sequences_split(series, lengths, g->count, error);
    if (status == QUARK_OK && g->label_count == 1)
        status = qk_sequences_take_labels(series, labels.names.items[0], &labels.words, error);
    else if (status == QUARK_OK && g->label_count > 1)
        status = quark_series_set_targets(series, labels.numbers, g->label_count,
                                          (const char *const *)labels.names.items, error);
    if (status == QUARK_OK)
        series->sequences->chosen = g->chosen;
    qk_strings_free(&labels.names);
    qk_strings_free(&labels.words);
    free(labels.numbers);
    free(order);
    free(lengths);
    return status;
}

quark_status qk_long_table_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    const quark_read_options *options = sheet->options;
    const size_t asked =
        options->id ? qk_column_find(series, options->id, strlen(options->id)) : SIZE_MAX;
    if (options->id && asked == SIZE_MAX) {
        qk_buffer names = {0};
        for (size_t c = 0; c < series->count; c++)
            qk_names_append(&names, series->columns[c].name, c, series->count);
        qk_error_set(error, QUARK_ERROR_INPUT, "there is no column \"%.120s\"; give --id one of %s",
                     options->id, qk_buffer_text(&names));
        qk_buffer_free(&names);
        return QUARK_ERROR_INPUT;
    }
    const bool certain = options->id || qk_layout_is(options, "sequences");
    bool plausible = certain || options->target;
    for (size_t c = 0; c < series->count; c++)
        plausible |= qk_column_names_labels(&series->columns[c]);
    grouping g = {.series = series, .sheet = sheet};
    quark_status status = QUARK_OK;
    for (; plausible && status == QUARK_OK && g.id < series->count; g.id++) {
        if (options->id ? g.id != asked : !is_id_name(&series->columns[g.id]))
            continue;
        if (!g.entries && !(g.entries = qk_alloc(series->rows, sizeof *g.entries)))
            return qk_no_memory(error);
        status = group_rows(&g, error);
        if (status != QUARK_OK || g.count == 0 || (!options->id && g.rows < 2 * g.count))
            continue;
        g.label_count = 0;
        find_labels(&g, certain);
        if (certain || (g.label_count > 0 && g.count > 2)) {
            status = read_long(&g, error);
            break;
        }
    }
    free(g.entries);
    return status;
}
