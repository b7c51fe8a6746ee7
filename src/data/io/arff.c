/* ARFF: lines of "@attribute NAME TYPE" up to "@data", then rows of cells between commas. Quotes
 * are single or double, and % starts a comment. A relational attribute holds a table in one cell:
 * in the UEA archive, a line for each channel. */
#include "base/memory.h"
#include "data/io/columns.h"
#include "data/io/label_cells.h"

typedef struct {
    char *next;
    size_t line;
    quark_column *columns;
    size_t count, capacity;
    bool nominal;    /* the last attribute lists its classes */
    bool relational; /* the first holds a table */
} parser;

static bool starts_with(const char *text, const char *words)
{
    return qk_word_in(words, text, strcspn(text, " \t\r\n"));
}

static const char *skip_remarks(const char *at, size_t *line)
{
    while (*(at += strspn(at, " \t")) && strchr("%#\r\n", *at)) {
        at = qk_next_line(at);
        ++*line;
    }
    return at;
}

bool qk_is_arff(const char *text)
{
    size_t line = 0;
    return starts_with(skip_remarks(text, &line), "@relation|@attribute");
}

/* Cuts off the next line that is neither blank nor a comment. NULL at the end. */
static char *take_line(parser *p)
{
    char *line = p->next + (skip_remarks(p->next, &p->line) - p->next);
    p->next = line + (qk_next_line(line) - line);
    line[strcspn(line, "\r\n")] = '\0';
    p->line++;
    return *line ? line : NULL;
}

/* Cuts off a word or a quoted text, and undoes its escapes. `at` is NULL after a line's last. */
static char *take_cell(char **at, const char *ends)
{
    char *from = *at + strspn(*at, " \t"), *const cell = from, *to = from;
    const char quote = (char)(*from == '\'' || *from == '"' ? *from++ : 0);
    for (; *from && (quote ? *from != quote : !strchr(ends, *from)); from++) {
        const bool escape = quote && *from == '\\' && from[1];
        from += escape;
        *to++ = (char)(escape && *from == 'n' ? '\n' : *from);
    }
    from += strcspn(from, ends);
    *at = *from && *from != '%' ? from + 1 : NULL;
    *to = '\0';
    return cell;
}

static quark_status read_header(parser *p, quark_error *error)
{
    bool nested = false;
    for (char *line; (line = take_line(p));) {
        if (starts_with(line, "@data") && p->count > 0)
            return QUARK_OK;
        nested = nested && !starts_with(line, "@end");
        if (nested || starts_with(line, "@relation|@end"))
            continue;
        const bool attribute = starts_with(line, "@attribute");
        line += strcspn(line, " \t");
        const char *name = take_cell(&line, " \t");
        if (!attribute || (!line && !strchr(name, '{')))
            return qk_bad_input(error,
                                "line %zu of this ARFF file is not \"@attribute NAME TYPE\"; "
                                "mend it, or put @data after the last attribute",
                                p->line);
        quark_column *grown = qk_grow(p->columns, &p->capacity, p->count + 1, sizeof *grown);
        if (!grown)
            return qk_no_memory(error);
        p->columns = grown;
        grown[p->count++] = (quark_column){.name = name, .type = QUARK_COLUMN_TEXT};
        const char *type = line ? line + strspn(line, " \t") : "{";
        p->nominal = *type == '{';
        p->relational |= nested = starts_with(type, "relational");
    }
    return qk_bad_input(error, "it ends before the line @data; check that the export or download "
                               "finished");
}

/* Leaves the cells by column in `cells`, which has room for `room` rows. */
static quark_status read_rows(quark_series *series, parser *p, const char **cells, size_t room,
                              quark_error *error)
{
    for (char *line; (line = take_line(p));) {
        if (*line == '{')
            return qk_bad_input(error, "line %zu is sparse ARFF; save it with every value",
                                p->line);
        size_t count = 0;
        for (const char *ends = strchr(line, ',') ? ",%" : " \t%"; line && count < p->count;)
            cells[count++ * room + series->rows] = take_cell(&line, ends);
        if (count < p->count || (line && line[strspn(line, " \t")]))
            return qk_bad_input(error,
                                "line %zu has %s values than the %zu attributes; mend or "
                                "remove it",
                                p->line, line ? "more" : "fewer", p->count);
        series->places[series->rows] =
            (qk_row_origin){(uint32_t)p->line, (uint32_t)series->rows + 1};
        series->rows++;
    }
    for (size_t c = 0; c < p->count; c++)
        p->columns[c].texts = cells + c * room;
    return QUARK_OK;
}

