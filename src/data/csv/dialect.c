/* Finding the delimiter. Counting characters cannot do it, since decimal commas, text and padding
 * all add theirs; so each candidate is tried, and the one that yields the most values wins. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/csv/shape.h"
#include "data/dataset/names.h"

/* In order of preference. */
static const char candidates[] = {'\t',          ';',           '|', ',', QK_SPLIT_SPACES,
                                  QK_SPLIT_GAPS, QK_SPLIT_NEVER};

static bool may_be_a_row(const char *line)
{
    return line[strspn(line, " ")] != '#' && qk_is_digit(line[strcspn(line, "0123456789\r\n")]);
}

/* Lines from all over the text, so that neither a long preamble nor an odd start decides. */
static void take_sample(qk_sheet *sheet)
{
    enum { SAMPLE_BYTES = 1 << 18, FEWEST_LINES = 8 };
    const size_t size = (size_t)(sheet->record.end - sheet->text);
    for (const char *line = sheet->text; *line && sheet->sample_count < QK_SAMPLE_LINES;) {
        const char *next = qk_next_line(line);
        if (may_be_a_row(line)) {
            sheet->sample[sheet->sample_count++] = line;
            const size_t affordable = qk_max(SAMPLE_BYTES / (size_t)(next - line), FEWEST_LINES);
            const size_t stride = size / qk_min(affordable, QK_SAMPLE_LINES);
            if (stride > (size_t)(next - line))
                next = qk_next_line(line + qk_min(stride, (size_t)(sheet->record.end - line)));
        }
        line = next;
    }
}

static bool holds_delimiter(const qk_field *field)
{
    for (size_t i = 0; i + 1 < field->length; i++)
        if (strchr(",;|", field->text[i]))
            return true;
    return false;
}

/* Bytes of the sample that the delimiter turns into numbers and stamps. With `strict`, none if
 * most lines still have another delimiter inside a field. */
static double coverage(qk_sheet *sheet, char delimiter, bool strict)
{
    size_t bytes = 0;
    size_t split_lines = 0, torn_lines = 0;
    sheet->record.delimiter = delimiter;
    for (size_t i = 0; i < sheet->sample_count; i++) {
        const qk_csv_record *record = qk_sheet_look(sheet, (qk_text_cursor){sheet->sample[i], 0});
        split_lines += record->count > 1;
        bool torn = false;
        for (size_t c = 0; c < record->used; c++) {
            const qk_csv_cell_type kind = qk_csv_cell_type_of(&record->fields[c], NULL);
            if (kind == QK_CELL_NUMBER || kind == QK_CELL_STAMP)
                bytes += record->fields[c].length + 1;
            else if (!record->fields[c].quoted)
                torn |= holds_delimiter(&record->fields[c]);
        }
        torn_lines += torn;
    }
    if ((delimiter != QK_SPLIT_NEVER && 2 * split_lines < sheet->sample_count) ||
        (strict && 2 * torn_lines > sheet->sample_count))
        return 0;
    /* Spaces also split text and stamps, which gains a little by accident. */
    return (double)bytes * (qk_splits_at_spaces(delimiter) ? 0.9 : 1);
}

/* Excel's "sep=;" on the first line. */
static char declared_delimiter(qk_sheet *sheet)
{
    const char *line = sheet->text + (*sheet->text == '"');
    if (strnlen(line, 5) < 5 || !qk_same_word(line, "sep=", 4) || !strchr(",;|:\t ", line[4]))
        return '\0';
    return line[4];
}

static char given_delimiter(const char *word)
{
    if (qk_word_in("tab|\\t", word, strlen(word)))
        return '\t';
    if (qk_word_in("none", word, strlen(word)))
        return QK_SPLIT_NEVER;
    return (char)(qk_word_in("space", word, strlen(word)) ? QK_SPLIT_SPACES
                  : word[1]                               ? 0
                                                          : word[0]);
}

static quark_status find_table(qk_sheet *sheet, quark_error *error)
{
    const quark_status status = qk_shape_find(sheet, error);
    if (status == QUARK_OK && sheet->data.at)
        qk_header_find(sheet);
    return status;
}

/* A header with a name for each column doubles a candidate's score. Spaces within cells can yield
 * any number of values, so they count for nothing if another delimiter has such a header and they
 * have none, or if it is left in the pieces that they give. */
static quark_status choose(qk_sheet *sheet, quark_series *series, quark_error *error)
{
    double scores[sizeof candidates];
    bool delimited = false, headed = false;
    double most = 0;
    size_t best = 0;
    for (size_t i = 0; i < sizeof candidates; i++) {
        const bool spaces = qk_splits_at_spaces(candidates[i]);
        scores[i] = coverage(sheet, candidates[i], spaces && delimited);
        if (scores[i] == 0 || scores[i] < most / 2)
            continue;
        const quark_status status = find_table(sheet, error);
        if (status != QUARK_OK)
            return status;
        const bool fits = sheet->header.at && sheet->header_width >= sheet->filled &&
                          sheet->header_width <= sheet->width;
        if (spaces && headed && !fits)
            continue;
        delimited |= !spaces;
        headed |= !spaces && fits && sheet->filled > 1;
        most = fmax(most, scores[i]);
        scores[i] *= fits ? 2 : 1;
        best = scores[i] > scores[best] ? i : best;
    }
    sheet->record.delimiter = (char)(most > 0 ? candidates[best] : ',');
    const double unsplit = scores[sizeof candidates - 1];
    if (candidates[best] != ',' || scores[best] > most || unsplit < most)
        return QUARK_OK;
    if (sheet->options->decimal && sheet->options->decimal[0] == 'c')
        sheet->record.delimiter = QK_SPLIT_NEVER;
    else if (!sheet->options->decimal)
        qk_series_warn(series, "the commas were taken to part columns; if each line is one number, "
                               "give --delimiter none");
    return QUARK_OK;
}

static void name_delimiter(qk_origin *origin)
{
    const char delimiter = origin->delimiter;
    static const char known[] = {',',           ';',           '\t', '|', QK_SPLIT_SPACES,
                                 QK_SPLIT_GAPS, QK_SPLIT_NEVER};
    static const char *const names[] = {"comma", "semicolon", "tab", "bar",
                                        "space", "space",     "none"};
    const char *found = memchr(known, delimiter, sizeof known);
    const char itself[] = {delimiter, '\0'};
    qk_format(origin->delimiter_name, sizeof origin->delimiter_name, "%s",
              found ? names[found - known] : itself);
}

quark_status qk_dialect_find(qk_sheet *sheet, quark_series *series, quark_error *error)
{
    const char *word = sheet->options->delimiter;
    const char delimiter = (char)(word ? given_delimiter(word) : declared_delimiter(sheet));
    if (word && (!delimiter || qk_is_digit(delimiter) || qk_is_letter(delimiter) ||
                 strchr("\"\r.+-", delimiter)))
        return qk_bad_input(error,
                            "--delimiter cannot be \"%s\"; give a character such as ; or one of "
                            "tab, space and none",
                            word);
    take_sample(sheet);
    sheet->record.delimiter = delimiter;
    const quark_status status = delimiter ? QUARK_OK : choose(sheet, series, error);
    series->origin.delimiter = sheet->record.delimiter;
    name_delimiter(&series->origin);
    return status == QUARK_OK ? find_table(sheet, error) : status;
}
