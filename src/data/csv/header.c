/* Picking the line of names from among titles, units and comments, and naming the columns. */
#include <string.h>

#include "base/memory.h"
#include "data/csv/shape.h"
#include "data/dataset/names.h"

static bool is_time_unit(const qk_field *field)
{
    const size_t bracket = field->length > 2 && strchr("([", field->text[0]);
    return (field->length != 1 || field->text[0] != 'S') &&
           qk_word_in("s|sec|secs|second|seconds|ms|us|µs|ns|minutes|hours", field->text + bracket,
                      field->length - 2 * bracket);
}

static bool is_unit(const qk_field *field)
{
    static const char units[] =
        "unit|units|ms|sec|min|hr|yr|mo|dy|mm|cm|km|kg|mV|volt|volts|amp|amps|ampere|mA|kW|MW|kWh|"
        "MWh|Hz|"
        "Pa|hPa|kPa|bar|mbar|degC|degF|deg C|deg|ppm|ppb|rpm|lux|dB|UTC|TS|RN|Smp|Avg|Tot|"
        "EUR|USD|pcs|percent|yyyy-mm-dd|float|double|int|integer|string";
    const char *text = field->text;
    const size_t length = field->length;
    if (length == 1)
        return strchr("smhgVAWCFK%$-", text[0]);
    return strchr("([", text[0]) || qk_word_in(units, text, length) || is_time_unit(field) ||
           (length <= 8 && (memchr(text, '/', length) || memchr(text, '%', length) ||
                            memchr(text, '$', length) || strncmp(text, "°", 2) == 0 ||
                            strncmp(text, "µ", 2) == 0 || strncmp(text, "€", 3) == 0));
}

static bool names_time(const qk_field *field)
{
    return qk_word_in("date|time|datetime|timestamp|month|year|day|t|index|id|datum", field->text,
                      field->length);
}

static bool same_field(const qk_field *a, const qk_field *b)
{
    return a->length == b->length && memcmp(a->text, b->text, a->length) == 0;
}

/* MATLAB's and C's comment marks; the record has dropped a # already. */
static const qk_csv_record *look_at_names(qk_sheet *sheet, qk_text_cursor line)
{
    if (strncmp(line.at, "// ", 3) == 0 || strncmp(line.at, "% ", 2) == 0)
        line.at += strspn(line.at, "%/");
    return qk_sheet_look(sheet, line);
}

/* Whether the record is a title or a remark. A lone name can still head an index and one column. */
static bool is_prose(const qk_sheet *sheet)
{
    const qk_csv_record *record = &sheet->record;
    const qk_field *first = &record->fields[0];
    const bool sentence = record->used == 1 && memchr(first->text, ' ', first->length);
    if (strncmp(first->text, "sep=", 4) == 0)
        return true;
    if (record->comment)
        return sentence || record->used < sheet->filled || record->used > sheet->width;
    const bool over_index = record->count == 1 && sheet->filled == 2 &&
                            (first->quoted || qk_splits_at_spaces(record->delimiter));
    return record->used == 1 && sheet->filled > 1 && !over_index;
}

typedef struct {
    size_t names;   /* over columns of numbers; 0 if the line is no header */
    size_t changes; /* the same, without those that repeat their neighbour, as groups do */
    bool units;
    bool setting; /* numbers, other than years, stand over the numbers */
} header_score;

