/* A table with a whole sequence in each row, as the UCR archive has. */
#include <math.h>

#include "base/memory.h"
#include "data/dataset/names.h"
#include "data/io/label_cells.h"
#include "data/io/missing.h"

typedef struct {
    size_t first, end; /* the columns of values */
    size_t labels[QK_MAX_OUTPUTS], label_count;
    bool chosen; /* they are those that the caller named */
} row_layout;

static bool differ_in_digits(const char *a, const char *b)
{
    static const char digits[] = "0123456789.-";
    bool numbered = false;
    for (;; a++, b++) {
        const size_t own = strspn(a, digits), other = strspn(b, digits);
        numbered |= own && other;
        a += own, b += other;
        if (*a != *b || !*a)
            return numbered && *a == *b;
    }
}

static size_t find_numbered(size_t *first, const quark_series *series)
{
    size_t longest = 0;
    for (size_t c = 1, start = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        if (!column->named || !column[-1].named || !differ_in_digits(column[-1].name, column->name))
            start = c;
        else if (c + 1 - start > longest)
            longest = c + 1 - start, *first = start;
    }
    return longest;
}

size_t qk_numbered_columns(const quark_series *series)
{
    size_t first;
    return find_numbered(&first, series);
}

static bool holds_words(const qk_column *column)
{
    return !qk_column_holds_numbers(column) && (column->stamps || column->invalid_count > 0);
}

static bool holds_classes(const qk_column *column, size_t rows)
{
    const qk_sequences labels = {.count = rows, .names.count = 1, .targets = column->values};
    bool varies = false;
    for (size_t row = 1; column->values && row < rows; row++)
        varies |= fabs(column->values[row] - column->values[0]) > 0;
    return holds_words(column) ? !column->stamps : varies && qk_sequences_look_categorical(&labels);
}

static bool is_blank(const qk_column *column, size_t rows)
{
    for (size_t row = 0; column->values && row < rows; row++)
        if (!isnan(column->values[row]))
            return false;
    return !holds_words(column);
}

/* It numbers or names the rows. */
static bool is_id(const quark_series *series, size_t index)
{
    static const char names[] = "id|index|idx|row|sample|case|instance|sequence|name|file|no|nr|#";
    const qk_column *column = &series->columns[index];
    return column->index || column->stamps || strncmp(column->name, "Unnamed: 0", 10) == 0 ||
           (index == 0 && !column->named && series->columns[1].named) ||
           qk_word_in(names, column->name, strlen(column->name)) ||
           (qk_names_a_series(column) && strstr(column->name, "id"));
}

static bool is_label(const row_layout *layout, size_t index)
{
    for (size_t l = 0; l < layout->label_count; l++)
        if (layout->labels[l] == index)
            return true;
    return false;
}

static bool is_no_value(const row_layout *layout, const quark_series *series, size_t index)
{
    const qk_column *column = &series->columns[index];
    return is_label(layout, index) || is_id(series, index) || holds_words(column) ||
           qk_column_names_labels(column);
}

/* The values are the numbered columns if most are such, and else all but the ids, words and labels
 * at either end. */
static quark_status find_values(row_layout *out, const quark_series *series, quark_error *error)
{
    const size_t numbered = find_numbered(&out->first, series);
    out->end = out->first + numbered;
    for (size_t c = 1; numbered > 2 && c + 1 < series->count; c++) {
        const qk_column *column = &series->columns[c];
        if ((c < out->first || c >= out->end) && column->named && !is_label(out, c) &&
            differ_in_digits(column[-1].name, column->name) &&
            differ_in_digits(column->name, column[1].name))
            return qk_bad_input(error,
                                "\"%.80s\" and \"%.80s\" look like times of different channels, "
                                "and a row holds one; give a long table with --id, or a .ts file",
                                series->columns[out->first].name, column->name);
    }
    if (2 * numbered <= series->count)
        out->first = 0, out->end = series->count;
    while (out->end > out->first + 1 && (is_no_value(out, series, out->end - 1) ||
                                         is_blank(&series->columns[out->end - 1], series->rows)))
        out->end--;
    while (out->first + 1 < out->end && is_no_value(out, series, out->first))
        out->first++;
    return QUARK_OK;
}

