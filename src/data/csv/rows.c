/* Telling rows from the blank lines, notes, repeated headers and footers around them. */
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "data/csv/store.h"
#include "data/dataset/names.h"

/* A kind of flawed line, and where it was first met. */
typedef struct {
    size_t count;
    size_t first;
} occurrences;

typedef struct {
    qk_store store;
    qk_sheet *sheet;
    size_t skipped[QK_SKIPPED_KINDS];
    qk_text_cursor last_whole; /* the latest row with every field */
    occurrences notes, blanks, short_rows, broken_rows, open_quotes, footer_values, cut_off;
} reader;

typedef enum {
    LINE_ROW,
    LINE_DOUBTFUL, /* a row if a sure one follows, else part of the footer */
    LINE_NOTE,     /* a note if a sure row follows, else the same */
    LINE_COMMENT,
    LINE_BLANK,
    LINE_HEADER
} line_kind;

static void count(occurrences *flaw, const qk_csv_record *record)
{
    if (flaw->count++ == 0)
        flaw->first = record->start.line;
}

/* Whether the line's first text is a word such as "Total". */
static bool is_summary(const qk_csv_record *record)
{
    static const char words[] = "total|totals|grand total|subtotal|sum|summe|gesamt|totale|totaal|"
                                "mean|average|avg|mittelwert|moyenne|итого|合计|合計";
    const qk_field *field = record->fields;
    while (field < record->fields + record->used - 1 && (field->length == 0 || field->plain))
        field++;
    return !field->plain && field->length > 0 && field->length < 16 &&
           qk_word_in(words, field->text, field->length - (field->text[field->length - 1] == ':'));
}

/* Nearly every line is of this kind, and needs no closer look. */
static bool is_clean(const qk_sheet *sheet)
{
    const qk_csv_record *record = &sheet->record;
    if (record->count != sheet->width || record->used == 0)
        return false;
    bool has_text = false;
    for (size_t c = 0; c < sheet->filled; c++) {
        const qk_field *field = &record->fields[c];
        const bool stamp = field->length > 0 && qk_is_digit(field->text[0]) && !field->plain;
        if ((sheet->kinds[c] == QK_CELL_NUMBER && !field->plain) ||
            (sheet->kinds[c] == QK_CELL_STAMP && !stamp))
            return false;
        has_text |= sheet->kinds[c] == QK_CELL_WORD;
    }
    if (sheet->blank_first && record->fields[0].length > 0)
        return false;
    return !has_text || sheet->time_column != SIZE_MAX || !is_summary(record);
}

static line_kind classify(const qk_sheet *sheet, bool near_end)
{
    const qk_csv_record *record = &sheet->record;
    if (record->comment)
        return LINE_COMMENT;
    if (!near_end && is_clean(sheet))
        return LINE_ROW;
    if (record->used == 0) /* pandas writes a lone missing value as "" */
        return record->count == 1 && record->fields[0].quoted ? LINE_ROW : LINE_BLANK;
    if (qk_sheet_repeats(sheet, sheet->head, sheet->head_count))
        return LINE_HEADER;
    if (sheet->filled > 1 ? qk_csv_record_is_rule(record) : *record->start.at == '`')
        return LINE_BLANK;
    const qk_match match = qk_sheet_match(sheet);
    if (sheet->time_column != SIZE_MAX) {
        const qk_field *time = qk_csv_record_field(record, sheet->time_column);
        const bool mistyped = match.values > 0 && time->length > 0 && qk_is_digit(time->text[0]);
        if (match.time == QK_CELL_STAMP || mistyped)
            return LINE_ROW;
        return match.values == 0 || is_summary(record) ? LINE_NOTE : LINE_DOUBTFUL;
    }
    if (is_summary(record) || (match.values == 0 && record->count < sheet->filled) ||
        (match.values == 0 && match.words > 0 && record->used == 1 && sheet->filled > 1))
        return LINE_NOTE;
    return qk_sheet_is_setting(sheet) || (match.values == 0 && match.words > 0) ? LINE_DOUBTFUL
                                                                                : LINE_ROW;
}

/* Between spaces an empty cell leaves no trace, so a short row's fields are placed under those of
 * the last whole row that they start or end with. False if the rows are not aligned. */
