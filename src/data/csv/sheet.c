#include "data/csv/sheet.h"

#include <string.h>

#include "base/memory.h"

const qk_csv_record *qk_sheet_look(qk_sheet *sheet, qk_text_cursor at)
{
    qk_csv_record_read(&sheet->record, &at);
    return &sheet->record;
}

qk_match qk_sheet_match(const qk_sheet *sheet)
{
    qk_match match = {.time = sheet->time_column == SIZE_MAX ? QK_CELL_STAMP : QK_CELL_MISSING};
    for (size_t c = 0; c < qk_min(sheet->filled, sheet->record.used); c++) {
        if (!qk_csv_cell_is_value(sheet->kinds[c]))
            continue;
        const qk_csv_cell_type kind =
            qk_csv_cell_type_of(&sheet->record.fields[c], sheet->options->missing);

        match.values += kind == sheet->kinds[c];
        match.words +=
            kind == QK_CELL_WORD || (qk_csv_cell_is_value(kind) && kind != sheet->kinds[c]);
        match.malformed += kind == QK_CELL_MALFORMED;
        match.time = c == sheet->time_column ? kind : match.time;
    }
    return match;
}

bool qk_sheet_is_setting(const qk_sheet *sheet)
{
    return sheet->filled > 1 && (sheet->kinds[0] == QK_CELL_NUMBER || sheet->blank_first) &&
           qk_csv_cell_type_of(&sheet->record.fields[0], sheet->options->missing) == QK_CELL_WORD;
}

bool qk_sheet_repeats(const qk_sheet *sheet, const qk_text_cursor *lines, size_t count)
{
    const char *start = sheet->record.start.at;
    start += strncmp(start, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0; /* where files were joined */
    const size_t length = (size_t)(sheet->record.stop - start);
    const char *delimiter = memchr(start, sheet->record.delimiter, length);
    const bool setting =
        delimiter && qk_sheet_is_setting(sheet) && qk_sheet_match(sheet).values > 0;
    for (size_t i = 0; i < count; i++)
        if (setting
                ? strncmp(lines[i].at, start, (size_t)(delimiter + 1 - start)) == 0
                : strncmp(lines[i].at, start, length) == 0 && strchr("\r\n", lines[i].at[length]))
            return true;
    return false;
}
