#include "data/csv/store.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

enum { CHUNK_ROWS = 2048, MOST_CHUNKS = 32 };

static bool has_shown_its_point(const qk_column *column, const qk_decimal_evidence *seen)
{
    enum { CONVINCING_COUNT = 1000 };
    return seen->marks[QK_MARK_POINT] >= CONVINCING_COUNT && !column->decimal_comma;
}

static bool resize(void **items, size_t count, size_t size)
{
    void *moved = realloc(*items, count * size);
    *items = moved ? moved : *items;
    return moved != NULL;
}

/* Makes room for as many rows as the text would hold at the rate so far. The first few rows are
 * too few to go by. */
static quark_status grow(qk_store *store, quark_error *error)
{
    enum { FIRST_ROWS = 256, CELLS_A_BYTE = 4, FREE_CELLS = 10000000 };
    quark_series *series = store->series;
    const qk_csv_record *record = &store->sheet->record;
    const char *start = store->sheet->data.at;
    const double share = (double)(record->stop - start + 1) / (double)(record->end - start + 1);
    /* Cells that rows leave out take memory but no text, so a small file could ask for a lot. */
    if (series->rows * series->count > CELLS_A_BYTE * (size_t)(record->stop - start) + FREE_CELLS)
        return qk_bad_input(error,
                            "by line %zu, most rows have far fewer fields than the %zu columns; "
                            "keep one table in the file",
                            record->start.line, series->count);
    const size_t expected = (size_t)((double)series->rows / share);
    const size_t capacity =
        qk_max(expected + expected / 32, series->rows + series->rows / 8) + FIRST_ROWS;
    const quark_status status = qk_series_check_size(expected, series->count, error);
    if (status != QUARK_OK)
        return status;
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        const bool stamps = qk_sheet_kind(store->sheet, c) == QK_CELL_STAMP;
        if (stamps ? !resize((void **)&column->stamps, capacity, sizeof *column->stamps)
                   : !resize((void **)&column->values, capacity, sizeof *column->values))
            return qk_no_memory(error);
        if (qk_sheet_kind(store->sheet, c) == QK_CELL_WORD &&
            !resize((void **)&column->texts, capacity, sizeof *column->texts))
            return qk_no_memory(error);
    }
    if (!resize((void **)&series->places, capacity, sizeof *series->places))
        return qk_no_memory(error);
    store->capacity = capacity;
    return QUARK_OK;
}

/* A spreadsheet's accounting format without a currency pads its dash for zero in just this way. */
static bool is_padded_zero(const qk_field *field, const qk_sheet *sheet)
{
    return field->length == 1 && field->text > sheet->text &&
           !qk_splits_at_spaces(sheet->record.delimiter) &&
           strncmp(field->text - 1, " -   ", 5) == 0 && field->text[4] != ' ';
}

/* Makes 0 and 1 of a column that holds only one pair of words, such as true and false. */
static void read_booleans(qk_column *column, size_t rows, const char *markers)
{
    static const char *const pairs[][2] = {{"false|falsch|faux|falso", "true|wahr|vrai|verdadero"},
                                           {"no|nein|non", "yes|ja|oui"},
                                           {"off", "on"},
                                           {"f", "t"},
                                           {"n", "y"}};
    for (size_t p = 0; p < QK_COUNT(pairs) && !column->boolean; p++) {
        size_t row = 0, counts[2] = {0};
        for (; row < rows; row++) {
            const char *word = qk_column_word(column, row);
            const qk_field field = {.text = word, .length = strlen(word)};
            const bool yes = qk_word_in(pairs[p][1], word, field.length);
            const bool known = yes || qk_word_in(pairs[p][0], word, field.length);
            if (!known && !qk_csv_cell_is_missing(&field, markers))
                break;
            column->values[row] = known ? (double)yes : NAN;
            counts[yes] += known;
        }
        /* A lone N or F may mean anything. */
        column->boolean = row == rows && (p <= 1 || (counts[0] > 0 && counts[1] > 0));
    }
    if (column->boolean) {
        column->role = QK_ROLE_NUMBER;
        column->invalid_count = 0;
    }
}

static bool read_number(double *out, qk_decimal_evidence *seen, const qk_field *field,
                        const qk_column *column, size_t line)
{
    if (field->plain && isfinite(field->number)) {
        *out = field->number;
        if (has_shown_its_point(column, seen)) {
            seen->marks[QK_MARK_POINT]++;
            return true;
        }
        if (!memchr(field->text, '.', field->length)) {
            seen->marks[QK_MARK_NONE]++;
            seen->hundreds += field->length == 3 && field->number >= 100;
            return true;
        }
    }
    qk_mark mark;
    if (!qk_csv_cell_number(out, &mark, field, column->decimal_comma)) {
        *out = NAN;
        return false;
    }
    if (mark >= QK_MARK_DOUBTFUL_POINT && seen->first_doubtful.line == 0)
        seen->first_doubtful = qk_invalid_cell_at(field->text, field->length, line);
    seen->marks[mark]++;
    return true;
}

void qk_store_word(qk_column *column, size_t row, const qk_field *field)
{
    if (!field->quoted || !memchr(field->text, field->quoted, field->length)) {
        qk_column_set_word(column, row, field->text, field->length);
        return;
    }
    qk_buffer word = {0};
    qk_field_append(&word, field);
    qk_column_set_word(column, row, qk_buffer_text(&word), word.length);
    column->words.failed |= word.failed;
    qk_buffer_free(&word);
}

