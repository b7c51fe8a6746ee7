/* Finding the columns from the sample, and then the line where rows like the sample's begin. */
#include "data/csv/shape.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* The number of fields that most of the sample's values are in lines of. */
static size_t usual_width(qk_sheet *sheet)
{
    size_t widths[QK_SAMPLE_LINES];
    size_t values[QK_SAMPLE_LINES] = {0};
    for (size_t i = 0; i < sheet->sample_count; i++) {
        const qk_csv_record *record = qk_sheet_look(sheet, (qk_text_cursor){sheet->sample[i], 0});
        widths[i] = record->count;
        for (size_t c = 0; c < record->used; c++)
            values[i] += qk_csv_cell_is_value(qk_csv_cell_type_of(&record->fields[c], NULL));
    }
    size_t best = 0;
    size_t best_values = 0;
    for (size_t i = 0; i < sheet->sample_count; i++) {
        size_t total = 0;
        for (size_t j = 0; j < sheet->sample_count; j++)
            total += widths[j] == widths[i] ? values[j] : 0;
        if (total > best_values) {
            best = widths[i];
            best_values = total;
        }
    }
    return best;
}

qk_csv_cell_type qk_usual_kind(const uint8_t votes[QK_CELL_KINDS])
{
    const int others = votes[QK_CELL_WORD] + votes[QK_CELL_MALFORMED];
    const qk_csv_cell_type value =
        votes[QK_CELL_STAMP] > votes[QK_CELL_NUMBER] ? QK_CELL_STAMP : QK_CELL_NUMBER;
    if (votes[value] > 0 && votes[value] >= others)
        return value;
    return others > 0 ? QK_CELL_WORD : QK_CELL_MISSING;
}

static quark_status find_columns(qk_sheet *sheet, quark_error *error)
{
    sheet->width = usual_width(sheet);
    uint8_t(*votes)[QK_CELL_KINDS] = qk_alloc(sheet->width, sizeof *votes);
    if (!votes)
        return qk_no_memory(error);
    double previous = -INFINITY;
    sheet->rising_first = true;
    for (size_t i = 0; i < sheet->sample_count; i++) {
        const qk_csv_record *record = qk_sheet_look(sheet, (qk_text_cursor){sheet->sample[i], 0});
        double first;
        qk_mark mark;
        if (record->count == sheet->width &&
            qk_csv_cell_number(&first, &mark, record->fields, false)) {
            sheet->rising_first &= first > previous;
            previous = first;
        }
        for (size_t c = 0; c < record->count && record->count == sheet->width; c++)
            votes[c][qk_csv_cell_type_of(&record->fields[c], sheet->options->missing)]++;
    }
    sheet->filled = sheet->value_columns = 0;
    sheet->time_column = SIZE_MAX;
    for (size_t c = 0; c < sheet->width; c++) {
        sheet->kinds[c] = qk_usual_kind(votes[c]);
        sheet->value_columns += qk_csv_cell_is_value(sheet->kinds[c]);
        sheet->filled = sheet->kinds[c] != QK_CELL_MISSING ? c + 1 : sheet->filled;
        /* Where a column is often empty, a row's empty cell says nothing about the row. */
        if (sheet->kinds[c] == QK_CELL_STAMP &&
            votes[c][QK_CELL_MISSING] <= votes[c][QK_CELL_STAMP] / 10)
            sheet->time_column = qk_min(sheet->time_column, c);
    }
    sheet->blank_first = sheet->width > 0 && !qk_csv_cell_is_value(sheet->kinds[0]) &&
                         votes[0][QK_CELL_MISSING] > 2 * votes[0][QK_CELL_WORD];
    free(votes);
    return QUARK_OK;
}

/* Lines in a row that could be data, and what stands above them. */
typedef struct {
    qk_text_cursor start;
    size_t length;
    size_t settings; /* those of them that could also be settings */
    size_t last_line;
    bool headed; /* a line above has words over every column */
    bool proven; /* one of them is a row without a flaw */
    qk_text_cursor head[QK_HEAD_LINES];
    size_t head_count;
} run;

static void push_head(run *rows, qk_text_cursor line)
{
    memmove(rows->head + 1, rows->head, sizeof rows->head - sizeof *rows->head);
    rows->head[0] = line;
    rows->head_count = qk_min(rows->head_count + 1, QK_HEAD_LINES);
}

