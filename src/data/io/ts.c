/* The .ts format: lines of "@key value" up to "@data", then a sequence on each line. Colons part
 * its channels and then its label, and commas part a channel's values. With time stamps a value is
 * "(stamp,value)". */
#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "base/system.h"
#include "base/text.h"
#include "data/dataset/names.h"
#include "data/io/missing.h"
#include "data/io/sequence_readers.h"

enum { SHOWN = 40, CELLS_A_BYTE = 4, FREE_CELLS = 10000000 };

typedef struct {
    const char *from, *to;
} span;

typedef struct {
    double time, value;
    size_t channel;
} sample;

typedef struct {
    quark_series *series;
    const quark_read_options *options;
    const char *start, *next;
    size_t line;

    bool stamped, labelled, categorical, declared_label, equal_length;
    size_t channels, length; /* 0 until they are known */
    qk_strings classes;      /* as the header lists them */

    sample *samples; /* of the line being read */
    size_t sample_count, sample_capacity;
    size_t *lengths, count, length_capacity, row_capacity;
    qk_strings labels;
    size_t first_irregular; /* the first line with uneven time stamps */
} parser;

static span trim(span text)
{
    while (text.from < text.to && qk_space_length(text.from))
        text.from += qk_space_length(text.from);
    while (text.to > text.from && (text.to[-1] == ' ' || text.to[-1] == '\t'))
        text.to--;
    text.from = text.from < text.to ? text.from : text.to;
    return text;
}

static size_t size_of(span text)
{
    return (size_t)(text.to - text.from);
}

static int shown(span text)
{
    return (int)qk_min(size_of(text), SHOWN);
}

/* The next line that is neither blank nor a comment. False at the end. */
static bool next_line(span *out, const char **next, size_t *line)
{
    while (**next) {
        const char *end = *next + strcspn(*next, "\r\n");
        *out = trim((span){*next, end});
        *next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end ? 1 : 0);
        ++*line;
        if (size_of(*out) > 0 && *out->from != '#' && *out->from != '%')
            return true;
    }
    return false;
}

/* Takes the first word off the text. */
static span take_word(span *text)
{
    span word = {text->from, text->from};
    while (word.to < text->to && !qk_space_length(word.to))
        word.to++;
    *text = trim((span){word.to, text->to});
    return word;
}

static bool word_in(span word, const char *list)
{
    return qk_word_in(list, word.from, size_of(word));
}

bool qk_is_ts(const char *text)
{
    span line;
    for (size_t number = 0; next_line(&line, &text, &number) && *line.from == '@';) {
        const span key = take_word(&line);
        if (word_in(key, "@relation|@attribute"))
            return false;
        if (word_in(key, "@problemname|@timestamps|@univariate|@classlabel|@targetlabel"))
            return true;
    }
    return false;
}

static quark_status read_flag(bool *out, span *rest, span key, const parser *p, quark_error *error)
{
    const span word = take_word(rest);
    *out = word_in(word, "true");
    return *out || word_in(word, "false")
               ? QUARK_OK
               : qk_bad_input(error, "line %zu: %.*s is \"%.*s\"; write true or false", p->line,
                              shown(key), key.from, shown(word), word.from);
}

static quark_status read_count(size_t *out, span rest, span key, const parser *p,
                               quark_error *error)
{
    double value = 0;
    const char *end = qk_number_scan(&value, rest.from, p->next + strlen(p->next));
    if (end != rest.to || !(value >= 1 && value <= QK_MAX_ROWS) || value != floor(value))
        return qk_bad_input(error, "line %zu: %.*s is \"%.*s\"; write a whole number from 1",
                            p->line, shown(key), key.from, shown(rest), rest.from);
    *out = (size_t)value;
    return QUARK_OK;
}