/* It is the .ts format with other marks, so it is written as that, line for line. */
static quark_status read_relational(quark_series *series, const parser *p,
                                    const quark_read_options *options, const quark_context *context,
                                    quark_error *error)
{
    if (p->count > 2)
        return qk_bad_input(error, "it has more attributes than a relational one and a label; "
                                   "keep only those");
    qk_buffer text = {0};
    qk_buffer_printf(&text, "@%sLabel %s\n@data", p->nominal ? "class" : "target",
                     p->count == 2 ? "true" : "false");
    for (size_t row = 0, line = 2; row < series->rows; row++) {
        for (; line < series->places[row].line; line++)
            qk_buffer_puts(&text, "\n");
        for (size_t c = 0; c < p->count; c++) {
            qk_buffer_puts(&text, c ? ":" : "");
            for (const char *at = p->columns[c].texts[row]; *at; at++)
                qk_buffer_append(&text, *at == '\n' ? ":" : at, *at != '\n' || at[1]);
        }
    }
    free(series->places);
    series->places = NULL;
    series->rows = 0;
    const quark_status status =
        text.failed ? qk_no_memory(error) : qk_ts_read(series, text.data, options, context, error);
    qk_buffer_free(&text);
    return status;
}

/* Each row is a sequence if numbers are followed by a class, or numbered ones by a target. */
static quark_status read_table(quark_series *series, const parser *p,
                               const quark_read_options *options, quark_error *error)
{
    quark_status status = qk_columns_read(series, p->columns, p->count, options, error);
    if (status != QUARK_OK)
        return status;
    const qk_column *last = &series->columns[p->count - 1];
    const bool own_target =
        !options->target || qk_word_in(options->target, last->name, strlen(last->name));
    bool rows = p->count > 2 && !options->id && !options->select && own_target &&
                !qk_layout_is(options, "series") &&
                (p->nominal ||
                 (qk_numbered_columns(series) == p->count - 1 && qk_column_names_labels(last)));
    for (size_t c = 0; c + 1 < p->count; c++)
        rows = rows && !series->columns[c].stamps;
    quark_read_options own = *options;
    own.target = rows ? last->name : own.target;
    qk_sheet sheet = {.options = &own};
    status = (rows ? qk_rows_to_sequences : qk_table_to_sequences)(series, &sheet, error);
    if (status == QUARK_OK && rows) {
        series->sequences->categorical = p->nominal || !series->sequences->targets;
        series->sequences->guessed = false;
    }
    return status;
}

quark_status qk_arff_read(quark_series *series, char *text, const quark_read_options *options,
                          const quark_context *context, quark_error *error)
{
    parser p = {.next = text};
    quark_status status = read_header(&p, error);
    size_t room = 0, line = 0;
    for (const char *at = p.next; *(at = skip_remarks(at, &line)); at = qk_next_line(at))
        room++;
    /* A cell takes a byte of text at least, which bounds the memory that a small file can ask. */
    if (status == QUARK_OK && (room == 0 || room * (p.count - 1) > 4 * strlen(p.next) + 1000000))
        status = qk_bad_input(error,
                              "no rows of %zu values follow @data; check that it is whole, "
                              "and is not sparse ARFF",
                              p.count);
    if (status == QUARK_OK)
        status = qk_series_check_size(room, p.count, error);
    const char **cells = status == QUARK_OK ? qk_alloc(room, p.count * sizeof *cells) : NULL;
    series->origin.format = "arff";
    if (status == QUARK_OK)
        status = cells && (series->places = qk_alloc(room, sizeof *series->places))
                     ? read_rows(series, &p, cells, room, error)
                     : qk_no_memory(error);
    if (status == QUARK_OK)
        status = p.relational ? read_relational(series, &p, options, context, error)
                              : read_table(series, &p, options, error);
    series->origin.format = "arff";
    free(cells);
    free(p.columns);
    return status;
}
