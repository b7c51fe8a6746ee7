/* Telling a table of sequences from a series. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/io/label_cells.h"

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
    bool numbers = series->count > 2 && !series->origin.header_line && !series->columns[1].named &&
                   !series->columns[0].stamps;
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

/* Named times beside a label, as in t0, t1, ..., class. */
static bool has_named_rows(const quark_series *series, const quark_read_options *options)
{
    enum { FEWEST_TIMES = 8 };
    size_t listed[QK_MAX_OUTPUTS];
    const size_t times = qk_numbered_columns(series);
    bool labelled = options->labels || times == options->sequence_length ||
                    (options->target && qk_columns_listed(listed, series, options->target));
    for (size_t c = 0; c < series->count; c++)
        labelled |= qk_column_names_labels(&series->columns[c]);
    return labelled && times >= FEWEST_TIMES;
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
    const bool certain = qk_layout_is(options, "sequences") || options->labels;
    const bool rows_possible = !options->id && (certain || !options->target);
    if (rows_possible && !options->header && has_archive_name(series->source) &&
        has_numbers_for_names(series))
        return qk_bad_input(error,
                            "line %zu is not a label and numbers, as the others are; mend it, or "
                            "give --header yes if it holds names",
                            series->origin.header_line);
    if (qk_layout_is(options, "rows") || (rows_possible && has_sequence_rows(series, certain)))
        return qk_rows_to_sequences(series, sheet, error);
    const quark_status status = qk_long_table_to_sequences(series, sheet, error);
    return status == QUARK_OK && certain && !series->sequences && has_named_rows(series, options)
               ? qk_rows_to_sequences(series, sheet, error)
               : status;
}