/* Among the columns beside the values: one with a label's name, or the only one that is no id. */
static quark_status find_label_beside(row_layout *out, const quark_series *series,
                                      quark_error *error)
{
    size_t found[2] = {0}, count = 0;
    for (int named = 1; named >= 0 && count == 0; named--)
        for (size_t c = 0; c < series->count && count < 2; c++) {
            const qk_column *column = &series->columns[c];
            if ((c < out->first || c >= out->end) &&
                (named ? qk_column_names_labels(column)
                       : !is_id(series, c) && !is_blank(column, series->rows)))
                found[count++] = c;
        }
    out->labels[0] = found[0];
    out->label_count = count;
    return count < 2 ? QUARK_OK
                     : qk_bad_input(error,
                                    "\"%.80s\" or \"%.80s\" could hold the labels; say which with "
                                    "--target",
                                    series->columns[found[0]].name, series->columns[found[1]].name);
}

/* Whether the step from a column to the next is no larger than those that follow. */
static bool leads_on(const quark_series *series, size_t first, size_t end)
{
    double steps[4] = {0};
    for (size_t s = 0; s < QK_COUNT(steps) && first + s + 1 < end; s++) {
        const double *from = series->columns[first + s].values;
        const double *to = series->columns[first + s + 1].values;
        for (size_t row = 0; from && to && row < series->rows; row++)
            steps[s] += fmax(fabs(to[row] - from[row]), 0);
    }
    return steps[0] <= 1.5 * fmax(steps[1], fmax(steps[2], steps[3]));
}

/* Where no name tells, classes at either end are the labels. Other numbers are only if they come
 * first, as in the archive, and are not named as the values are. */
static void find_label_among(row_layout *out, quark_series *series,
                             const quark_read_options *options)
{
    const qk_column *first = &series->columns[out->first], *last = &series->columns[out->end - 1];
    const size_t rows = series->rows, count = out->end - out->first;
    if (count < 2 || count == options->sequence_length)
        return;
    const bool leads = holds_classes(first, rows) && !holds_classes(first + 1, rows);
    const bool trails =
        !holds_classes(first, rows) && holds_classes(last, rows) && !holds_classes(last - 1, rows);
    if (!leads && !trails &&
        (options->labels || (first->named && differ_in_digits(first->name, first[1].name))))
        return;
    out->labels[out->label_count++] = trails ? --out->end : out->first++;
    if (options->labels)
        qk_series_warn(series,
                       "column %zu holds classes, so it is not read as values; --labels "
                       "takes its place",
                       out->labels[0] + 1);
    else if (!leads && !trails && qk_layout_is(options, "rows") && !holds_classes(first, rows) &&
             leads_on(series, out->first - 1, out->end))
        qk_series_warn(series, "the first number of each row was taken as its label; if it is a "
                               "value, give --labels, or a header such as t1,t2,t3");
}

static quark_status find_layout(row_layout *out, quark_series *series,
                                const quark_read_options *options, quark_error *error)
{
    if (options->target && !options->labels)
        out->label_count = qk_columns_listed(out->labels, series, options->target);
    out->chosen = out->label_count > 0;
    quark_status status = find_values(out, series, error);
    if (status == QUARK_OK && !out->chosen && !options->labels)
        status = find_label_beside(out, series, error);
    if (status == QUARK_OK && out->label_count == 0)
        find_label_among(out, series, options);
    qk_buffer unread = {0};
    for (size_t c = 0; status == QUARK_OK && c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const bool value = c >= out->first && c < out->end, label = is_label(out, c);
        if ((value && (label || holds_words(column))) ||
            (label && out->label_count > 1 && holds_words(column)))
            status = qk_bad_input(error,
                                  "column %zu %s; keep only the label, at one end, and the "
                                  "values in each row",
                                  c + 1,
                                  holds_words(column) ? "holds no numbers" : "is among the values");
        else if (value)
            status = qk_column_check_cells(series, column, error);
        else if (!label && !is_id(series, c) && !is_blank(column, series->rows))
            qk_buffer_printf(&unread, "%s\"%.40s\"", unread.length ? ", " : "", column->name);
    }
    if (unread.length > 0)
        qk_series_warn(series, "these columns are neither values nor labels, and were not read: %s",
                       qk_buffer_text(&unread));
    qk_buffer_free(&unread);
    return status;
}

