/* The feature table of a series. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/options.h"
#include "base/table.h"
#include "model/model.h"
#include "reservoir/features.h"
#include "shadows/sample.h"

static const quark_feature_options defaults = {.size = sizeof defaults};

void quark_feature_options_init(quark_feature_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static void number_rows(quark_table *table, const qk_windows *windows)
{
    table->numbered = true;
    for (size_t i = 0; i < table->rows; i++)
        table->values[i * table->columns] = (double)(windows->ends[i] + 1);
}

static quark_table *blank_feature_table(const qk_bank *bank, size_t rows)
{
    quark_table *table = qk_table_create(rows, 1 + qk_bank_features(bank), NULL);
    bool named = table && qk_table_set_name(table, 0, "row");
    for (size_t i = 0; named && i < qk_bank_features(bank); i++) {
        char name[QK_FEATURE_NAME_SIZE];
        qk_feature_name(name, bank, i);
        named = qk_table_set_name(table, 1 + i, name);
    }
    if (named)
        return table;
    quark_table_free(table);
    return NULL;
}

quark_table *qk_feature_table(const qk_bank *bank, const qk_windows *windows)
{
    quark_table *table = blank_feature_table(bank, windows->count);
    if (table)
        number_rows(table, windows);
    return table;
}

quark_table *qk_prediction_table(const qk_windows *windows, const double *predictions)
{
    static const char *const names[] = {"row", "prediction", "actual"};
    bool labelled = false;
    for (size_t i = 0; windows->labels && i < windows->count; i++)
        labelled = labelled || !isnan(windows->labels[i]);
    quark_table *table = qk_table_create(windows->count, labelled ? 3 : 2, names);
    if (!table)
        return NULL;
    number_rows(table, windows);
    for (size_t i = 0; i < windows->count; i++) {
        table->values[i * table->columns + 1] = predictions[i];
        if (labelled)
            table->values[i * table->columns + 2] = windows->labels[i];
    }
    return table;
}

static qk_scheme scheme_for(const quark_model *model, const quark_feature_options *options)
{
    qk_scheme scheme = {.shots = options->shots, .seed = options->seed};
    scheme.measure = options->measure ? options->measure : model->scheme.measure;
    scheme.measure = scheme.measure ? scheme.measure : QUARK_MEASURE_PLANNED;
    scheme.circuits = options->circuits;
    return scheme;
}

/* The features were computed back to back at the start of the table. Moves each row to its place
 * after the row number, last row first, so that no second matrix is needed. */
static void make_room_for_numbers(quark_table *table)
{
    const size_t width = table->columns - 1;
    for (size_t i = table->rows; i-- > 0;)
        memmove(table->values + i * table->columns + 1, table->values + i * width,
                width * sizeof(double));
}

quark_status quark_features(quark_table **out, const quark_model *model, const quark_series *series,
                            const quark_feature_options *options, const quark_context *context,
                            quark_error *error)
{
    *out = NULL;
    quark_feature_options full = defaults;
    qk_windows windows = {0};
    quark_table *table = NULL;
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status == QUARK_OK)
        status = qk_model_windows(&windows, model, series, full.stride, full.last, context, error);
    if (status == QUARK_OK)
        status = qk_memory_check(
            (double)windows.count * (double)qk_bank_features(&model->bank) * sizeof(double),
            "the feature table", "take fewer windows with --stride or --last", error);
    if (status == QUARK_OK && !(table = blank_feature_table(&model->bank, windows.count)))
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        const qk_scheme scheme = scheme_for(model, &full);
        status = scheme.shots
                     ? qk_features_measure(table->values, &model->bank, &windows, &scheme, NULL,
                                           context, error)
                     : qk_features_exact(table->values, &model->bank, &windows, context, error);
    }
    if (status == QUARK_OK) {
        make_room_for_numbers(table);
        number_rows(table, &windows);
        *out = table;
    } else {
        quark_table_free(table);
    }
    qk_windows_free(&windows);
    return status;
}
