/* Any bytes as a data file: read, described, continued in time, and cut into finite windows. */
#include "fuzz.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
#include "data/dataset/series.h"
#include "data/dataset/windows.h"

/* The length picks the options, so that the seeds stay ordinary files. */
static quark_read_options options_for(size_t size)
{
    static const quark_read_options choices[] = {{.missing = "-200,x", .decimal = "comma"},
                                                 {.header = "yes", .dates = "day-first"},
                                                 {.header = "no", .delimiter = "space"},
                                                 {.encoding = "shift_jis", .delimiter = ":"},
                                                 {.select = "1=a"},
                                                 {.select = "a"},
                                                 {.select = "all"}};
    quark_read_options options = size % 16 < 7 ? choices[size % 16] : (quark_read_options){0};
    options.size = sizeof options;
    return options;
}

static void use(const quark_series *series, const char *target)
{
    quark_error error;
    qk_buffer understood = {0};
    qk_columns columns;
    qk_windows windows = {0};
    const qk_cut cut = {.window = 2, .stride = 1, .labelled = true};
    const qk_column_request request = {.target = target, .horizon = 1, .held_out = 2};
    if (qk_columns_choose(&columns, &understood, series, &request, NULL, &error) == QUARK_OK &&
        qk_windows_cut(&windows, series, &columns, &cut, NULL, &error) == QUARK_OK)
        qk_windows_fit_scaling(&windows, &columns, windows.count / 2);
    for (size_t i = 0; i < windows.rows * windows.inputs; i++)
        if (!isfinite(windows.values[i]))
            abort();
    qk_windows_free(&windows);
    qk_columns_free(&columns);
    qk_buffer_free(&understood);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *file = tmpfile();
    if (!file || pwrite(fileno(file), data, size, 0) != (ssize_t)size)
        abort();
    char path[QK_NUMBER_SIZE];
    qk_format(path, sizeof path, "/dev/fd/%d", fileno(file));
    const quark_read_options options = options_for(size);
    quark_series *series;
    quark_summary *summary;
    quark_error error;
    if (quark_series_read(&series, path, &options, NULL, &error) == QUARK_OK) {
        if (quark_series_describe(&summary, series, &error) != QUARK_OK)
            abort();
        char stamp[QK_TIME_SIZE];
        for (size_t ahead = 1; ahead < 1000000000; ahead *= 100)
            qk_series_time(stamp, series, series->rows + ahead);
        use(series, NULL);
        use(series, "2");
        quark_summary_free(summary);
        quark_series_free(series);
    }
    fclose(file);
    return 0;
}