static header_score score_line(qk_sheet *sheet, qk_text_cursor line)
{
    const qk_csv_record *record = look_at_names(sheet, line);
    const size_t shift = record->count + 1 == sheet->filled;
    header_score found = {0};
    size_t numbers = 0, units = 0, cells = 0, figures = 0;
    /* Where no column has numbers, the data may be booleans. */
    qk_csv_cell_type data = QK_CELL_WORD;
    for (size_t c = 0; c < sheet->filled; c++)
        data = sheet->kinds[c] == QK_CELL_NUMBER ? QK_CELL_NUMBER : data;
    for (size_t c = 0; c < sheet->filled; c++) {
        const qk_field *field = qk_csv_record_field(record, c - shift);
        numbers += sheet->kinds[c] == data && c >= shift;
        if (field->length == 0)
            continue;
        cells++;
        units += is_unit(field);
        if (sheet->kinds[c] == data) {
            found.names++;
            figures += field->plain && (field->number < 1600 || field->number > 2100);
            found.changes += !same_field(field, qk_csv_record_field(record, c - shift - 1));
        }
    }
    found.setting = !names_time(record->fields) && figures > 0 && figures + 1 >= found.names &&
                    qk_sheet_is_setting(sheet);
    found.units = 2 * units >= cells;
    return 2 * found.names < numbers || is_prose(sheet) ? (header_score){0} : found;
}

/* The nearest line that names the columns, unless one just above it names more of them or the
 * nearer one holds units or a setting. Comments count only where no other line does. */
static qk_text_cursor best_head_line(qk_sheet *sheet)
{
    qk_text_cursor best = {0};
    header_score most = {0};
    bool in_comment = false;
    for (size_t i = 0; i < sheet->head_count; i++) {
        const header_score found = score_line(sheet, sheet->head[i]);
        if (best.at && (sheet->record.comment != in_comment ||
                        (!most.setting && sheet->head[i].line + 1 < sheet->head[i - 1].line)))
            break;
        const bool better = found.setting != most.setting && !found.units && !most.units
                                ? most.setting && found.names >= most.names
                                : found.changes > most.changes ||
                                      (most.units && !found.units && found.names >= most.names);
        if (found.names > 0 && (!best.at || (better && sheet->record.used <= sheet->width))) {
            best = sheet->head[i];
            most = found;
            in_comment = sheet->record.comment;
        }
    }
    return best;
}

static bool is_bare_integer(const qk_field *field)
{
    return field->length > 0 && strspn(field->text, "-0123456789") >= field->length;
}

/* Whether the first row is how pandas heads unnamed columns: 0, 1 and so on, over floats that all
 * have a point. */
static bool is_numbering(qk_sheet *sheet)
{
    const qk_csv_record *record = qk_sheet_look(sheet, sheet->data);
    const size_t first = record->fields[0].length == 0;
    for (size_t c = first; c < record->count; c++)
        if (!is_bare_integer(&record->fields[c]) || record->fields[c].number != (double)(c - first))
            return false;
    if (first == 1 || record->count > 3)
        return true;
    for (size_t i = 0; i < sheet->sample_count; i++) {
        record = qk_sheet_look(sheet, (qk_text_cursor){sheet->sample[i], 0});
        if (sheet->sample[i] != sheet->data.at && is_bare_integer(&record->fields[0]))
            return false;
    }
    return true;
}

/* Names that are numbers, as in "time,400,410", make a header look like the first row. */
static bool first_row_is_header(qk_sheet *sheet, bool has_header)
{
    const char *wish = sheet->options->header;
    if (wish)
        return wish[0] == 'y' && !has_header;
    qk_sheet_look(sheet, sheet->data);
    const qk_match match = qk_sheet_match(sheet);
    return !has_header && (match.words > 0 || match.time != QK_CELL_STAMP ||
                           (sheet->width > 1 && is_numbering(sheet)));
}

void qk_header_find(qk_sheet *sheet)
{
    const char *wish = sheet->options->header;
    if (!wish || wish[0] == 'y')
        sheet->header = best_head_line(sheet);
    if (first_row_is_header(sheet, sheet->header.at != NULL)) {
        sheet->header = sheet->head[0] = sheet->data;
        sheet->head_count = 1;
        qk_csv_record_read(&sheet->record, &sheet->data);
    }
    sheet->header_width = sheet->header.at ? look_at_names(sheet, sheet->header)->used : 0;
}

