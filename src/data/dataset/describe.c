#include "data/dataset/describe.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/summary.h"
#include "data/dataset/windows.h"

static const struct {
    const char *key;
    const char *phrase;
} skipped_lines[QK_SKIPPED_KINDS] = {
    {"title", "title line"},   {"units", "subheading line"},  {"comment", "comment line"},
    {"blank", "blank line"},   {"header", "repeated header"}, {"note", "note line"},
    {"footer", "footer line"},
};

void qk_describe_skipped(qk_buffer *out, const quark_series *series, const char *lead)
{
    for (size_t kind = 0; kind < QK_SKIPPED_KINDS; kind++) {
        const size_t count = series->origin.skipped[kind];
        if (count > 0) {
            qk_buffer_printf(out, "%s%zu %s%s", lead, count, skipped_lines[kind].phrase,
                             qk_plural(count));
            lead = ", ";
        }
    }
}

static void describe_text(quark_summary *summary, const quark_series *series)
{
    const qk_origin *origin = &series->origin;
    const char *delimiter = origin->delimiter_name;
    bool decimal_comma = false;
    for (size_t c = 0; c < series->count; c++)
        decimal_comma |= series->columns[c].decimal_comma;
    const char *decimal = decimal_comma ? "comma" : "point";
    qk_buffer_printf(&summary->text, "Format:  %s text%s; delimiter %s; decimal %s; ",
                     origin->encoding, origin->gzip ? " in gzip" : "", delimiter, decimal);
    if (origin->header_line)
        qk_buffer_printf(&summary->text, "names on line %zu\n", origin->header_line);
    else
        qk_buffer_puts(&summary->text, "no header\n");
    const size_t before = summary->text.length;
    qk_describe_skipped(&summary->text, series, "Skipped: ");
    qk_buffer_puts(&summary->text, summary->text.length > before ? "\n" : "");

    qk_json_string(&summary->json, "encoding", origin->encoding);
    qk_json_string(&summary->json, "delimiter", delimiter);
    qk_json_string(&summary->json, "decimal", decimal);
    qk_json_number(&summary->json, "header_line",
                   origin->header_line ? (double)origin->header_line : NAN);
    qk_json_object(&summary->json, "skipped_lines");
    for (size_t kind = 0; kind < QK_SKIPPED_KINDS; kind++)
        qk_json_size(&summary->json, skipped_lines[kind].key, origin->skipped[kind]);
    qk_json_object_end(&summary->json);
}

static void describe_origin(quark_summary *summary, const quark_series *series)
{
    const qk_origin *origin = &series->origin;
    if (!origin->format)
        return;
    qk_json_string(&summary->json, "format", origin->format);
    qk_json_bool(&summary->json, "gzip", origin->gzip);
    if (strcmp(origin->format, "text") == 0)
        describe_text(summary, series);
    else if (strcmp(origin->format, "ts") == 0 || strcmp(origin->format, "arff") == 0)
        qk_buffer_printf(&summary->text, "Format:  .%s in %s%s\n", origin->format, origin->encoding,
                         origin->gzip ? " in gzip" : "");
    else if (strcmp(origin->format, "tsf") == 0)
        qk_buffer_printf(&summary->text, "Format:  .tsf%s; the series on line %zu\n",
                         origin->gzip ? " in gzip" : "", qk_series_line(series, 0));
    else
        qk_buffer_printf(&summary->text, "Format:  NumPy array of %s%s\n", origin->encoding,
                         origin->gzip ? " in gzip" : "");
}

static void describe_time(quark_summary *summary, const quark_series *series)
{
    const qk_timeline *time = &series->time;
    char first[QK_TIME_SIZE], last[QK_TIME_SIZE], step[QK_TIME_SIZE];
    if (!qk_series_time(first, series, 0) || !qk_series_time(last, series, series->rows - 1)) {
        qk_buffer_puts(&summary->text, "Time:    no time column; the first row is the oldest\n");
        qk_json_string(&summary->json, "time", NULL);
        return;
    }
    qk_step_format(step, &time->notation, &time->schedule);
    qk_buffer_printf(&summary->text, "Time:    %s to %s, in steps of %s; rows %s", first, last,
                     step, time->order);
    if (time->dates)
        qk_buffer_printf(&summary->text, "; dates %s", time->dates);
    qk_buffer_printf(&summary->text, "; %zu gap%s, %zu repeated\n", time->gaps,
                     qk_plural(time->gaps), time->repeats);
    if (time->absent > 0)
        qk_buffer_printf(&summary->text, "Absent:  %zu more row%s, taken as missing\n",
                         time->absent, qk_plural(time->absent));

    qk_json *json = &summary->json;
    qk_json_object(json, "time");
    qk_json_string(json, "column", series->columns[time->column].name);
    qk_json_string(json, "first", first);
    qk_json_string(json, "last", last);
    qk_json_string(json, "step", step);
    qk_json_string(json, "order", time->order);
    qk_json_string(json, "dates", time->dates);
    qk_json_size(json, "gaps", time->gaps);
    qk_json_size(json, "repeats", time->repeats);
    qk_json_size(json, "absent", time->absent);
    qk_json_object_end(json);
}