bool qk_store_cell(qk_store *store, size_t index, size_t row, const qk_field *field)
{
    qk_column *column = &store->series->columns[index];
    const size_t line = store->series->places[row].line;
    if (column->texts)
        qk_store_word(column, row, field);
    if (column->stamps)
        column->stamps[row] = (qk_stamp){0};
    const bool read =
        column->stamps
            ? qk_stamp_parse(&column->stamps[row], field->text, field->length)
            : read_number(&column->values[row], &store->evidence[index], field, column, line);
    if (!read && column->values && store->sheet && is_padded_zero(field, store->sheet))
        column->values[row] = 0;
    else if (!read && !qk_csv_cell_is_missing(field, store->markers))
        qk_column_note_invalid(column, field->text, field->length, line);
    return !column->words.failed;
}

quark_status qk_store_row(qk_store *store, bool blank, quark_error *error)
{
    quark_series *series = store->series;
    const qk_csv_record *record = &store->sheet->record;
    if (series->rows == store->capacity) {
        const quark_status status = grow(store, error);
        if (status != QUARK_OK)
            return status;
    }
    const size_t row = series->rows++;
    series->places[row] = (qk_row_origin){(uint32_t)record->start.line, (uint32_t)row + 1};
    for (size_t c = 0; c < series->count; c++)
        if (!qk_store_cell(store, c, row, qk_csv_record_field(record, blank ? SIZE_MAX : c)))
            return qk_no_memory(error);
    return QUARK_OK;
}

/* Returns the start of the next line, or NULL if this one is not plain. */
static const char *read_plain_row(const qk_store *store, const char *at, size_t row)
{
    const quark_series *series = store->series;
    const qk_csv_record *record = &store->sheet->record;
    for (size_t c = 0; c < series->count; c++) {
        double *value = &series->columns[c].values[row];
        at = qk_number_scan(value, at, record->end);
        if (!at || !isfinite(*value) || (c + 1 < series->count && *at++ != record->delimiter))
            return NULL;
    }
    at += *at == '\r';
    return *at == '\n' ? at + 1 : NULL;
}

/* Whole lines, and the rows that they would become. */
typedef struct {
    const char *at;
    size_t row;
    size_t end_row;
} chunk;

/* Returns what is left of it from the first line that is not plain. */
static chunk read_chunk(const qk_store *store, chunk lines)
{
    for (const char *next;
         lines.row < lines.end_row && (next = read_plain_row(store, lines.at, lines.row));
         lines.row++)
        lines.at = next;
    return lines;
}

/* Reads several chunks at once, and keeps the rows before the first line that is not plain. */
static chunk read_chunks(const qk_store *store, chunk from, int threads)
{
    chunk chunks[MOST_CHUNKS];
    const char *end = store->sheet->record.end;
    size_t found = 0;
    while (found < MOST_CHUNKS && from.row < store->capacity && from.at < end) {
        chunk *next = &chunks[found++];
        *next = from;
        next->end_row = qk_min(from.row + CHUNK_ROWS, store->capacity);
        for (; from.row < next->end_row && from.at < end; from.row++) {
            const char *line_end = memchr(from.at, '\n', (size_t)(end - from.at));
            from.at = line_end ? line_end + 1 : end;
        }
    }
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (size_t i = 0; i < found; i++)
        chunks[i] = read_chunk(store, chunks[i]);
    for (size_t i = 0; i < found; i++)
        if (chunks[i].row < chunks[i].end_row)
            return chunks[i];
    return from;
}

void qk_store_plain_rows(qk_store *store, qk_text_cursor *cursor, int threads)
{
    quark_series *series = store->series;
    for (size_t c = 0; c < series->count; c++)
        if (!has_shown_its_point(&series->columns[c], &store->evidence[c]) ||
            series->columns[c].texts)
            return;
    /* Threads read ahead only after a whole chunk was plain, which bounds the work wasted. */
    const size_t trial_end = series->rows + CHUNK_ROWS;
    chunk rest =
        read_chunk(store, (chunk){cursor->at, series->rows, qk_min(trial_end, store->capacity)});
    if (rest.row == trial_end && threads > 1)
        rest = read_chunks(store, rest, threads);
    const size_t added = rest.row - series->rows;
    for (size_t row = series->rows; row < rest.row; row++)
        series->places[row] = (qk_row_origin){(uint32_t)cursor->line++, (uint32_t)row + 1};
    cursor->at = rest.at;
    series->rows = rest.row;
    for (size_t c = 0; c < series->count; c++)
        store->evidence[c].marks[QK_MARK_POINT] += added;
}

void qk_store_finish(qk_store *store)
{
    for (size_t c = 0; c < store->series->count; c++) {
        qk_column *column = &store->series->columns[c];
        size_t numbers = 0;
        for (size_t mark = 0; mark < QK_MARK_KINDS; mark++)
            numbers += store->evidence[c].marks[mark];
        column->role = column->stamps                    ? QK_ROLE_TIME
                       : column->invalid_count > numbers ? QK_ROLE_TEXT
                                                         : QK_ROLE_NUMBER;
        if (column->role == QK_ROLE_TEXT && column->texts)
            read_booleans(column, store->series->rows, store->markers);
    }
}
