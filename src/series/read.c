/* Reading comma-separated numbers under a header. */
#include <math.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/summary.h"
#include "series/series.h"
#include "series/windows.h"

static const quark_read_options defaults = {.size = sizeof defaults};

void quark_read_options_init(quark_read_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

bool qk_series_time(char text[QK_TIME_SIZE], const quark_series *series, size_t row)
{
    (void)series, (void)row;
    text[0] = '\0';
    return false;
}

quark_status quark_series_describe(quark_summary **out, const quark_series *series,
                                   quark_error *error)
{
    quark_summary *summary = qk_summary_begin("series");
    if (!summary)
        return qk_no_memory(error);
    qk_buffer_printf(&summary->text, "%zu rows\n", series->rows);
    qk_json_size(&summary->json, "rows", series->rows);
    return qk_summary_finish(out, summary, error);
}

quark_status quark_series_read(quark_series **out, const char *path,
                               const quark_read_options *options, const quark_context *context,
                               quark_error *error)
{
    (void)options, (void)context;
    *out = NULL;
    qk_buffer text = {0};
    quark_status status = qk_file_read(&text, strcmp(path, "-") ? path : "/dev/stdin", "data file", error);
    if (status != QUARK_OK || !text.length)
        return status != QUARK_OK ? status : qk_bad_input(error, "%s is empty", path);
    const char *names[256];
    size_t columns = 0, rows = 0, lines = 1;
    for (size_t i = 0; i < text.length; i++)
        lines += text.data[i] == '\n';
    char *rest = text.data;
    for (char *line = strsep(&rest, "\r\n"); line && columns < 256;) {
        char *name = strsep(&line, ",");
        name += *name == '"';
        names[columns++] = strsep(&name, "\"");
    }
    double *values = qk_alloc(lines * columns, sizeof *values);
    while (values && rest && rows < lines) {
        char *line = strsep(&rest, "\r\n");
        if (!*line)
            continue;
        for (size_t c = 0; c < columns; c++) {
            const char *cell = line ? strsep(&line, ",") : "", *end;
            const double value = qk_number_parse(cell, &end);
            values[rows * columns + c] = end == cell || *end ? NAN : value;
        }
        rows++;
    }
    status = quark_series_create(out, values, rows, columns, names, error);
    free(values);
    qk_buffer_free(&text);
    return status;
}
