#include "data/io/label_cells.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "data/csv/store.h"
#include "data/dataset/columns.h"

quark_status qk_column_keep_spelling(quark_series *series, qk_sheet *sheet, size_t index,
                                     quark_error *error)
{
    qk_column *column = &series->columns[index];
    if (column->texts)
        return QUARK_OK;
    if (!(column->texts = qk_alloc(series->rows, sizeof *column->texts)))
        return qk_no_memory(error);
    for (size_t row = 0; !sheet->text && row < series->rows; row++) {
        char text[QK_NUMBER_SIZE] = "";
        if (column->values && !isnan(column->values[row]))
            qk_number_format(text, column->values[row]);
        else if (column->stamps && column->stamps[row].form != QK_STAMP_NONE)
            qk_number_format(text, qk_stamp_order(&column->stamps[row]));
        qk_column_set_word(column, row, text, strlen(text));
    }
    qk_text_cursor cursor = sheet->data;
    for (size_t row = 0;
         sheet->text && row < series->rows && qk_csv_record_read(&sheet->record, &cursor);) {
        while (row + 1 < series->rows && qk_series_line(series, row) < sheet->record.start.line)
            row++;
        const qk_field *field = qk_csv_record_field(&sheet->record, index);
        if (qk_series_line(series, row) == sheet->record.start.line)
            qk_store_word(column, row++, field);
    }
    return qk_buffer_check(&column->words, error);
}

const char *qk_column_label(const qk_column *column, size_t row)
{
    const char *word = qk_column_word(column, row);
    return qk_word_in("?|na|n/a|nan|#n/a", word, strlen(word)) ? "" : word;
}

const char *qk_column_plain_label(char number[QK_NUMBER_SIZE], const qk_column *column, size_t row)
{
    if (!column->decimal_comma || !column->values || isnan(column->values[row]))
        return qk_column_label(column, row);
    qk_number_format(number, column->values[row]);
    return number;
}

bool qk_column_names_labels(const qk_column *column)
{
    return qk_word_in("label|class|target|y|labels|class_label|class_val|category", column->name,
                      strlen(column->name));
}

size_t qk_columns_listed(size_t out[QK_MAX_OUTPUTS], const quark_series *series, const char *list)
{
    out[0] = qk_column_find(series, list, strlen(list));
    size_t count = out[0] != SIZE_MAX;
    for (bool more = count == 0; more && count < QK_MAX_OUTPUTS;) {
        const size_t length = strcspn(list, ","), index = qk_column_find(series, list, length);
        out[count] = index;
        count = index == SIZE_MAX ? 0 : count + 1;
        more = index != SIZE_MAX && list[length];
        list += length + 1;
    }
    return count;
}

bool qk_column_holds_numbers(const qk_column *column)
{
    return column->values && column->role != QK_ROLE_TEXT;
}

quark_status qk_column_check_cells(const quark_series *series, const qk_column *column,
                                   quark_error *error)
{
    if (!qk_column_holds_numbers(column) || column->invalid_count == 0)
        return QUARK_OK;
    return qk_bad_input(error,
                        "%s %zu has \"%s\" in \"%.80s\"; write a number there, or name that marker "
                        "with --missing",
                        qk_series_line_word(series), column->invalid[0].line,
                        column->invalid[0].text, column->name);
}

quark_status qk_sequences_take_labels(quark_series *series, const char *name, qk_strings *labels,
                                      quark_error *error)
{
    qk_sequences *set = series->sequences;
    const quark_status status = qk_sequences_label(set, name, labels, false, error);
    qk_sequences_guess_task(set);
    return status;
}