static void describe_seasons(quark_summary *summary, const quark_series *series)
{
    double seasons[QK_MAX_SEASONS];
    const size_t count = qk_series_seasons(seasons, series);
    qk_json_numbers(&summary->json, "seasons", seasons, count);
    for (size_t i = 0; i < count; i++)
        qk_buffer_printf(&summary->text, "%s%.6g%s", i ? " and " : "Seasons: ", seasons[i],
                         i + 1 < count ? "" : " rows, by the calendar\n");
}

static double mean_of(const qk_column *column, size_t rows)
{
    double mean = 0;
    for (size_t row = 0; row < rows; row++)
        if (!isnan(column->values[row]))
            mean += column->values[row] / (double)(rows - column->missing);
    return mean;
}

/* The name comes last, so that long and wide ones do not spoil the alignment. */
static void describe_column(quark_summary *summary, const quark_series *series, size_t index)
{
    const qk_column *column = &series->columns[index];
    qk_json *json = &summary->json;
    qk_json_object(json, NULL);
    qk_json_string(json, "name", column->name);
    qk_json_string(json, "role", qk_role_name(column->role));
    qk_buffer_printf(&summary->text, "%5zu  %-7s", index + 1, qk_role_name(column->role));
    if (column->values) {
        const double mean = mean_of(column, series->rows);
        qk_json_size(json, "missing", column->missing - series->time.absent);
        qk_json_size(json, "strays", column->invalid_count);
        qk_json_number(json, "min", column->least);
        qk_json_number(json, "mean", mean);
        qk_json_number(json, "max", column->most);
        qk_buffer_printf(&summary->text, " %8zu %12.6g %12.6g %12.6g",
                         column->missing - series->time.absent, column->least, mean, column->most);
    } else {
        qk_buffer_printf(&summary->text, "%48s", "");
    }
    qk_buffer_printf(&summary->text, "  %s", column->name);
    if (column->role == QK_ROLE_TEXT)
        qk_buffer_printf(&summary->text, " (such as \"%s\")", column->invalid[0].text);
    qk_buffer_puts(&summary->text, "\n");
    qk_json_object_end(json);
}

static void list_warnings(qk_json *json, const quark_series *series)
{
    qk_json_array(json, "warnings");
    for (const char *line = qk_buffer_text(&series->warnings), *end; (end = strchr(line, '\n'));
         line = end + 1) {
        char text[QK_WARNING_SIZE];
        qk_format(text, sizeof text, "%.*s", (int)(end - line), line);
        qk_json_string(json, NULL, text);
    }
    qk_json_array_end(json);
}

quark_status quark_series_describe(quark_summary **out, const quark_series *series,
                                   quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, series))
        return QUARK_ERROR_INPUT;
    quark_summary *summary = qk_summary_begin("series");
    if (!summary)
        return qk_no_memory(error);
    const size_t rows = series->rows - series->time.absent;
    if (series->sequences)
        qk_describe_sequences(summary, series);
    else
        qk_buffer_printf(&summary->text, "Series:  %zu row%s, %zu column%s\n", rows,
                         qk_plural(rows), series->count, qk_plural(series->count));
    qk_json_size(&summary->json, "rows", rows);
    describe_origin(summary, series);
    if (!series->sequences)
        describe_time(summary, series);
    describe_seasons(summary, series);
    qk_buffer_printf(&summary->text, "\n%5s  %-7s %8s %12s %12s %12s  %s\n", "#", "role", "missing",
                     "min", "mean", "max", "name");
    qk_json_array(&summary->json, "columns");
    for (size_t c = 0; c < series->count; c++)
        describe_column(summary, series, c);
    qk_json_array_end(&summary->json);
    list_warnings(&summary->json, series);
    return qk_summary_finish(out, summary, error);
}