/* Makes each run of spaces or line ends one plain space. */
static char *name_of(const qk_field *field)
{
    enum { LONGEST_NAME = 1000 };
    qk_buffer text = {0};
    qk_field_append(&text, field);
    const char *at = qk_buffer_text(&text), *end = at + qk_min(text.length, LONGEST_NAME);
    char *name = text.failed ? NULL : qk_alloc((size_t)(end - at) + 1, 1);
    for (char *out = name; name && at < end;) {
        const size_t space = *at == '\r' || *at == '\n' ? 1 : qk_space_length(at);
        if (!space)
            *out++ = *at;
        else if (out > name && out[-1] != ' ')
            *out++ = ' ';
        at += space ? space : 1;
    }
    qk_buffer_free(&text);
    return name;
}

/* R and pandas can leave the index out of the header. But unquoted decimal commas also give rows
 * more fields than names, so with commas the first column must be unmistakably an index. */
static bool lacks_index_name(qk_sheet *sheet)
{
    const qk_csv_record *record = look_at_names(sheet, sheet->header);
    if (record->count + 1 != sheet->filled)
        return false;
    const bool timely = names_time(record->fields);
    qk_text_cursor cursor = sheet->data;
    double previous = 0;
    bool counts = true;
    for (size_t row = 0; row < 3 && qk_csv_record_read(&sheet->record, &cursor); row++) {
        counts &= record->fields[0].plain && (row == 0 || record->fields[0].number == previous + 1);
        previous = record->fields[0].number;
    }
    if (sheet->kinds[0] == QK_CELL_STAMP && sheet->kinds[1] == QK_CELL_STAMP)
        return true;
    if (record->delimiter != ',')
        return counts || sheet->kinds[0] != QK_CELL_NUMBER || record->fields[0].quoted;
    const bool points = memchr(record->start.at, '.', (size_t)(record->stop - record->start.at));
    return !timely && (record->fields[0].quoted || points) &&
           (counts || record->fields[0].quoted || sheet->kinds[0] == QK_CELL_STAMP);
}

/* Names that cannot be matched to the columns are dropped or refused, never guessed. */
static quark_status check_width(quark_series *series, qk_sheet *sheet, size_t shift,
                                quark_error *error)
{
    const size_t names = look_at_names(sheet, sheet->header)->count + shift;
    const char delimiter = sheet->record.delimiter;
    const qk_field *extra = qk_csv_record_field(&sheet->record, sheet->width);
    const bool remarks =
        qk_word_in("comment|comments|note|notes|remark|remarks", extra->text, extra->length);
    if (sheet->header_width > sheet->width + remarks && !qk_splits_at_spaces(delimiter))
        qk_series_warn(series,
                       "line %zu has more names than the rows have fields; if a name holds the "
                       "delimiter, quote it",
                       sheet->header.line);
    if (names == sheet->filled || (names > sheet->filled && !qk_splits_at_spaces(delimiter)))
        return QUARK_OK;
    if (delimiter == ',')
        return qk_bad_input(error,
                            "line %zu names %zu column%s, but the rows have %zu; quote numbers "
                            "that hold commas, add the missing names, or give --header no",
                            sheet->header.line, names, qk_plural(names), sheet->filled);
    qk_series_warn(
        series, "line %zu has %zu name%s for %zu column%s, so the columns are numbered instead",
        sheet->header.line, names, qk_plural(names), sheet->filled, qk_plural(sheet->filled));
    sheet->header = (qk_text_cursor){0};
    sheet->header_width = 0;
    return QUARK_OK;
}

