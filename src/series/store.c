#include "series/store.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"

static bool resize(void **items, size_t count, size_t size)
{
    void *moved = realloc(*items, count * size);
    *items = moved ? moved : *items;
    return moved != NULL;
}

/* Makes room for as many rows as the text would hold at the rate so far, within reason. */
static quark_status grow(qk_store *store, quark_error *error)
{
    quark_series *series = store->series;
    const qk_record *record = &store->sheet->record;
    const double done = (double)(record->stop - store->sheet->data.at) + 1;
    const double expected =
        (double)(series->rows + 1) * ((double)(record->end - store->sheet->data.at) + 1) / done;
    const double rows = (double)series->rows;
    const size_t capacity = (size_t)fmin(fmax(1.05 * expected, 1.125 * rows), 64 * rows) + 16;
    const quark_status status = qk_series_check_size(
        series->rows < 1000 ? series->rows : (size_t)(expected / 2) + series->rows / 2,
        series->count, error);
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
    enum { CONVINCING_POINTS = 1000 };
    if (field->plain && isfinite(field->number)) {
        if (seen->marks[QK_MARK_POINT] >= CONVINCING_POINTS && !column->decimal_comma) {
            seen->marks[QK_MARK_POINT]++;
            return field->number;
        }
        if (!memchr(field->text, '.', field->length)) {
            seen->marks[QK_MARK_NONE]++;
            seen->hundreds += field->length == 3 && field->number >= 100 ;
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
