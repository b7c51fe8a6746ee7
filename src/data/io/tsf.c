#include "data/io/tsf.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/csv/cell.h"
#include "data/dataset/names.h"
#include "data/io/select.h"
#include "data/time/calendar.h"

enum { MOST_ATTRIBUTES = 64 };

typedef struct {
    qk_field names[MOST_ATTRIBUTES];
    size_t attributes;
    size_t start; /* the attribute that is a date, or SIZE_MAX */
    qk_field frequency;
    size_t frequency_line;
    bool certain;        /* it has a line that ARFF, which looks alike, has not */
    qk_text_cursor data; /* after @data; `at` is NULL if there is none */
} tsf_header;

static qk_field take_until(const char **at, const char *ends)
{
    *at += strspn(*at, " \t");
    qk_field field = {.text = *at, .length = strcspn(*at, ends)};
    *at += field.length;
    while (field.length > 0 && strchr(" \t", field.text[field.length - 1]))
        field.length--;
    return field;
}

static bool is_word(qk_field field, const char *words)
{
    return qk_word_in(words, field.text, field.length);
}

/* Moves past the next line that is neither blank nor a comment, and returns it. */
static qk_text_cursor next_line(qk_text_cursor *cursor)
{
    while (*cursor->at) {
        const qk_text_cursor line = {cursor->at + strspn(cursor->at, " \t"), cursor->line++};
        cursor->at = qk_next_line(cursor->at);
        if (!strchr("#\r\n", *line.at))
            return line;
    }
    return (qk_text_cursor){0};
}

static tsf_header read_header(const char *text)
{
    static const char ends[] = " \t\r\n";
    tsf_header header = {.start = SIZE_MAX};
    for (qk_text_cursor cursor = {text, 1}, line;
         !header.data.at && (line = next_line(&cursor)).at && *line.at == '@';) {
        const qk_field tag = take_until(&line.at, ends), value = take_until(&line.at, ends);
        header.certain |= is_word(tag, "@frequency|@horizon");
        if (is_word(tag, "@data")) {
            header.data = cursor;
        } else if (is_word(tag, "@frequency")) {
            header.frequency = value;
            header.frequency_line = line.line;
        } else if (is_word(tag, "@attribute") && header.attributes++ < MOST_ATTRIBUTES) {
            header.names[header.attributes - 1] = value;
            if (is_word(take_until(&line.at, ends), "date"))
                header.start = qk_min(header.start, header.attributes - 1);
        }
    }
    return header;
}

bool qk_tsf_recognise(const char *text)
{
    tsf_header header = read_header(text);
    const char *line = header.data.at ? next_line(&header.data).at : NULL;
    size_t colons = 0;
    for (; line && !strchr(",\"'\r\n", *line); line++)
        colons += *line == ':';
    return header.attributes > 0 &&
           (header.certain || (colons >= header.attributes && header.start != 0));
}

/* "monthly", "half_hourly", "10_minutes" and the like. The step is 0 for any other word. */
static qk_schedule schedule_of(qk_field frequency)
{
    static const struct {
        const char *names;
        int seconds, months;
    } units[] = {{"secondly|second|seconds", 1, 0},  {"minutely|minute|minutes", QK_MINUTE, 0},
                 {"half_hourly", QK_HOUR / 2, 0},    {"hourly|hour|hours", QK_HOUR, 0},
                 {"daily|day|days", QK_DAY, 0},      {"weekly|week|weeks", 7 * QK_DAY, 0},
                 {"monthly|month|months", 0, 1},     {"quarterly|quarter|quarters", 0, 3},
                 {"yearly|annual|year|years", 0, 12}};
    const size_t digits = frequency.length ? strspn(frequency.text, "0123456789") : 0;
    const bool counted = digits > 0 && digits <= 4 && frequency.text[digits] == '_';
    const int count = counted ? (int)strtol(frequency.text, NULL, 10) : 1;
    if (counted)
        frequency = (qk_field){.text = frequency.text + digits + 1,
                               .length = frequency.length - digits - 1};
    for (size_t i = 0; frequency.length > 0 && i < QK_COUNT(units); i++)
        if (is_word(frequency, units[i].names))
            return (qk_schedule){
                .step = count * (units[i].seconds + 31.0 * QK_DAY * units[i].months),
                .monthly = {.every = count * units[i].months, .count = 1, .weekdays = 0x7F}};
    return (qk_schedule){0};
}

/* A row of attributes for each series; a place's number is where its values start in the text. */
static quark_status list_series(quark_series *list, const tsf_header *header, const char *text,
                                quark_error *error)
{
    size_t count = 0;
    for (qk_text_cursor cursor = header->data; cursor.at && next_line(&cursor).at;)
        count++;
    if (count == 0)
        return qk_bad_input(error, "it has no series after a line @data; check that it is whole");
    quark_status status = qk_series_check_size(count, header->attributes, error);
    if (status == QUARK_OK)
        status = qk_series_widen(list, header->attributes, error);
    if (status != QUARK_OK)
        return status;
    bool sound = (list->places = qk_alloc(count, sizeof *list->places)) != NULL;
    for (size_t c = 0; c < list->count; c++) {
        qk_column *column = &list->columns[c];
        const qk_field name = header->names[c];
        *column = (qk_column){.name = strndup(name.length ? name.text : "", name.length),
                              .role = c == header->start ? QK_ROLE_TIME : QK_ROLE_TEXT,
                              .texts = qk_alloc(count, sizeof *column->texts)};
        sound = sound && column->name && column->texts;
    }
    for (qk_text_cursor cursor = header->data; sound && list->rows < count; list->rows++) {
        qk_text_cursor line = next_line(&cursor);
        for (size_t c = 0; c < list->count; c++) {
            const qk_field field = take_until(&line.at, ":\r\n");
            if (*line.at++ != ':')
                return qk_bad_input(error,
                                    "line %zu lacks the attribute \"%s\" and its colon; "
                                    "check it against the @attribute lines",
                                    line.line, list->columns[c].name);
            qk_column_set_word(&list->columns[c], list->rows, field.text, field.length);
            sound = sound && !list->columns[c].words.failed;
        }
        list->places[list->rows] = (qk_row_origin){(uint32_t)line.line, (uint32_t)(line.at - text)};
    }
    return sound ? qk_names_make_unique(list, error) : qk_no_memory(error);
}