static quark_status read_key(parser *p, span key, span rest, quark_error *error)
{
    if (word_in(key, "@timestamps"))
        return read_flag(&p->stamped, &rest, key, p, error);
    if (word_in(key, "@equallength"))
        return read_flag(&p->equal_length, &rest, key, p, error);
    if (word_in(key, "@dimensions|@dimension"))
        return read_count(&p->channels, rest, key, p, error);
    if (word_in(key, "@serieslength") && !word_in(rest, "0|-1"))
        return read_count(&p->length, rest, key, p, error);
    if (!word_in(key, "@classlabel|@targetlabel|@univariate"))
        return QUARK_OK;
    bool flag = false;
    const quark_status status = read_flag(&flag, &rest, key, p, error);
    if (word_in(key, "@univariate")) {
        p->channels = flag ? 1 : p->channels;
        return status;
    }
    p->declared_label = true;
    p->labelled |= flag;
    p->categorical |= flag && word_in(key, "@classlabel");
    while (status == QUARK_OK && p->categorical && size_of(rest) > 0) {
        const span word = take_word(&rest);
        if (p->classes.count == QK_MAX_OUTPUTS)
            return qk_over_limit(error, "line %zu lists more than %d classes; keep fewer", p->line,
                                 QK_MAX_OUTPUTS);
        if (!qk_strings_add(&p->classes, word.from, size_of(word)))
            return qk_no_memory(error);
    }
    return status;
}

static quark_status read_header(parser *p, quark_error *error)
{
    quark_status status = QUARK_OK;
    for (span line; status == QUARK_OK && next_line(&line, &p->next, &p->line);) {
        if (*line.from != '@')
            return qk_bad_input(
                error,
                "line %zu holds \"%.*s\" before the line @data; add that line after "
                "the header, or start a comment with #",
                p->line, shown(line), line.from);
        const span key = take_word(&line);
        if (!word_in(key, "@data"))
            status = read_key(p, key, line, error);
        else if (p->declared_label)
            return QUARK_OK;
        else
            return qk_bad_input(error,
                                "line %zu: the header does not say whether there are labels; add "
                                "@classLabel true, @targetLabel true or @classLabel false",
                                p->line);
    }
    return status == QUARK_OK ? qk_bad_input(error, "it ends before the line @data; check that the "
                                                    "export or download finished")
                              : status;
}

/* The first of those characters outside brackets, or the text's end. */
static const char *find_mark(span text, char mark)
{
    bool inside = false;
    for (; text.from < text.to && (inside || *text.from != mark); text.from++)
        inside = *text.from == '(' || (inside && *text.from != ')');
    return text.from;
}

static bool read_number(double *out, span text, const parser *p)
{
    char copy[QK_NUMBER_SIZE * 4];
    if (size_of(text) >= sizeof copy)
        return false;
    memcpy(copy, text.from, size_of(text));
    copy[size_of(text)] = '\0';
    if (qk_number_scan(out, copy, copy + size_of(text)) == copy + size_of(text))
        return true;
    *out = NAN;
    return word_in(text, "?|inf|-inf") ||
           qk_csv_cell_is_missing(&(qk_field){.text = copy, .length = size_of(text)},
                                  p->options->missing);
}

static bool read_stamped(sample *out, span text, const parser *p)
{
    if (size_of(text) < 2 || *text.from != '(' || text.to[-1] != ')')
        return false;
    const char *comma = qk_memrchr(text.from, ',', size_of(text));
    if (!comma)
        return false;
    const span time = trim((span){text.from + 1, comma});
    qk_stamp stamp;
    if (!read_number(&out->time, time, p))
        out->time = qk_stamp_parse(&stamp, time.from, size_of(time)) ? qk_stamp_order(&stamp) : NAN;
    return isfinite(out->time) && read_number(&out->value, trim((span){comma + 1, text.to - 1}), p);
}

static quark_status read_channel(parser *p, span text, size_t channel, quark_error *error)
{
    for (size_t place = 0; size_of(trim(text)) > 0; place++) {
        const span cell = {text.from, find_mark(text, ',')}, word = trim(cell);
        text.from = cell.to + (cell.to < text.to);
        sample *grown =
            qk_grow(p->samples, &p->sample_capacity, p->sample_count + 1, sizeof *grown);
        if (!grown)
            return qk_no_memory(error);
        p->samples = grown;
        sample *next = &grown[p->sample_count++];
        *next = (sample){(double)place, NAN, channel};
        if (!(p->stamped ? read_stamped(next, word, p) : read_number(&next->value, word, p)))
            return qk_bad_input(error, "line %zu: value %zu of channel %zu is \"%.*s\"; write %s",
                                p->line, place + 1, channel + 1, shown(word), word.from,
                                p->stamped ? "(time,number), as @timeStamps is true"
                                           : "a number, or ? if it is missing");
    }
    return QUARK_OK;
}

