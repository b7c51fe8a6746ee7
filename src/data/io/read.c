/* Reading a series: the stages, in order. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/system.h"
#include "data/csv/shape.h"
#include "data/dataset/names.h"
#include "data/io/columns.h"
#include "data/io/missing.h"
#include "data/io/select.h"
#include "data/io/sequence_readers.h"
#include "data/io/source.h"
#include "data/io/timeline.h"
#include "data/io/tsf.h"

static const quark_read_options defaults = {.size = sizeof defaults};

void quark_read_options_init(quark_read_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

/* Leaves the word in lower case, so that later stages need only its first letter. */
static quark_status check_word(const char **word, const char *flag, const char *choices,
                               quark_error *error)
{
    if (!*word)
        return QUARK_OK;
    const size_t length = strlen(*word);
    for (const char *choice = choices, *end; *choice; choice = *end ? end + 1 : end) {
        end = qk_strchrnul(choice, '|');
        if ((size_t)(end - choice) == length && qk_same_word(choice, *word, length)) {
            *word = choice;
            return QUARK_OK;
        }
    }
    return qk_bad_input(error, "%s cannot be \"%s\"; choose from %s", flag, *word, choices);
}

static quark_status read_options(quark_read_options *out, const quark_read_options *given,
                                 quark_error *error)
{
    *out = defaults;
    quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status != QUARK_OK)
        return status;
    if (out->decimal && qk_word_in(".|,", out->decimal, strlen(out->decimal)))
        out->decimal = out->decimal[0] == '.' ? "point" : "comma";
    status = check_word(&out->decimal, "--decimal", "point|comma", error);
    if (status == QUARK_OK)
        status = check_word(&out->dates, "--dates", "day-first|month-first|year-first", error);
    if (status == QUARK_OK)
        status =
            check_word(&out->layout, "--layout", "series|sequences|rows|channels-first", error);
    return status == QUARK_OK ? check_word(&out->header, "--header", "yes|no", error) : status;
}

static quark_status no_rows(const char *text, quark_error *error)
{
    if (!text[strspn(text, " \t\r\n")])
        return qk_bad_input(error, "it is empty; check that the export or download finished");
    return qk_bad_input(error, "it has no rows of numbers; check that it is the right file, or "
                               "give its --delimiter or --charset");
}

/* Text columns keep no values, and nameless empty ones at the end are only padding. */
static void drop_unused(quark_series *series)
{
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].role == QK_ROLE_TEXT) {
            free(series->columns[c].values);
            series->columns[c].values = NULL;
        }
    qk_series_settle(series);
    while (series->count > 1 && series->columns[series->count - 1].role == QK_ROLE_EMPTY &&
           !series->columns[series->count - 1].named)
        qk_column_free(&series->columns[--series->count]);
}

static quark_status read_text(quark_series *series, qk_buffer *text,
                              const quark_read_options *options, const quark_context *context,
                              quark_error *error)
{
    quark_status status = qk_source_decode(text, series, options->encoding, error);
    if (status != QUARK_OK)
        return status;
    if (qk_tsf_recognise(text->data))
        return qk_tsf_read(series, text->data, options, error);
    if (qk_is_ts(text->data))
        return qk_ts_read(series, text->data, options, context, error);
    if (qk_is_arff(text->data))
        return qk_arff_read(series, text->data, options, context, error);
    const size_t room = qk_min(text->length, QK_MAX_COLUMNS) + 1;
    qk_sheet sheet = {
        .text = text->data,
        .record = {.end = text->data + text->length, .fields = qk_alloc(room, sizeof(qk_field))},
        .options = options,
        .kinds = qk_alloc(room, sizeof(qk_csv_cell_type))};
    status = sheet.record.fields && sheet.kinds ? qk_dialect_find(&sheet, series, error)
                                                : qk_no_memory(error);
    if (status == QUARK_OK && sheet.data.at)
        status = qk_header_read(series, &sheet, error);
    if (status == QUARK_OK && sheet.data.at)
        status = qk_rows_read(series, &sheet, context, error);
    if (status == QUARK_OK && series->rows == 0)
        status = no_rows(text->data, error);
    if (status == QUARK_OK)
        status = qk_table_to_sequences(series, &sheet, error);
    free(sheet.record.fields);
    free(sheet.kinds);
    return status;
}

