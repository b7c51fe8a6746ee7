#include "series/store.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

static bool has_shown_its_point(const qk_column *column, const qk_evidence *seen)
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
    const qk_record *record = &store->sheet->record;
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
    }
    store->capacity = capacity;
    return QUARK_OK;
}

static void remember(qk_stray *out, const qk_field *field, size_t line)
{
    *out = (qk_stray){.line = line};
    memcpy(out->text, field->text, qk_min(field->length, sizeof out->text - 1));
    qk_utf8_tame(out->text, false);
}

static void note_if_stray(qk_column *column, const qk_field *field, const qk_sheet *sheet)
{
    if (qk_cell_is_missing(field, sheet->options->missing))
        return;
    if (column->stray_count < QK_SHOWN_STRAYS)
        remember(&column->strays[column->stray_count], field, sheet->record.start.line);
    column->stray_count++;
}

static double read_number(qk_column *column, qk_evidence *seen, const qk_field *field,
                          const qk_sheet *sheet)
{

    if (field->plain && isfinite(field->number)) {
        if (has_shown_its_point(column, seen)) {
            seen->marks[QK_MARK_POINT]++;
            return field->number;
        }
        if (!memchr(field->text, '.', field->length)) {
            seen->marks[QK_MARK_NONE]++;
            seen->hundreds += field->length == 3 && field->number >= 100;
            return field->number;
        }
    }
    double value;
    qk_mark mark;
    if (!qk_cell_number(&value, &mark, field, column->decimal_comma)) {
        note_if_stray(column, field, sheet);
        return NAN;
    }
    if (mark >= QK_MARK_DOUBTFUL_POINT && seen->first_doubtful.line == 0)
        remember(&seen->first_doubtful, field, sheet->record.start.line);
    seen->marks[mark]++;
    return value;
}

quark_status qk_store_row(qk_store *store, bool blank, quark_error *error)
{
    quark_series *series = store->series;
    const qk_sheet *sheet = store->sheet;
    if (series->rows == store->capacity) {
        const quark_status status = grow(store, error);
        if (status != QUARK_OK)
            return status;
    }
    const size_t row = series->rows++;
    const size_t given = blank ? 0 : sheet->record.count;
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        const qk_field *field = &sheet->record.fields[c];
        if (column->values)
            column->values[row] =
                c < given ? read_number(column, &store->evidence[c], field, sheet) : NAN;
        else if (c >= given)
            column->stamps[row] = (qk_stamp){0};
        else if (!qk_stamp_parse(&column->stamps[row], field->text, field->length))
            note_if_stray(column, field, sheet);
    }
    return QUARK_OK;
}

/* Returns the start of the next line, or NULL if this one is not plain. */
static const char *read_plain_row(quark_series *series, const char *at, const qk_record *record)
{
    for (size_t c = 0; c < series->count; c++) {
        double *value = &series->columns[c].values[series->rows];
        at = qk_number_scan(value, at, record->end);
        if (!at || !isfinite(*value) || (c + 1 < series->count && *at++ != record->delimiter))
            return NULL;
    }
    at += *at == '\r';
    return *at == '\n' ? at + 1 : NULL;
}

void qk_store_plain_rows(qk_store *store, qk_cursor *cursor, size_t most)
{
    quark_series *series = store->series;
    for (size_t c = 0; c < series->count; c++)
        if (!has_shown_its_point(&series->columns[c], &store->evidence[c]))
            return;
    const size_t first = series->rows;
    const size_t last = qk_min(first + most, store->capacity);
    const qk_record *record = &store->sheet->record;
    for (const char *next;
         series->rows < last && (next = read_plain_row(series, cursor->at, record)); series->rows++)
        cursor->at = next;
    cursor->line += series->rows - first;
    for (size_t c = 0; c < series->count; c++)
        store->evidence[c].marks[QK_MARK_POINT] += series->rows - first;
}

void qk_store_finish(qk_store *store)
{
    for (size_t c = 0; c < store->series->count; c++) {
        qk_column *column = &store->series->columns[c];
        size_t numbers = 0;
        for (size_t mark = 0; mark < QK_MARK_KINDS; mark++)
            numbers += store->evidence[c].marks[mark];
        column->role = column->stamps                  ? QK_ROLE_TIME
                       : column->stray_count > numbers ? QK_ROLE_TEXT
                                                       : QK_ROLE_NUMBER;
    }
}
