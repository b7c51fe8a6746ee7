/* Any bytes as a data set, or as its labels: read, described, and cut into finite windows. */
#include "fuzz.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
#include "data/dataset/columns.h"
#include "data/dataset/sequences.h"

static void cut(const quark_series *series, qk_transform transform)
{
    quark_error error;
    qk_columns columns = {0};
    qk_windows windows = {0};
    quark_status status = qk_columns_choose_channels(&columns, series, NULL, NULL, &error);
    columns.transform = transform;
    if (status == QUARK_OK && series->sequences->categorical)
        status = qk_sequences_classes(&columns.classes, series->sequences, &error);
    if (status == QUARK_OK && qk_windows_cut(&windows, series, &columns, &(qk_cut){.window = 3},
                                             NULL, &error) == QUARK_OK)
        qk_windows_scale_sequences(&windows, &columns);
    for (size_t i = 0; i < windows.rows * windows.inputs; i++)
        if (!isfinite(windows.values[i]))
            abort();
    qk_windows_free(&windows);
    qk_columns_free(&columns);
}

static void use(const char *bytes, size_t size, quark_read_options options)
{
    quark_series *series;
    quark_summary *summary;
    quark_error error;
    options.size = sizeof options;
    if (quark_series_parse(&series, bytes, size, &options, NULL, &error) != QUARK_OK)
        return;
    if (quark_series_describe(&summary, series, &error) != QUARK_OK)
        abort();
    if (series->sequences)
        cut(series, (qk_transform)(size % QK_TRANSFORMS));
    quark_summary_free(summary);
    quark_series_free(series);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* The length picks the options, so that the seeds stay ordinary files. */
    static const quark_read_options choices[] = {{.layout = "rows", .missing = "-1"},
                                                 {.id = "1", .target = "2,3"},
                                                 {.layout = "channels-first", .id = "1"},
                                                 {.layout = "sequences"},
                                                 {0}};
    use(size ? (const char *)data : "", size, choices[size % 8 < 4 ? size % 8 : 4]);

    FILE *file = tmpfile();
    if (!file || pwrite(fileno(file), data, size, 0) != (ssize_t)size)
        abort();
    char path[QK_NUMBER_SIZE];
    qk_format(path, sizeof path, "/dev/fd/%d", fileno(file));
    static const char three[] = "@classLabel false\n@data\n1,2\n3,4\n5,6\n";
    use(three, sizeof three - 1, (quark_read_options){.labels = path});
    fclose(file);
    return 0;
}