static bool align(reader *in)
{
    enum { MOST_FIELDS = 64 };
    qk_csv_record *record = &in->sheet->record;
    qk_field fields[MOST_FIELDS];
    qk_csv_record whole = *record;
    qk_text_cursor cursor = in->last_whole;
    whole.fields = fields;
    if (!cursor.at || in->sheet->width > MOST_FIELDS || !qk_csv_record_read(&whole, &cursor) ||
        !memmem(whole.start.at, (size_t)(whole.stop - whole.start.at), "  ", 2))
        return false;
    size_t placed = 0;
    for (size_t c = 0; c < whole.count; c++) {
        const qk_field *field = qk_csv_record_field(record, placed);
        const ptrdiff_t shift = placed == record->count ? PTRDIFF_MAX
                                                        : (field->text - record->start.at) -
                                                              (fields[c].text - whole.start.at);
        const bool under =
            shift == 0 || shift == (ptrdiff_t)fields[c].length - (ptrdiff_t)field->length;
        fields[c] = under ? *field : (qk_field){.text = ""};
        placed += under;
    }
    if (placed < record->count)
        return false;
    memcpy(record->fields, fields, whole.count * sizeof *fields);
    record->count = whole.count;
    return true;
}

/* Extra fields may have pushed the others out of place, unless they are a remark at the end. */
static bool has_extra_fields(const reader *in)
{
    const qk_csv_record *record = &in->sheet->record;
    const size_t columns = in->store.series->count;
    if (record->used <= columns || record->fields[columns].text[0] == '#')
        return false;
    const bool free_text = qk_sheet_kind(in->sheet, columns - 1) != QK_CELL_NUMBER &&
                           qk_csv_cell_type_of(&record->fields[columns - 1], NULL) == QK_CELL_WORD;
    const bool all_numbers = qk_sheet_match(in->sheet).words == 0;
    const bool remark = qk_csv_cell_type_of(&record->fields[columns], NULL) == QK_CELL_WORD &&
                        qk_sheet_kind(in->sheet, columns - 1) == QK_CELL_NUMBER;
    return !all_numbers || !(free_text || remark);
}

static quark_status take_row(reader *in, quark_error *error)
{
    const qk_sheet *sheet = in->sheet;
    const qk_csv_record *record = &sheet->record;
    bool broken = false;
    if (record->count == sheet->width) {
        in->last_whole = record->start;
    } else if (record->count >= sheet->filled) {
        broken = has_extra_fields(in);
    } else if (!*record->stop && in->store.series->rows > 0) {
        count(&in->cut_off, record);
        return QUARK_OK;
    } else if (qk_splits_at_spaces(record->delimiter)) {
        broken = !align(in);
    } else {
        count(&in->short_rows, record);
    }
    if (broken)
        count(&in->broken_rows, record);
    return qk_store_row(&in->store, broken, error);
}

/* Deals with the lines that were put off, now that it is known whether a row follows them. Text
 * and settings around a repeated header belong to it. */
static quark_status take_deferred(reader *in, qk_text_cursor from, const char *until, bool footer,
                                  quark_error *error)
{
    qk_csv_record *record = &in->sheet->record;
    bool headed = false;
    for (qk_text_cursor at = from; !headed && at.at < until && qk_csv_record_read(record, &at);)
        headed = classify(in->sheet, true) == LINE_HEADER;
    quark_status status = QUARK_OK;
    while (status == QUARK_OK && from.at < until && qk_csv_record_read(record, &from)) {
        line_kind kind = classify(in->sheet, true);
        if (headed && (kind == LINE_NOTE || kind == LINE_DOUBTFUL) && !is_summary(record) &&
            qk_csv_cell_type_of(&record->fields[0], in->store.markers) == QK_CELL_WORD)
            kind = LINE_HEADER;
        if (kind == LINE_COMMENT || kind == LINE_HEADER) {
            in->skipped[kind == LINE_COMMENT ? QK_SKIPPED_COMMENT : QK_SKIPPED_HEADER]++;
        } else if (kind == LINE_BLANK) {
            in->skipped[QK_SKIPPED_BLANK]++;
            if (!footer && !headed && record->used == 0 && record->count >= in->sheet->width)
                count(&in->blanks, record);
        } else if (footer) {
            in->skipped[QK_SKIPPED_FOOTER]++;
            if (qk_sheet_match(in->sheet).values > 0)
                count(&in->footer_values, record);
        } else if (kind == LINE_NOTE) {
            in->skipped[QK_SKIPPED_NOTE]++;
            count(&in->notes, record);
        } else {
            status = take_row(in, error);
        }
    }
    return status;
}

/* A quoted field may hold line ends, but one with whole rows in it comes of a stray quote. */
static bool quote_spans_rows(const qk_sheet *sheet)
{
    size_t delimiters = 0;
    for (const char *at = sheet->record.start.at; at < sheet->record.stop; at++)
        delimiters += *at == sheet->record.delimiter;
    return delimiters >= 2 * (sheet->width - 1);
}