/* A spreadsheet's row of totals need not carry a label. */
static bool ends_in_totals(const quark_series *series)
{
    enum { FEWEST_ROWS = 8 };
    bool found = false;
    for (size_t c = 0; c < series->count && series->rows >= FEWEST_ROWS; c++) {
        const double *values = series->columns[c].values;
        if (series->columns[c].stamps)
            return false;
        if (!values || isnan(values[series->rows - 1]))
            continue;
        const double last = values[series->rows - 1];
        double sum = 0;
        size_t terms = 0;
        for (size_t row = 0; row + 1 < series->rows; row++) {
            sum += isnan(values[row]) ? 0 : values[row];
            terms += fabs(values[row]) > 0;
        }
        if (!(fabs(sum - last) <= 1e-6 * fabs(last)))
            return false;
        found |= terms >= FEWEST_ROWS - 1 && last != 0;
    }
    return found;
}

/* Whether the first value is a whole number that lies far outside the range of the others. */
static bool starts_apart(const double *values, size_t rows)
{
    double least = INFINITY;
    double most = -INFINITY;
    for (size_t row = 1; row < rows; row++) {
        least = fmin(least, values[row]);
        most = fmax(most, values[row]);
    }
    const double gap = fmax(least - values[0], values[0] - most);
    return values[0] == floor(values[0]) && most > least && gap > most - least;
}

/* Columns that are named by years, wavelengths or stations look like a first row. */
static bool starts_with_names(const quark_series *series)
{
    enum { FEWEST_ROWS = 10 };
    bool apart = !series->origin.header_line && series->rows >= FEWEST_ROWS;
    for (size_t c = 0; apart && c < series->count; c++)
        apart = series->columns[c].values && starts_apart(series->columns[c].values, series->rows);
    return apart;
}

static quark_status require_numbers(const quark_series *series, quark_error *error)
{
    const qk_column *text = NULL;
    for (size_t c = 0; c < series->count; c++) {
        if (series->columns[c].values)
            return QUARK_OK;
        text = series->columns[c].role == QK_ROLE_TEXT ? &series->columns[c] : text;
    }
    if (!text)
        return qk_bad_input(error, "no column holds a number; check the file, and --missing");
    return qk_bad_input(error,
                        "no column holds numbers: %s %zu has \"%s\" in \"%s\"; remove units from "
                        "the cells, or give --delimiter or --missing",
                        qk_series_line_word(series), text->invalid[0].line, text->invalid[0].text,
                        text->name);
}

static quark_status interpret(quark_series *series, const quark_read_options *options,
                              quark_error *error)
{
    const char *format = series->origin.format ? series->origin.format : "";
    const bool text = strcmp(format, "text") == 0;
    if ((text || !*format) && ends_in_totals(series)) {
        series->rows--;
        series->origin.skipped[QK_SKIPPED_FOOTER]++;
        qk_series_warn(series, "the last row is the sum of the others, and was skipped as a total");
    }
    quark_status status = qk_missing_apply(series, options->missing, error);
    drop_unused(series);
    const bool all = qk_select_is_all(options->select);
    const bool table = strcmp(format, "tsf") != 0;
    const size_t rows = series->rows;
    if (status == QUARK_OK && table)
        status = qk_select_apply(series, options->select, options->select_optional, error);
    const bool selected = options->select && (!options->select_optional || series->rows < rows);
    if (status == QUARK_OK && table && !all)
        status = qk_select_transpose(series, selected, error);
    if (status == QUARK_OK)
        status = require_numbers(series, error);
    if (status != QUARK_OK)
        return status;
    if (text && !options->header && starts_with_names(series))
        qk_series_warn(series, "the first row is far from all the others; if it holds the columns' "
                               "names, give --header yes");
    if (series->count > 10 && series->count > 4 * series->rows)
        qk_series_warn(series,
                       "there are far more columns than rows; each row should be one time, or "
                       "else a series that --select names");
    size_t parts[QK_PARTS];
    qk_roles_assign(parts, series);
    qk_missing_report(series);
    status = qk_timeline_build(series, parts, options->dates, error);
    if (status == QUARK_OK && !all)
        status = qk_select_require_one_series(series, error);
    if (status == QUARK_OK)
        status = qk_timeline_order(series, error);
    if (status == QUARK_OK)
        status = qk_timeline_complete(series, all, error);
    return status == QUARK_OK ? qk_buffer_check(&series->warnings, error) : status;
}