/* The archive pads short sequences with NaN, so a short line is more likely cut off. */
static quark_status check_lines(const quark_series *series, qk_sheet *sheet, quark_error *error)
{
    qk_text_cursor cursor = sheet->data;
    const qk_csv_record *record = &sheet->record;
    for (size_t row = 0; sheet->text && qk_csv_record_read(&sheet->record, &cursor);) {
        while (row + 1 < series->rows && qk_series_line(series, row) < record->start.line)
            row++;
        if (record->used > 0 && !record->comment && !qk_csv_record_is_rule(record) &&
            (record->count < sheet->filled ||
             (record->used > 2 && qk_series_line(series, row) != record->start.line)))
            return qk_bad_input(error,
                                "line %zu is not a label and %zu numbers, as the others are; mend "
                                "or remove it, and pad a shorter sequence with NaN",
                                record->start.line, sheet->filled - 1);
    }
    return QUARK_OK;
}

/* What is taken out of the columns before they go. */
typedef struct {
    double *values, *targets;
    size_t *lengths, count;
    qk_strings names, words;
} row_copy;

static bool copy_rows(row_copy *out, const quark_series *series, const row_layout *layout)
{
    const size_t length = layout->end - layout->first, labels = layout->label_count;
    out->values = qk_alloc(series->rows, length * sizeof *out->values);
    out->targets = qk_alloc(series->rows, labels * sizeof *out->targets);
    out->lengths = qk_alloc(series->rows, sizeof *out->lengths);
    bool sound = out->values && out->targets && out->lengths;
    for (size_t l = 0; sound && l < labels; l++) {
        const qk_column *column = &series->columns[layout->labels[l]];
        sound = qk_strings_add(&out->names,
                               column->named || layout->chosen ? column->name : "label", SIZE_MAX);
    }
    const qk_column *label = &series->columns[layout->labels[0]];
    for (size_t row = 0; sound && row < series->rows; row++) {
        bool blank = labels != 1 || !*qk_column_word(label, row);
        for (size_t c = 0; c < length + labels; c++) {
            const double *from =
                series->columns[c < length ? layout->first + c : layout->labels[c - length]].values;
            double *to = c < length ? &out->values[out->count * length + c]
                                    : &out->targets[out->count * labels + c - length];
            *to = from ? from[row] : NAN;
            blank = blank && isnan(*to);
        }
        if (blank)
            continue;
        out->lengths[out->count++] = length;
        char number[QK_NUMBER_SIZE];
        sound = labels != 1 ||
                qk_strings_add(&out->words, qk_column_plain_label(number, label, row), SIZE_MAX);
    }
    return sound;
}

static quark_status replace_columns(quark_series *series, row_copy *copy, const row_layout *layout,
                                    const char *markers, quark_error *error)
{
    for (; series->count > 0; series->count--)
        qk_column_free(&series->columns[series->count - 1]);
    free(series->columns);
    free(series->places);
    series->columns = NULL;
    series->places = NULL;
    quark_status status = qk_sequences_widen(series, 1, error);
    if (status != QUARK_OK)
        return status;
    series->columns[0].values = copy->values;
    copy->values = NULL;
    series->rows = copy->count * (layout->end - layout->first);
    status = copy->count ? qk_missing_apply(series, markers, error)
                         : qk_bad_input(error, "no row holds a value; check the file");
    if (status == QUARK_OK)
        status = qk_sequences_split(series, copy->lengths, copy->count, error);
    if (status == QUARK_OK && layout->label_count == 1)
        status = qk_sequences_take_labels(series, copy->names.items[0], &copy->words, error);
    else if (status == QUARK_OK && layout->label_count > 1)
        status = quark_series_set_targets(series, copy->targets, layout->label_count,
                                          (const char *const *)copy->names.items, error);
    if (status == QUARK_OK)
        series->sequences->chosen = layout->chosen;
    return status;
}

quark_status qk_rows_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    row_layout layout = {0};
    row_copy copy = {0};
    quark_status status = find_layout(&layout, series, sheet->options, error);
    if (status == QUARK_OK)
        status = check_lines(series, sheet, error);
    if (status == QUARK_OK && layout.label_count == 1)
        status = qk_column_keep_spelling(series, sheet, layout.labels[0], error);
    if (status == QUARK_OK)
        status = copy_rows(&copy, series, &layout)
                     ? replace_columns(series, &copy, &layout, sheet->options->missing, error)
                     : qk_no_memory(error);
    free(copy.values);
    free(copy.targets);
    free(copy.lengths);
    qk_strings_free(&copy.names);
    qk_strings_free(&copy.words);
    return status;
}
