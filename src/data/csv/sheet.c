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

bool qk_sheet_repeats(const qk_sheet *sheet, const qk_text_cursor *lines, size_t count)
{
    const char *start = sheet->record.start.at;
    start += strncmp(start, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0; /* where files were joined */
    const size_t length = (size_t)(sheet->record.stop - start);
    for (size_t i = 0; i < count; i++)
        if (strncmp(lines[i].at, start, length) == 0 && strchr("\r\n", lines[i].at[length]))
            return true;
    return false;
}
