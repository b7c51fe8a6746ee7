#include "data/io/label_cells.h"

#include "base/memory.h"
#include "base/text.h"

quark_status qk_column_keep_spelling(quark_series *series, qk_sheet *sheet, size_t index,
                                     quark_error *error)
{
    qk_column *column = &series->columns[index];
    if (column->texts)
        return QUARK_OK;
    if (!(column->texts = qk_alloc(series->rows, sizeof *column->texts)))
        return qk_no_memory(error);
    qk_text_cursor cursor = sheet->data;
    for (size_t row = 0; row < series->rows && qk_csv_record_read(&sheet->record, &cursor);) {
        while (row + 1 < series->rows && qk_series_line(series, row) < sheet->record.start.line)
            row++;
        const qk_field *field = qk_csv_record_field(&sheet->record, index);
        if (qk_series_line(series, row) == sheet->record.start.line)
            qk_column_set_word(column, row++, field->text, field->length);
    }
    return qk_buffer_check(&column->words, error);
}

const char *qk_column_label(const qk_column *column, size_t row)
{
    const char *word = qk_column_word(column, row);
    return qk_word_in("?|na|n/a|nan|#n/a", word, strlen(word)) ? "" : word;
}

bool qk_column_holds_numbers(const qk_column *column)
{
    return column->values && column->role != QK_ROLE_TEXT;
}

quark_status qk_column_check_cells(const qk_column *column, quark_error *error)
{
    if (!qk_column_holds_numbers(column) || column->invalid_count == 0)
        return QUARK_OK;
    return qk_bad_input(
        error,
        "line %zu has \"%s\" in \"%.80s\"; write a number there, or name that marker "
        "with --missing",
        column->invalid[0].line, column->invalid[0].text, column->name);
}

quark_status qk_sequences_take_labels(quark_series *series, const char *name, qk_strings *labels,
                                      quark_error *error)
{
    qk_sequences *set = series->sequences;
    const quark_status status = qk_sequences_label(set, name, labels, false, error);
    qk_sequences_guess_task(set);
    return status;
}
