/* Telling a table of sequences from a series, and reading the UCR archive's rows. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/io/label_cells.h"
#include "data/io/missing.h"

/* Whether each column's range meets the next one's, as along a sequence. */
static bool has_one_scale(const quark_series *series)
{
    size_t apart = 0;
    double last_least = 0, last_most = 0;
    for (size_t c = 1; c < series->count; c++) {
        double least = INFINITY, most = -INFINITY;
        for (size_t row = 0; row < series->rows; row++) {
            least = fmin(least, series->columns[c].values[row]);
            most = fmax(most, series->columns[c].values[row]);
        }
        apart += c > 1 && least <= most && (least > last_most || most < last_least);
        last_least = least, last_most = most;
    }
    return apart <= series->count / 50;
}

static bool has_archive_name(const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') : path;
    for (const char *at = name; (at = strchr(at, '_')); at++) {
        const size_t length = strcspn(at, ".");
        if ((length == 6 && !strncmp(at, "_TRAIN", 6)) || (length == 5 && !strncmp(at, "_TEST", 5)))
            return true;
    }
    return false;
}

/* A series of many columns looks much the same, so it takes the archive's file name, or else its
 * tabs and a first column of classes. */
static bool has_sequence_rows(const quark_series *series, bool certain)
{
    enum { FEWEST_COLUMNS = 16 };
    bool numbers = !series->origin.header_line && series->count > 2 && !series->columns[0].stamps;
    for (size_t c = 1; numbers && c < series->count; c++)
        numbers = series->columns[c].values != NULL;
    if (!numbers || certain || has_archive_name(series->source))
        return numbers;
    const qk_column *first = &series->columns[0];
    const qk_sequences labels = {.count = series->rows, .names.count = 1, .targets = first->values};
    bool varies = false;
    for (size_t row = 1; first->values && row < series->rows; row++)
        varies |= first->values[row] != first->values[0];
    return series->origin.delimiter == '\t' && series->count >= FEWEST_COLUMNS && varies &&
           series->rows > 2 && qk_sequences_look_categorical(&labels) && has_one_scale(series);
}

/* One bad cell makes the archive's first row look like names. */
static bool has_numbers_for_names(const quark_series *series)
{
    size_t fractions = 0;
    for (size_t c = 0; series->origin.header_line && c < series->count; c++) {
        const char *name = series->columns[c].name, *end = name + strlen(name);
        double value = 0;
        fractions += qk_number_scan(&value, name, end) == end && value != floor(value);
    }
    return fractions > series->count / 2;
}

static quark_status check_rows(const quark_series *series, qk_sheet *sheet, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (size_t c = 1; status == QUARK_OK && c < series->count; c++)
        status =
            qk_column_holds_numbers(&series->columns[c]) || series->columns[c].invalid_count == 0
                ? qk_column_check_cells(&series->columns[c], error)
                : qk_bad_input(error,
                               "column %zu holds no numbers; keep only the label and the "
                               "values in each row",
                               c + 1);
    /* The archive pads short sequences with NaN, so a short line is more likely cut off. */
    qk_text_cursor cursor = sheet->data;
    size_t row = 0;
    for (const qk_csv_record *record = &sheet->record;
         status == QUARK_OK && qk_csv_record_read(&sheet->record, &cursor);) {
        while (row + 1 < series->rows && qk_series_line(series, row) < record->start.line)
            row++;
        if (record->used == 0 || record->comment)
            continue;
        if (record->count < sheet->filled ||
            (record->used > 2 && qk_series_line(series, row) != record->start.line))
            status =
                qk_bad_input(error,
                             "line %zu is not a label and %zu numbers, as the others are; mend "
                             "or remove it, and pad a shorter sequence with NaN",
                             record->start.line, sheet->filled - 1);
    }
    return status;
}

static quark_status read_rows(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    const size_t length = series->count - 1;
    quark_status status = check_rows(series, sheet, error);
    if (status == QUARK_OK)
        status = qk_column_keep_spelling(series, sheet, 0, error);
    if (status != QUARK_OK)
        return status;
    qk_strings labels = {0};
    double *values = qk_alloc(series->rows, length * sizeof *values);
    size_t *lengths = qk_alloc(series->rows, sizeof *lengths);
    bool sound = values && lengths;
    size_t count = 0;
    for (size_t row = 0; sound && row < series->rows; row++) {
        bool blank = !*qk_column_word(&series->columns[0], row);
        for (size_t c = 0; c < length; c++) {
            const double *column = series->columns[1 + c].values;
            values[count * length + c] = column ? column[row] : NAN;
            blank = blank && isnan(values[count * length + c]);
        }
        if (blank)
            continue;
        lengths[count++] = length;
        sound = qk_strings_add(&labels, qk_column_label(&series->columns[0], row), SIZE_MAX);
    }
    for (; series->count > 0; series->count--)
        qk_column_free(&series->columns[series->count - 1]);
    free(series->columns);
    series->columns = NULL;
    status = sound ? qk_sequences_widen(series, 1, error) : qk_no_memory(error);
    if (status == QUARK_OK) {
        series->columns[0].values = values;
        series->rows = count * length;
        status = qk_missing_apply(series, sheet->options->missing, error);
    } else {
        free(values);
    }
    if (status == QUARK_OK)
        status = qk_sequences_split(series, lengths, count, error);
    if (status == QUARK_OK)
        status = qk_sequences_take_labels(series, "label", &labels, error);
    qk_strings_free(&labels);
    free(lengths);
    return status;
}

quark_status qk_table_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    const quark_read_options *options = sheet->options;
    if (qk_layout_is(options, "series") || (options->select && !options->id))
        return QUARK_OK;
    if (options->select)
        return qk_bad_input(error,
                            "--select reads one series, and --id reads them all; give only one");
    if (qk_layout_is(options, "rows") && series->count < 2)
        return qk_bad_input(error, "--layout rows needs a label and values in each row; check "
                                   "--delimiter");
    /* Rows of sequences have no column to name, so a target means a series of many columns. */
    const bool certain = qk_layout_is(options, "sequences");
    const bool rows_possible = !options->id && (certain || !options->target);
    if (rows_possible && !options->header && has_archive_name(series->source) &&
        has_numbers_for_names(series))
        return qk_bad_input(error,
                            "line %zu is not a label and numbers, as the others are; mend it, or "
                            "give --header yes if it holds names",
                            series->origin.header_line);
    if (qk_layout_is(options, "rows") || (rows_possible && has_sequence_rows(series, certain)))
        return read_rows(series, sheet, error);
    return qk_long_table_to_sequences(series, sheet, error);
}