static int by_time(const void *first, const void *second)
{
    const sample *a = first, *b = second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return qk_order(a->channel, b->channel);
}

static quark_status make_room(parser *p, size_t rows, quark_error *error)
{
    quark_series *series = p->series;
    const size_t needed = series->rows + rows;
    /* Channels that stop early take memory but no text, so a small file could ask for a lot. */
    if (needed * p->channels > CELLS_A_BYTE * (size_t)(p->next - p->start) + FREE_CELLS)
        return qk_over_limit(error,
                             "by line %zu, most channels lack most of their sequence's rows; "
                             "resample them to common times",
                             p->line);
    quark_status status = series->count ? QUARK_OK : qk_sequences_widen(series, p->channels, error);
    if (status != QUARK_OK || needed <= p->row_capacity)
        return status;
    status = qk_series_check_size(needed, p->channels, error);
    p->row_capacity = needed + needed / 2;
    for (size_t c = 0; status == QUARK_OK && c < series->count; c++) {
        double *moved = realloc(series->columns[c].values, p->row_capacity * sizeof *moved);
        if (!moved)
            return qk_no_memory(error);
        series->columns[c].values = moved;
    }
    return status;
}

/* A sequence has a row for each time that any of its channels has. */
static quark_status store_samples(parser *p, quark_error *error)
{
    quark_series *series = p->series;
    const sample *samples = p->samples;
    if (p->sample_count > 1 && (p->stamped || p->channels > 1))
        qsort(p->samples, p->sample_count, sizeof *p->samples, by_time);
    size_t rows = 0;
    bool known = false;
    double shortest = INFINITY, longest = 0;
    for (size_t i = 0; i < p->sample_count; i++) {
        const double step = i ? samples[i].time - samples[i - 1].time : INFINITY;
        if (step == 0 && samples[i].channel == samples[i - 1].channel)
            return qk_bad_input(error, "line %zu: channel %zu has two values at one time; keep one",
                                p->line, samples[i].channel + 1);
        rows += step > 0;
        known |= isfinite(samples[i].value);
        if (i && step > 0)
            shortest = fmin(shortest, step), longest = fmax(longest, step);
    }
    if (!known)
        return qk_bad_input(error, "line %zu holds no value; remove it", p->line);
    if (p->equal_length && !p->stamped && p->length && rows != p->length)
        return qk_bad_input(error,
                            "line %zu has %zu values a channel, and not %zu; mend it, or write "
                            "@equalLength false",
                            p->line, rows, p->length);
    p->length = rows;
    if (longest > 1.5 * shortest && !p->first_irregular)
        p->first_irregular = p->line;
    size_t *lengths = qk_grow(p->lengths, &p->length_capacity, p->count + 1, sizeof *lengths);
    if (!lengths)
        return qk_no_memory(error);
    p->lengths = lengths;
    lengths[p->count++] = rows;
    const quark_status status = make_room(p, rows, error);
    for (size_t i = 0; status == QUARK_OK && i < p->sample_count; i++) {
        if (i == 0 || samples[i].time > samples[i - 1].time) {
            for (size_t c = 0; c < series->count; c++)
                series->columns[c].values[series->rows] = NAN;
            series->rows++;
        }
        series->columns[samples[i].channel].values[series->rows - 1] = samples[i].value;
    }
    return status;
}