/* Over one column, a name and an invalid first cell look like a title and a name. */
static void warn_of_two_names(quark_series *series, qk_sheet *sheet)
{
    if (sheet->filled > 1 || sheet->head_count < 2 || sheet->header.at != sheet->head[0].at ||
        sheet->head[1].line + 1 != sheet->header.line)
        return;
    const qk_csv_record *above = qk_sheet_look(sheet, sheet->head[1]);
    if (!above->comment && !memchr(above->fields[0].text, ' ', above->fields[0].length) &&
        !is_prose(sheet))
        qk_series_warn(
            series,
            "line %zu was taken as the column's name, and the one above as a title; if it "
            "stands for a value, write NA there",
            sheet->header.line);
}

/* Reads the lines between the names and the rows. */
static void read_subheadings(quark_series *series, qk_sheet *sheet, size_t shift)
{
    for (size_t i = 0; i < sheet->head_count && sheet->head[i].line >= sheet->header.line; i++) {
        const qk_csv_record *record = qk_sheet_look(sheet, sheet->head[i]);
        for (size_t c = 0; c < record->used && c + shift < series->count; c++)
            series->columns[c + shift].timed |=
                is_time_unit(&record->fields[c]) && sheet->head[i].at != sheet->header.at;
        if (i == 0 && record->start.at != sheet->header.at && !record->comment &&
            qk_sheet_is_setting(sheet) && qk_sheet_match(sheet).values > 0)
            qk_series_warn(series,
                           "line %zu starts with \"%.*s\", and was skipped as a setting; if it is "
                           "a row, write NA there",
                           record->start.line, (int)qk_min(record->fields[0].length, 40),
                           record->fields[0].text);
    }
}

static void count_head_lines(qk_origin *origin, qk_sheet *sheet)
{
    const qk_csv_record *record = &sheet->record;
    for (qk_text_cursor cursor = {sheet->text, 1};
         cursor.at < sheet->data.at && qk_csv_record_read(&sheet->record, &cursor);) {
        const bool below = sheet->header.at && record->start.at > sheet->header.at;
        if (record->start.at != sheet->header.at)
            origin->skipped[record->comment ? QK_SKIPPED_COMMENT
                            : record->used == 0 || qk_csv_record_is_rule(record) ? QK_SKIPPED_BLANK
                            : below                                              ? QK_SKIPPED_UNITS
                                    : QK_SKIPPED_TITLE]++;
    }
    origin->header_line = sheet->header.line;
}

/* Whether the line's cells differ over the columns that `unclear` marks. */
static bool tells_apart(qk_sheet *sheet, qk_text_cursor line, const bool *unclear, size_t count)
{
    const qk_csv_record *record = qk_sheet_look(sheet, line);
    const qk_field *first = NULL, *latest = qk_csv_record_field(record, SIZE_MAX);
    for (size_t c = 0; c < count && !record->comment && record->used <= count; c++) {
        latest = qk_csv_record_field(record, c)->length ? &record->fields[c] : latest;
        if (unclear[c] && first && !same_field(first, latest))
            return true;
        first = unclear[c] && !first ? latest : first;
    }
    return false;
}

/* Adds a line's cells to the joined names. Above the last line, an empty cell continues the one
 * before it, as a merged cell does. Columns without numbers take their lowest name alone. */
static bool add_level(qk_buffer *names, qk_sheet *sheet, qk_text_cursor line, size_t count,
                      bool level, bool merged)
{
    const qk_csv_record *record = qk_sheet_look(sheet, line);
    const qk_field *latest = NULL;
    for (size_t c = 0; c < count; c++) {
        const qk_field *field = qk_csv_record_field(record, c);
        const bool numbers = qk_sheet_kind(sheet, c) == QK_CELL_NUMBER;
        latest = !numbers ? NULL : field->length || !merged ? field : latest;
        field = latest ? latest : field;
        if (field->length == 0 || (numbers && !level))
            continue;
        char *part = name_of(field);
        if (!part)
            return false;
        if (!numbers)
            qk_buffer_clear(&names[c]);
        qk_buffer_printf(&names[c], "%s%s", names[c].length ? " " : "", part);
        free(part);
    }
    return true;
}

