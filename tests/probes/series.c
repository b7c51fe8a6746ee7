/* probe_series [--select=TEXT] FILE...: for each file, a line of JSON with everything that was read
 * from it. */
#include <stdio.h>
#include <string.h>

#include "data/dataset/series.h"
#include "data/dataset/windows.h"

enum { FUTURE_STAMPS = 3 };

static void write_series(qk_json *json, const quark_series *series)
{
    char stamp[QK_TIME_SIZE];
    qk_json_array(json, "stamps");
    for (size_t row = 0; row < series->rows + FUTURE_STAMPS && qk_series_time(stamp, series, row);
         row++)
        qk_json_string(json, NULL, stamp);
    qk_json_array_end(json);
    qk_json_object(json, "data");
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].role == QK_ROLE_NUMBER)
            qk_json_numbers(json, series->columns[c].name, series->columns[c].values, series->rows);
    qk_json_object_end(json);
    double seasons[QK_MAX_SEASONS];
    qk_json_numbers(json, "seasons", seasons, qk_series_seasons(seasons, series));
    qk_json_array(json, "lines");
    for (size_t row = 0; row < series->rows; row++)
        qk_json_size(json, NULL, qk_series_line(series, row));
    qk_json_array_end(json);
    qk_json_string(json, "warnings", qk_buffer_text(&series->warnings));
}

int main(int count, char **paths)
{
    quark_read_options options;
    quark_read_options_init(&options, sizeof options);
    if (count > 1 && strncmp(paths[1], "--select=", strlen("--select=")) == 0)
        options.select = strchr(paths[1], '=') + 1;
    for (int i = options.select ? 2 : 1; i < count; i++) {
        quark_series *series;
        quark_error error;
        qk_json json = {.compact = true};
        qk_json_object(&json, NULL);
        if (quark_series_read(&series, paths[i], &options, NULL, &error) == QUARK_OK)
            write_series(&json, series);
        else
            qk_json_string(&json, "error", error.message);
        qk_json_object_end(&json);
        puts(qk_buffer_text(&json.text));
        qk_buffer_free(&json.text);
        quark_series_free(series);
    }
    return 0;
}
