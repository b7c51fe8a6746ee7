#include "data/csv/record.h"

#include <string.h>

#include "base/number.h"
#include "data/dataset/names.h"

enum { MOST_QUOTED_LINES = 100 };

static bool ends_line(char c)
{
    return c == '\n' || c == '\r' || c == '\0';
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* CR CR LF, which a text-mode write of CR LF leaves, is one line end too. */
static const char *past_line_end(const char *at)
{
    if (at[0] == '\r' && at[1] == '\r' && at[2] == '\n')
        return at + 3;
    return at + (at[0] == '\r' && at[1] == '\n' ? 2 : *at != '\0');
}

const char *qk_next_line(const char *at)
{
    return past_line_end(at + strcspn(at, "\r\n"));
}

static bool ends_field(const char *at, char delimiter)
{
    if (*at == delimiter || ends_line(*at))
        return true;
    if (delimiter == QK_SPLIT_GAPS)
        return *at == '\t' || (*at == ' ' && is_blank(at[1]));
    return delimiter == QK_SPLIT_SPACES && *at == '\t';
}

/* Stops at a tab that delimits. */
static const char *skip_spaces(const char *at, char delimiter)
{
    for (size_t length; (length = qk_space_length(at)) && (*at != '\t' || delimiter != '\t');)
        at += length;
    return at;
}

static void trim(qk_field *field)
{
    for (size_t length; field->length > 0 && (length = qk_space_length(field->text));) {
        field->text += length;
        field->length -= length;
    }
    for (size_t length = 1; length <= 3 && length <= field->length; length++)
        if (qk_space_length(field->text + field->length - length) == length) {
            field->length -= length;
            length = 0;
        }
}

/* The closing quote, or NULL. A quote is escaped by doubling it or by a backslash. */
static const char *closing_quote(size_t *lines, const char *at, char delimiter)
{
    while (*(at += strcspn(at, "\"\r\n"))) {
        if (*at != '"') {
            if (++*lines > MOST_QUOTED_LINES)
                return NULL;
            at = past_line_end(at);
        } else if (at[1] == '"' && (at[-1] != '\\' || !ends_field(at + 2, delimiter))) {
            at += 2;
        } else if (at[-1] == '\\' && !ends_field(at + 1, delimiter)) {
            at++;
        } else {
            return at;
        }
    }
    return NULL;
}

/* Returns the field's end, or NULL if the quote does not close properly and is just a character. */
static const char *read_quoted(qk_field *field, size_t *line, const char *at,
                               const qk_csv_record *record)
{
    const char delimiter = record->delimiter;
    at += at[0] == '='; /* a spreadsheet's ="..." */
    size_t lines = 0;
    const char *close = *at == '"' ? closing_quote(&lines, at + 1, delimiter) : NULL;
    if (!close || (record->comment && lines > 0))
        return NULL;
    const char *end =
        ends_field(close + 1, delimiter) ? close + 1 : skip_spaces(close + 1, delimiter);
    if (!ends_field(end, delimiter))
        return NULL;
    *field = (qk_field){.text = at + 1, .length = (size_t)(close - at - 1), .quoted = '"'};
    *line += lines;
    return end;
}

static const char *read_bare(qk_field *field, const char *at, char delimiter)
{
    const char *end = at;
    while (!ends_field(end, delimiter))
        end++;
    *field = (qk_field){.text = at, .length = (size_t)(end - at)};
    /* A spreadsheet that split the lines at another delimiter has padded them with that one. */
    while (ends_line(*end) && field->length > 0 && strchr(",;", at[field->length - 1]))
        field->length--;
    trim(field);
    if (field->length >= 2 && at[0] == '\'' && at[field->length - 1] == '\'')
        *field = (qk_field){.text = at + 1, .length = field->length - 2, .quoted = '\''};
    return end;
}

/* Most fields are plain numbers, and are converted in the one pass that finds their end. */
static const char *read_field(qk_field *field, size_t *line, const char *at,
                              const qk_csv_record *record)
{
    const char *end = qk_number_scan(&field->number, at, record->end);
    if (end && ends_field(end, record->delimiter)) {
        field->text = at;
        field->length = (size_t)(end - at);
        field->plain = true;
        field->quoted = 0;
        return end;
    }
    at = skip_spaces(at, record->delimiter);
    end = read_quoted(field, line, at, record);
    end = end ? end : read_bare(field, at, record->delimiter);
    trim(field);
    field->plain =
        qk_number_scan(&field->number, field->text, record->end) == field->text + field->length;
    return end;
}

/* A spreadsheet's errors, and its ### for a narrow column, are cells rather than comments. */
static bool starts_comment(const char *at)
{
    if (*at != '#')
        return false;
    const size_t length = strcspn(at, ",;|\t\r\n");
    const bool narrow = length >= 3 && strspn(at, "#") == length && !ends_line(at[length]);
    const bool fault = length <= 12 && !memchr(at, ' ', length) && strchr("!?", at[length - 1]);
    return !narrow && !fault && !qk_word_in("#N/A|#NV|#N/D|#NA", at, length);
}

bool qk_csv_record_read(qk_csv_record *record, qk_text_cursor *cursor)
{
    const char delimiter = record->delimiter;
    const bool spaced = qk_splits_at_spaces(delimiter);
    const char *at = cursor->at;
    if (!*at)
        return false;
    record->start = *cursor;
    at += *at == ' ' ? strspn(at, " ") : 0;
    record->comment = starts_comment(at);
    at += record->comment ? strspn(at, "#") : 0;
    size_t count = 0;
    record->used = 0;
    for (bool more = true; more && count <= QK_MAX_COLUMNS;) {
        qk_field *field = &record->fields[count++];
        at = read_field(field, &cursor->line, spaced ? skip_spaces(at, delimiter) : at, record);
        record->used = field->length > 0 ? count : record->used;
        at = spaced ? skip_spaces(at, delimiter) : at;
        more = !ends_line(*at);
        at += more && !spaced;
    }
    record->count = count;
    record->stop = count > QK_MAX_COLUMNS ? at + strcspn(at, "\r\n") : at;
    cursor->at = past_line_end(record->stop);
    cursor->line++;
    return true;
}

const qk_field *qk_csv_record_field(const qk_csv_record *record, size_t column)
{
    static const qk_field empty = {.text = ""};
    return column < record->count ? &record->fields[column] : &empty;
}

void qk_field_append(qk_buffer *out, const qk_field *field)
{
    const char *at = field->text, *const end = at + field->length;
    for (const char *mark;
         field->quoted && (mark = memchr(at, field->quoted, (size_t)(end - at)));) {
        size_t marks = 1;
        while (mark + marks < end && mark[marks] == *mark)
            marks++;
        const bool backslash = marks % 2 && mark > at && mark[-1] == '\\';
        qk_buffer_append(out, at, (size_t)(mark - at) - backslash);
        qk_buffer_append(out, mark, (marks + 1) / 2);
        at = mark + marks;
    }
    qk_buffer_append(out, at, (size_t)(end - at));
}

bool qk_csv_record_is_rule(const qk_csv_record *record)
{
    const char *start = record->start.at;
    const size_t length = (size_t)(record->stop - start);
    return strspn(start, "-=_+|:` \t") >= length &&
           (memmem(start, length, "---", 3) || memmem(start, length, "===", 3) || *start == '`');
}