/* Where the line of names leaves columns alike, joins it with the lines next to it that tell them
 * apart: "Close" over "AAA" is "Close AAA". The name from that one line stays as an alias. */
static quark_status join_levels(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    bool *unclear = qk_alloc(series->count, sizeof *unclear);
    qk_buffer *names = qk_alloc(series->count, sizeof *names);
    bool sound = unclear && names;
    const qk_csv_record *record = look_at_names(sheet, sheet->header);
    for (size_t c = 0; sound && c < series->count; c++) {
        char *written = name_of(qk_csv_record_field(record, c));
        sound = written != NULL;
        unclear[c] = sound && qk_sheet_kind(sheet, c) == QK_CELL_NUMBER &&
                     strlen(written) != strlen(series->columns[c].name);
        free(written);
    }
    size_t top = 0, lowest = SIZE_MAX, levels = 0;
    while (top + 1 < sheet->head_count && (sheet->head[top].line > sheet->header.line ||
                                           sheet->head[top + 1].line + 1 == sheet->head[top].line))
        top++;
    bool level[QK_HEAD_LINES] = {0};
    for (size_t i = 0; sound && i <= top; i++) {
        level[i] = sheet->head[i].at == sheet->header.at ||
                   tells_apart(sheet, sheet->head[i], unclear, series->count);
        levels += level[i];
        lowest = level[i] ? qk_min(lowest, i) : lowest;
    }
    series->origin.stacked_header = levels > 1;
    /* pandas names the index on a line of its own, under the others. */
    for (size_t i = top + 1; sound && levels > 1 && i-- > 0;)
        if (level[i] || (i < lowest && qk_sheet_look(sheet, sheet->head[i])->used == 1))
            sound = add_level(names, sheet, sheet->head[i], series->count, level[i], i > lowest);
    for (size_t c = 0; names && c < series->count; c++) {
        qk_column *column = &series->columns[c];
        sound = sound && !names[c].failed;
        if (sound && names[c].length > 0) {
            column->grouped = unclear[c] || strcmp(names[c].data, column->name) != 0;
            column->grouped &= qk_sheet_kind(sheet, c) == QK_CELL_NUMBER;
            column->alias = column->name;
            column->name = names[c].data;
        } else {
            qk_buffer_free(&names[c]);
        }
    }
    free(unclear);
    free(names);
    if (!sound)
        return qk_no_memory(error);
    return levels > 1 ? qk_names_make_unique(series, error) : QUARK_OK;
}

quark_status qk_header_read(quark_series *series, qk_sheet *sheet, quark_error *error)
{
    const size_t shift = sheet->header.at && lacks_index_name(sheet);
    quark_status status = sheet->header.at ? check_width(series, sheet, shift, error) : QUARK_OK;
    const size_t count = qk_max(sheet->width, sheet->header_width + shift);
    if (status == QUARK_OK)
        status = qk_series_check_size(0, count, error);
    if (status == QUARK_OK)
        status = qk_series_widen(series, count, error);
    if (status != QUARK_OK)
        return status;
    if (!sheet->header.at && !sheet->options->header && is_numbering(sheet))
        qk_series_warn(
            series,
            "the 0 on line %zu was taken as a value; if it is the column's name, give --header yes",
            sheet->data.line);
    warn_of_two_names(series, sheet);
    read_subheadings(series, sheet, shift);
    count_head_lines(&series->origin, sheet);
    const qk_csv_record *record = sheet->header.at ? look_at_names(sheet, sheet->header) : NULL;
    for (size_t c = 0; record && c < sheet->header_width; c++) {
        qk_column *column = &series->columns[c + shift];
        column->name = name_of(&record->fields[c]);
        if (!column->name)
            return qk_no_memory(error);
    }
    status = qk_names_make_unique(series, error);
    return status == QUARK_OK && record && !shift && sheet->head_count > 1
               ? join_levels(series, sheet, error)
               : status;
}