static void say_warnings(const quark_series *series, const quark_context *context)
{
    for (const char *line = qk_buffer_text(&series->warnings), *end; (end = strchr(line, '\n'));
         line = end + 1)
        qk_say(context, QUARK_LEVEL_WARNING, "%s: %.*s", series->source, (int)(end - line), line);
    if (series->time.order && strcmp(series->time.order, "newest first") == 0)
        qk_say(context, QUARK_LEVEL_INFO, "%s: the rows were newest first, and were reversed",
               series->source);
}

/* The stages that every source shares, once its cells are in columns. */
static quark_status finish(quark_series **out, quark_series *series, quark_status status,
                           const quark_read_options *options, const quark_context *context,
                           quark_error *error)
{
    if (status == QUARK_OK && options->labels)
        status = qk_labels_read(series, options, context, error);
    if (status == QUARK_OK && !series->sequences)
        status = interpret(series, options, error);
    else if (status == QUARK_OK)
        qk_missing_report(series);
    if (status != QUARK_OK) {
        qk_error_prefix(error, "%s", series->source);
        quark_series_free(series);
        return qk_blame_content(status, error);
    }
    for (size_t row = 0; !series->origin.format && series->places && row < series->rows; row++)
        series->places[row].line = 0;
    say_warnings(series, context);
    *out = series;
    return QUARK_OK;
}

/* From the file at `path` or, if that is NULL, from `content`. */
static quark_status read_series(quark_series **out, const char *path, const char *content,
                                size_t length, const quark_read_options *options,
                                const quark_context *context, quark_error *error)
{
    quark_read_options full;
    quark_status status = read_options(&full, options, error);
    if (status != QUARK_OK)
        return status;
    quark_series *series = qk_series_new(!path                    ? "the series"
                                         : strcmp(path, "-") == 0 ? "standard input"
                                                                  : path);
    if (!series)
        return qk_no_memory(error);
    qk_buffer bytes = {0};
    status = path ? qk_source_load(&bytes, &series->origin, path, context, error)
                  : qk_source_copy(&bytes, &series->origin, content, length, error);
    if (status == QUARK_OK)
        status = strcmp(series->origin.format, "npy") == 0
                     ? qk_npy_read(series, &bytes, &full, error)
                     : read_text(series, &bytes, &full, context, error);
    qk_buffer_free(&bytes);
    return finish(out, series, status, &full, context, error);
}

quark_status quark_series_read(quark_series **out, const char *path,
                               const quark_read_options *options, const quark_context *context,
                               quark_error *error)
{
    if (!qk_begin_call(out, context, error, path))
        return QUARK_ERROR_INPUT;
    return read_series(out, path, NULL, 0, options, context, error);
}

quark_status quark_series_parse(quark_series **out, const char *bytes, size_t length,
                                const quark_read_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, bytes))
        return QUARK_ERROR_INPUT;
    return read_series(out, NULL, bytes, length, options, context, error);
}

quark_status quark_series_from_columns(quark_series **out, const quark_column *columns,
                                       size_t count, size_t rows, const quark_read_options *options,
                                       const quark_context *context, quark_error *error)
{
    if (!qk_begin_call(out, context, error, columns))
        return QUARK_ERROR_INPUT;
    quark_read_options full;
    quark_status status = read_options(&full, options, error);
    if (status != QUARK_OK)
        return status;
    quark_series *series = qk_series_new("the series");
    if (!series)
        return qk_no_memory(error);
    series->rows = rows;
    status = qk_columns_read(series, columns, count, &full, error);
    if (status == QUARK_OK)
        status = qk_table_to_sequences(series, &(qk_sheet){.options = &full}, error);
    return finish(out, series, status, &full, context, error);
}