static void fill_stamps(qk_stamp *out, size_t rows, qk_stamp start, qk_schedule schedule)
{
    const qk_date date = {start.parts[0], start.parts[1], start.parts[2]};
    const qk_instant first = {(double)qk_date_to_day(date) * QK_DAY + start.clock, 0};
    if (schedule.monthly.every) {
        schedule.monthly.phase = (12 * date.year + date.month - 1) % schedule.monthly.every;
        schedule.monthly.days[0] =
            date.day == qk_days_in_month(date.year, date.month) ? 31 : date.day;
    }
    for (size_t row = 0; row < rows; row++) {
        const qk_instant instant = qk_schedule_advance(&schedule, first, (double)row);
        const qk_date day = qk_date_of_day(qk_day_of(instant));
        if (day.year > QK_LAST_YEAR)
            return;
        out[row] = (qk_stamp){.form = QK_STAMP_DATE,
                              .clock = qk_clock_of(instant),
                              .parts = {(int16_t)day.year, (int16_t)day.month, (int16_t)day.day}};
    }
}

static quark_status read_values(quark_series *series, const char *at, uint32_t line, bool dated,
                                const char *missing, quark_error *error)
{
    size_t rows = 1;
    for (const char *next = at; *(next += strcspn(next, ",:\r\n")) && strchr(",:", *next); next++) {
        if (*next == ':')
            return qk_bad_input(error,
                                "line %u has more colons than there are @attribute lines; "
                                "write times as 18-30-00",
                                line);
        rows += !strchr("\r\n", next[1]);
    }
    const quark_status status = qk_series_widen(series, 1U + dated, error);
    if (status != QUARK_OK)
        return status;
    qk_column *data = &series->columns[dated];
    if (dated)
        series->columns[0] = (qk_column){.name = strdup("time"),
                                         .named = true,
                                         .role = QK_ROLE_TIME,
                                         .stamps = qk_alloc(rows, sizeof(qk_stamp))};
    *data = (qk_column){
        .name = strdup("value"), .named = true, .values = qk_alloc(rows, sizeof(double))};
    series->places = qk_alloc(rows, sizeof *series->places);
    if (!series->places || !data->name || !data->values || !series->columns[0].name ||
        (dated && !series->columns[0].stamps))
        return qk_no_memory(error);
    for (series->rows = 0; series->rows < rows; series->rows++, at++) {
        const qk_field field = take_until(&at, ",\r\n");
        qk_mark mark;
        series->places[series->rows].line = line;
        if (qk_csv_cell_number(&data->values[series->rows], &mark, &field, false))
            continue;
        data->values[series->rows] = NAN;
        if (!qk_csv_cell_is_missing(&field, missing))
            qk_column_note_invalid(data, field.text, field.length, line);
    }
    return QUARK_OK;
}

static quark_status read_chosen(quark_series *series, const quark_series *list,
                                const tsf_header *header, const char *text, const char *missing,
                                quark_error *error)
{
    const qk_schedule schedule = schedule_of(header->frequency);
    const qk_row_origin place = list->places[0];
    const char *written =
        header->start == SIZE_MAX ? NULL : qk_column_word(&list->columns[header->start], 0);
    qk_stamp start = {0};
    if (written &&
        !(qk_stamp_parse(&start, written, strlen(written)) && start.form == QK_STAMP_DATE &&
          qk_date_is_real((qk_date){start.parts[0], start.parts[1], start.parts[2]})))
        return qk_bad_input(error, "line %u starts at no date; write it as 2020-01-31 18-30-00",
                            place.line);
    if (header->frequency.length > 0 && schedule.step == 0)
        qk_series_warn(series,
                       "line %zu: this frequency is not known, so the rows have no times; "
                       "write one such as daily or 10_minutes",
                       header->frequency_line);
    const bool dated = written && schedule.step > 0;
    const quark_status status =
        read_values(series, text + place.number, place.line, dated, missing, error);
    if (status == QUARK_OK && dated)
        fill_stamps(series->columns[0].stamps, series->rows, start, schedule);
    if (!dated)
        series->time.schedule = schedule;
    return status;
}

quark_status qk_tsf_read(quark_series *series, const char *text, const quark_read_options *options,
                         quark_error *error)
{
    const tsf_header header = read_header(text);
    if (header.attributes > MOST_ATTRIBUTES)
        return qk_over_limit(error, "it has more than %d attributes; keep fewer", MOST_ATTRIBUTES);
    series->origin.format = "tsf";
    quark_series *list = qk_series_new(series->source);
    quark_status status = list ? list_series(list, &header, text, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_select_apply(list, options->select, options->select_optional, error);
    if (status == QUARK_OK)
        status = qk_select_require_one_row(list, ", one to a line", error);
    if (status == QUARK_OK)
        status = read_chosen(series, list, &header, text, options->missing, error);
    quark_series_free(list);
    return status;
}