static quark_status read_lines(reader *in, const quark_context *context, quark_error *error)
{
    enum { LINES_BETWEEN_REPORTS = 1 << 18, TAIL_BYTES = 2048 };
    qk_sheet *sheet = in->sheet;
    qk_csv_record *record = &sheet->record;
    const int threads = qk_threads(context);
    qk_text_cursor deferred = {0};
    size_t next_report = LINES_BETWEEN_REPORTS;
    quark_status status = QUARK_OK;
    for (qk_text_cursor cursor = sheet->data;
         status == QUARK_OK && qk_csv_record_read(record, &cursor);) {
        if (cursor.line >= next_report) {
            next_report = cursor.line + LINES_BETWEEN_REPORTS;
            qk_progress(context, "reading",
                        (double)(cursor.at - sheet->text) / (double)(record->end - sheet->text));
            if (qk_interrupted(context))
                return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted while reading");
        }
        if (classify(sheet, record->end - cursor.at < TAIL_BYTES) != LINE_ROW) {
            deferred = deferred.at ? deferred : record->start;
            continue;
        }
        if (cursor.line > record->start.line + 1 && quote_spans_rows(sheet))
            count(&in->open_quotes, record);
        if (deferred.at) {
            const qk_text_cursor row = record->start;
            status = take_deferred(in, deferred, row.at, false, error);
            deferred = (qk_text_cursor){0};
            qk_sheet_look(sheet, row);
        }
        if (status == QUARK_OK)
            status = take_row(in, error);
        if (status == QUARK_OK)
            qk_store_plain_rows(&in->store, &cursor, threads);
    }
    if (status == QUARK_OK && deferred.at)
        status = take_deferred(in, deferred, record->end, true, error);
    qk_store_finish(&in->store);
    return status;
}

static void warn(quark_series *series, occurrences flaw, const char *what)
{
    if (flaw.count == 1)
        qk_series_warn(series, "line %zu: %s", flaw.first, what);
    else if (flaw.count > 1)
        qk_series_warn(series, "line %zu and %zu more: %s", flaw.first, flaw.count - 1, what);
}

static quark_status report(const reader *in, quark_error *error)
{
    quark_series *series = in->store.series;
    if (in->broken_rows.count > 2 + series->rows / 100)
        return qk_bad_input(
            error,
            "line %zu and %zu more do not have the %zu field%s of the others; quote "
            "cells that hold the delimiter, mark empty ones, or give --delimiter",
            in->broken_rows.first, in->broken_rows.count - 1, series->count,
            qk_plural(series->count));
    warn(series, in->broken_rows, "the fields do not match the columns, so all count as missing");
    warn(series, in->short_rows, "too few fields, so the last columns count as missing");
    warn(series, in->open_quotes,
         "a quoted field runs on into the next line; check for a stray \"");
    warn(series, in->notes, "text between rows was skipped");
    warn(series, in->footer_values, "skipped as a footer, though it holds numbers");
    warn(series, in->cut_off, "the last line is cut short, and was skipped");
    if (in->sheet->time_column == SIZE_MAX && in->blanks.count < series->rows / 2)
        warn(series, in->blanks, "an empty row was skipped; write NA if a value is missing there");
    for (size_t kind = 0; kind < QK_SKIPPED_KINDS; kind++)
        series->origin.skipped[kind] += in->skipped[kind];
    return QUARK_OK;
}

/* The first pass reads doubtful marks as English does. A second is needed only if the file then
 * shows that to be wrong. */
quark_status qk_rows_read(quark_series *series, qk_sheet *sheet, const quark_context *context,
                          quark_error *error)
{
    const char *decimal = sheet->options->decimal;
    qk_decimal_evidence *evidence = qk_alloc(series->count, sizeof *evidence);
    if (!evidence)
        return qk_no_memory(error);
    for (size_t c = 0; c < series->count; c++)
        series->columns[c].decimal_comma = decimal && decimal[0] == 'c';
    const reader fresh = {.store = {series, sheet, sheet->options->missing, evidence, 0},
                          .sheet = sheet};
    reader in = fresh;
    bool again = false;
    quark_status status = read_lines(&in, context, error);
    if (status == QUARK_OK && !decimal)
        status = qk_decimal_settle(&again, series, evidence, error);
    if (status == QUARK_OK && again) {
        memset(evidence, 0, series->count * sizeof *evidence);
        for (size_t c = 0; c < series->count; c++)
            series->columns[c].invalid_count = 0;
        series->rows = 0;
        in = fresh;
        status = read_lines(&in, context, error);
    }
    free(evidence);
    return status == QUARK_OK ? report(&in, error) : status;
}