/* Under a header, a line of dashes says that the columns have no units. */
static bool is_dashes(const qk_csv_record *record)
{
    for (size_t c = 0; c < record->used; c++)
        if (record->fields[c].length > 1 ||
            (record->fields[c].length == 1 && record->fields[c].text[0] != '-'))
            return false;
    return record->used > 0;
}

static bool could_be_row(const qk_sheet *sheet, qk_match match)
{
    const qk_csv_record *record = &sheet->record;
    if (record->count == 1 && sheet->filled > 1)
        return false;
    if (sheet->time_column != SIZE_MAX)
        return match.time == QK_CELL_STAMP ||
               (match.time != QK_CELL_WORD && match.words == 0 && match.values > 0);
    return match.values + match.malformed >= match.words && (match.values > 0 || match.words == 0);
}

/* Labels, and at least three years in order, with no other value. */
static bool is_row_of_years(const qk_csv_record *record)
{
    size_t years = 0, rising = 0, falling = 0;
    double previous = NAN;
    for (const qk_field *field = record->fields; field < record->fields + record->used; field++) {
        if (!qk_csv_cell_is_value(qk_csv_cell_type_of(field, NULL)))
            continue;
        if (!field->plain || strspn(field->text, "0123456789") != 4 || field->length != 4 ||
            field->number < 1600 || field->number > 2100)
            return false;
        years++;
        rising += field->number > previous;
        falling += field->number < previous;
        previous = field->number;
    }
    return years >= 3 && years < record->used && qk_max(rising, falling) + 1 == years;
}

/* Words over all of several columns, after a blank line or where there was no header yet. */
static bool starts_new_table(const qk_sheet *sheet, qk_match match, const run *rows)
{
    const qk_csv_record *record = &sheet->record;
    return record->used >= 2 && match.words == sheet->value_columns &&
           (!rows->headed || rows->settings == rows->length ||
            record->start.line > rows->last_line + 1) &&
           !qk_sheet_repeats(sheet, rows->head, rows->head_count);
}

/* Details above a table, such as "Latitude,52.5", can pass for rows, so a run that a header
 * follows is given up if it is short, or is made of settings. */
static run find_rows(qk_sheet *sheet)
{
    enum { SHORT_RUN = 3, CONVINCING_RUN = 30 };
    qk_csv_record *record = &sheet->record;
    run rows = {0};
    run given_up = {0};
    for (qk_text_cursor cursor = {sheet->text, 1};
         rows.length - rows.settings < CONVINCING_RUN && qk_csv_record_read(record, &cursor);) {
        const bool quoted_gap = record->count == 1 && record->fields[0].quoted;
        if ((record->used == 0 && !quoted_gap) || qk_csv_record_is_rule(record) ||
            (record->comment && rows.length > 0))
            continue;
        const qk_match match = record->comment ? (qk_match){0} : qk_sheet_match(sheet);
        const bool years = !rows.headed && !rows.proven && is_row_of_years(record);
        const bool setting = qk_sheet_is_setting(sheet);
        if (!record->comment && !years && could_be_row(sheet, match) &&
            (rows.length > 0 || !setting || sheet->blank_first || !sheet->rising_first) &&
            (rows.length > 0 || !is_dashes(record))) {
            rows.start = rows.length++ ? rows.start : record->start;
            rows.settings += setting;
            rows.last_line = record->start.line;
            rows.proven |= match.words == 0 && match.values > 0 && record->count >= sheet->filled;
        } else if (!rows.proven || (rows.length - rows.settings <= SHORT_RUN &&
                                    starts_new_table(sheet, match, &rows))) {
            given_up = rows.proven ? rows : given_up;
            if (rows.length > 0)
                push_head(&rows, rows.start);
            push_head(&rows, record->start);
            rows.headed |= years || (!record->comment && match.words == sheet->value_columns);
            rows.length = rows.settings = 0;
            rows.proven = false;
        }
    }
    return rows.length > 0 ? rows : given_up;
}

quark_status qk_shape_find(qk_sheet *sheet, quark_error *error)
{
    sheet->data = sheet->header = (qk_text_cursor){0};
    const quark_status status = find_columns(sheet, error);
    if (status != QUARK_OK || sheet->filled == 0)
        return status;
    const run rows = find_rows(sheet);
    if (rows.length == 0)
        return QUARK_OK;
    sheet->data = rows.start;
    sheet->head_count = rows.head_count;
    memcpy(sheet->head, rows.head, sizeof rows.head);
    return QUARK_OK;
}