static quark_status read_label(parser *p, span text, quark_error *error)
{
    double value = 0;
    const bool missing = word_in(text, "?") || size_of(text) == 0;
    if (!p->categorical && !read_number(&value, text, p))
        return qk_bad_input(error,
                            "line %zu: the target is \"%.*s\"; write a number, or ? if it is "
                            "missing",
                            p->line, shown(text), text.from);
    if (!qk_strings_add(&p->labels, text.from, missing || !isfinite(value) ? 0 : size_of(text)))
        return qk_no_memory(error);
    const char *label = p->labels.items[p->labels.count - 1];
    bool listed = !*label || p->classes.count == 0 || qk_class_find(&p->classes, label) != SIZE_MAX;
    /* Headers are often written in lower case, whatever the labels are. */
    for (size_t c = 0; !listed && c < p->classes.count; c++)
        listed =
            qk_same_text(label, strlen(label), p->classes.items[c], strlen(p->classes.items[c]));
    /* The header cannot list a label with a space in it. */
    if (listed || (strchr(label, ' ') && !strchr(label, ',')))
        return QUARK_OK;
    return qk_bad_input(error,
                        "line %zu ends in \"%.*s\", which is not a class that @classLabel lists; "
                        "mend the label, or add it there",
                        p->line, shown(text), text.from);
}

static quark_status read_sequence(parser *p, span line, quark_error *error)
{
    size_t parts = 1;
    for (const char *at = line.from; (at = find_mark((span){at, line.to}, ':')) < line.to; at++)
        parts++;
    if (!p->labelled && line.to[-1] == ':' && parts - 1 >= qk_max(p->channels, 1))
        parts--;
    if (p->labelled && parts == 1)
        return qk_bad_input(error,
                            "line %zu has no label; end it with a colon and the label, or "
                            "check that the file is whole",
                            p->line);
    const size_t channels = parts - p->labelled;
    if (p->channels && channels != p->channels)
        return qk_bad_input(
            error, "line %zu has %zu channel%s%s, and not %zu; mend the line or the header",
            p->line, channels, qk_plural(channels), p->labelled ? " before its label" : "",
            p->channels);
    if (channels > QK_MAX_COLUMNS)
        return qk_over_limit(error, "line %zu has more than %d channels; keep fewer", p->line,
                             QK_MAX_COLUMNS);
    p->channels = channels;
    p->sample_count = 0;
    quark_status status = QUARK_OK;
    for (size_t c = 0; status == QUARK_OK && c < channels; c++) {
        const char *end = find_mark(line, ':');
        const size_t before = p->sample_count;
        status = read_channel(p, (span){line.from, end}, c, error);
        const size_t count = p->sample_count - before;
        if (status == QUARK_OK && c > 0 && p->equal_length && !p->stamped && count * c != before)
            status =
                qk_bad_input(error,
                             "line %zu: channel %zu has %zu values, and channel 1 has %zu; mend "
                             "it, or write @equalLength false",
                             p->line, c + 1, count, before / c);
        line.from = end + (end < line.to);
    }
    if (status == QUARK_OK && p->labelled)
        status = read_label(p, trim(line), error);
    return status == QUARK_OK ? store_samples(p, error) : status;
}

quark_status qk_ts_read(quark_series *series, const char *text, const quark_read_options *options,
                        const quark_context *context, quark_error *error)
{
    parser p = {.series = series, .options = options, .start = text, .next = text};
    quark_status status = read_header(&p, error);
    for (span line; status == QUARK_OK && next_line(&line, &p.next, &p.line);)
        status = qk_interrupted(context)
                     ? qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted while reading")
                     : read_sequence(&p, line, error);
    if (status == QUARK_OK && p.count == 0)
        status = qk_bad_input(error, "no sequence follows @data; check that the export or download "
                                     "finished");
    if (status == QUARK_OK)
        status = qk_missing_apply(series, options->missing, error);
    if (status == QUARK_OK)
        status = qk_sequences_split(series, p.lengths, p.count, error);
    if (status == QUARK_OK && p.labelled)
        status = qk_sequences_label(series->sequences, p.categorical ? "class" : "target",
                                    &p.labels, p.categorical, error);
    if (p.first_irregular)
        qk_series_warn(series,
                       "the time stamps are unevenly spaced, first on line %zu; they order "
                       "the values, which are then taken as evenly spaced",
                       p.first_irregular);
    series->origin.format = "ts";
    qk_strings_free(&p.classes);
    qk_strings_free(&p.labels);
    free(p.samples);
    free(p.lengths);
    return status;
}
