/* The feature and prediction tables of a series. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/table.h"
#include "learn/model/simulate.h"

static const quark_feature_options defaults = {.size = sizeof defaults};

void quark_feature_options_init(quark_feature_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static void number_rows(quark_table *table, const qk_windows *windows)
{
    table->numbered = true;
    for (size_t i = 0; i < table->rows; i++)
        table->values[i * table->columns] = (double)qk_window_number(windows, i);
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

static bool name_column(quark_table *table, size_t column, const char *stem, const char *suffix)
{
    qk_buffer name = {0};
    qk_buffer_printf(&name, "%s%s%s", stem, suffix ? "_" : "", suffix ? suffix : "");
    const bool named = !name.failed && qk_table_set_name(table, column, name.data);
    qk_buffer_free(&name);
    return named;
}

bool qk_table_name_target(quark_table *table, size_t column, const char *stem,
                          const qk_columns *columns, size_t target)
{
    return name_column(table, column, stem,
                       columns->targets.count ? columns->targets.items[target] : NULL);
}

bool qk_table_show_classes(quark_table *table, size_t from, size_t to, const qk_columns *columns,
                           const qk_windows *windows)
{
    table->text_from = from;
    table->text_to = to;
    bool sound = qk_strings_copy(&table->texts, &columns->classes);
    for (size_t i = 0; sound && i < windows->unseen.count; i++)
        sound = qk_strings_add(&table->texts, windows->unseen.items[i], SIZE_MAX);
    return sound;
}

/* Columns: row, a prediction for each target, its label if any is known, then the classes' scores.
 */
quark_table *qk_prediction_table(const qk_columns *columns, const qk_windows *windows,
                                 const double *predictions)
{
    const size_t targets = qk_columns_targets(columns), classes = columns->classes.count;
    size_t labels = 0;
    for (size_t i = 0; windows->labels && i < windows->count * targets; i++)
        if (!isnan(qk_window_label(windows, i / targets, i % targets)))
            labels = targets;
    const size_t scores_at = 1 + targets + labels;
    quark_table *table = qk_table_create(windows->count, scores_at + classes, NULL);
    bool named = table && qk_table_set_name(table, 0, "row") &&
                 (!classes || qk_table_show_classes(table, 1, scores_at, columns, windows));
    for (size_t c = 0; named && c < targets + labels; c++)
        named = qk_table_name_target(table, 1 + c, c < targets ? "prediction" : "actual", columns,
                                     c < targets ? c : c - targets);
    for (size_t c = 0; named && c < classes; c++)
        named = name_column(table, scores_at + c, "score", columns->classes.items[c]);
    if (!named) {
        quark_table_free(table);
        return NULL;
    }
    number_rows(table, windows);
    for (size_t i = 0; i < windows->count; i++) {
        const double *outputs = predictions + i * qk_columns_outputs(columns);
        double *row = table->values + i * table->columns;
        for (size_t t = 0; t < targets; t++)
            row[1 + t] = classes ? (double)qk_best_class(outputs, classes) : outputs[t];
        for (size_t t = 0; t < labels; t++)
            row[1 + targets + t] = qk_window_label(windows, i, t);
        memcpy(row + scores_at, outputs, classes * sizeof *row);
    }
    return table;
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

static quark_status fill_features(quark_table **out, const quark_model *model,
                                  const qk_simulation *simulation, const qk_windows *windows,
                                  const quark_context *context, quark_error *error)
{
    const double bytes =
        (double)windows->count * (double)qk_bank_features(&model->bank) * sizeof(double);
    quark_status status = qk_memory_check(bytes, "the feature table",
                                          "take fewer windows with --stride or --last", error);
    if (status != QUARK_OK)
        return status;
    quark_table *table = blank_feature_table(&model->bank, windows->count);
    if (!table)
        return qk_no_memory(error);
    status = qk_simulation_read(table->values, simulation, &model->bank, windows, context, error);
    if (status != QUARK_OK) {
        quark_table_free(table);
        return status;
    }
    make_room_for_numbers(table);
    number_rows(table, windows);
    *out = table;
    return QUARK_OK;
}

static quark_status fill_predictions(quark_table **out, const quark_model *model,
                                     const qk_simulation *simulation, const qk_windows *windows,
                                     const quark_context *context, quark_error *error)
{
    if (model->predictor.readout && model->training.mitigation && simulation->device)
        return qk_bad_input(
            error,
            "the model was trained on mitigated features, and those of --device are not; predict "
            "from a run made with --backend sim and that device, which is mitigated alike");
    char source[QK_SOURCE_SIZE + 32], name[QK_SOURCE_SIZE];
    qk_simulation_name(name, simulation, &model->bank);
    qk_format(source, sizeof source, "simulated here (%s)", name);
    qk_model_say_source(model, source, context);
    if (model->predictor.readout && model->response.slopes && qk_simulation_is_exact(simulation))
        qk_say(context, QUARK_LEVEL_INFO,
               "The model was fitted on noisy features (%s). These predictions use their average, "
               "free of shot noise; %s N adds it.",
               model->training.source,
               qk_bank_is_ladder(&model->bank) ? "--window-shots" : "--shots");
    qk_model_warn_of_noise(model, &simulation->scheme, context);
    double *predictions =
        qk_alloc(windows->count, qk_predictor_outputs(&model->predictor) * sizeof *predictions);
    if (!predictions)
        return qk_no_memory(error);
    quark_status status =
        qk_model_simulate(predictions, model, simulation, windows, context, error);
    if (status == QUARK_OK && !(*out = qk_prediction_table(&model->columns, windows, predictions)))
        status = qk_no_memory(error);
    free(predictions);
    return status;
}

typedef quark_status (*table_maker)(quark_table **out, const quark_model *model,
                                    const qk_simulation *simulation, const qk_windows *windows,
                                    const quark_context *context, quark_error *error);

static quark_status tabulate(quark_table **out, table_maker make, const quark_model *model,
                             const quark_series *series, const quark_feature_options *options,
                             const quark_context *context, quark_error *error)
{
    quark_feature_options full = defaults;
    qk_simulation simulation = {0};
    qk_windows windows = {0};
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status == QUARK_OK)
        status = qk_simulation_open(&simulation, model, &full, context, error);
    if (status == QUARK_OK)
        status = qk_model_windows(&windows, model, series, full.stride, full.last, context, error);
    if (status == QUARK_OK)
        status = make(out, model, &simulation, &windows, context, error);
    qk_windows_free(&windows);
    qk_device_free(simulation.device);
    return status;
}

quark_status quark_features(quark_table **out, const quark_model *model, const quark_series *series,
                            const quark_feature_options *options, const quark_context *context,
                            quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    return tabulate(out, fill_features, model, series, options, context, error);
}

quark_status quark_predict(quark_table **out, const quark_model *model, const quark_series *series,
                           const quark_feature_options *options, const quark_context *context,
                           quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    const quark_status status = qk_model_check_fitted(model, error);
    if (status != QUARK_OK)
        return status;
    return tabulate(out, fill_predictions, model, series, options, context, error);
}
