#include "paper/draw.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"

enum { INPUTS = 3, WINDOW = 25, STRIDE = 100 };

static void cut_windows(qk_draw *draw, const quark_table *series)
{
    qk_windows *windows = &draw->windows;
    for (size_t i = 0; i < windows->count; i++) {
        const double *rows = series->values + ((i + 1) * STRIDE - WINDOW) * series->columns;
        for (size_t t = 0; t < WINDOW; t++)
            memcpy(windows->values + (i * WINDOW + t) * INPUTS, rows + t * series->columns,
                   INPUTS * sizeof *rows);
        windows->ends[i] = (i + 1) * WINDOW - 1;
        const double *labels = rows + (WINDOW - 1) * series->columns + INPUTS;
        for (size_t task = 0; task < QK_TASKS; task++)
            draw->labels[task * windows->count + i] = labels[task];
    }
}

quark_status qk_draw_create(qk_draw *out, size_t training, size_t testing, uint64_t seed,
                            quark_error *error)
{
    const size_t count = training + testing;
    *out = (qk_draw){.seed = seed,
                     .windows = {.values = qk_alloc(count * WINDOW * INPUTS, sizeof(double)),
                                 .rows = count * WINDOW,
                                 .inputs = INPUTS,
                                 .window = WINDOW,
                                 .count = count,
                                 .ends = qk_alloc(count, sizeof(size_t)),
                                 .labels = qk_alloc(count, sizeof(double))},
                     .labels = qk_alloc(QK_TASKS * count, sizeof(double)),
                     .testing = testing};
    if (!out->windows.values || !out->windows.ends || !out->windows.labels || !out->labels)
        return qk_no_memory(error);
    quark_generate_options options;
    quark_generate_options_init(&options, sizeof options);
    options.rows = count * STRIDE;
    options.seed = seed;
    options.dimension = INPUTS;
    options.window = WINDOW;
    quark_table *series;
    const quark_status status = quark_generate(&series, "varma", &options, error);
    if (status != QUARK_OK)
        return status;
    cut_windows(out, series);
    quark_table_free(series);
    return QUARK_OK;
}

void qk_draw_free(qk_draw *draw)
{
    qk_windows_free(&draw->windows);
    free(draw->labels);
}

qk_bank_recipe qk_draw_recipe(const qk_draw *draw)
{
    return (qk_bank_recipe){.window = WINDOW,
                            .qubits = 5,
                            .inputs = INPUTS,
                            .locality = 2,
                            .count = 3,
                            .topology = "ring",
                            .gain = 1,
                            .spread = QK_PI,
                            .seed = draw->seed};
}

quark_status qk_portion_take(qk_portion *out, const qk_draw *draw, size_t training, bool with_test,
                             quark_error *error)
{
    const size_t count = training + (with_test ? draw->testing : 0);
    *out = (qk_portion){draw->windows, qk_alloc(QK_TASKS * count, sizeof(double))};
    out->windows.count = count;
    out->windows.ends = qk_alloc(count, sizeof(size_t));
    if (!out->labels || !out->windows.ends)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++) {
        const size_t from = i < training ? i : draw->windows.count - (count - i);
        out->windows.ends[i] = draw->windows.ends[from];
        for (size_t task = 0; task < QK_TASKS; task++)
            out->labels[task * count + i] = draw->labels[task * draw->windows.count + from];
    }
    return QUARK_OK;
}

void qk_portion_free(qk_portion *portion)
{
    free(portion->windows.ends);
    free(portion->labels);
}
