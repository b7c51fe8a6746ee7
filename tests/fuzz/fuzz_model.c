/* Any bytes as a model: parsed, described, written back unchanged, and used if it is small. */
#include "fuzz.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "learn/model/model.h"
#include <quark/fit.h>

enum { ROWS = 12, MOST_INPUTS = 4, MOST_QUBITS = 4, MOST_FEATURES = 400 };

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void require_finite(quark_table *table)
{
    for (size_t i = 0; table && i < quark_table_rows(table); i++)
        require(isfinite(quark_table_values(table)[i * quark_table_columns(table) + 1]));
    quark_table_free(table);
}

static void use(const quark_model *model)
{
    const size_t inputs = model->bank.inputs;
    if (inputs > MOST_INPUTS || model->bank.qubits > MOST_QUBITS ||
        qk_bank_features(&model->bank) > MOST_FEATURES)
        return;
    double values[ROWS * MOST_INPUTS];
    for (size_t i = 0; i < ROWS * inputs; i++)
        values[i] = sin((double)(i * i));
    quark_series *series;
    quark_table *table;
    if (quark_series_create(&series, values, ROWS, inputs, (const char **)model->columns.names,
                            NULL) != QUARK_OK)
        return;
    (void)quark_features(&table, model, series, NULL, NULL, NULL);
    require_finite(table);
    quark_feature_options measured;
    quark_feature_options_init(&measured, sizeof measured);
    measured.window_shots = 64;
    (void)quark_features(&table, model, series, &measured, NULL, NULL);
    require_finite(table);
    (void)quark_predict(&table, model, series, NULL, NULL, NULL);
    require_finite(table);
    quark_forecast_options options;
    quark_forecast_options_init(&options, sizeof options);
    options.steps = 2;
    (void)quark_forecast(&table, model, series, &options, NULL, NULL);
    require_finite(table);
    quark_series_free(series);
}

static void write_back(const quark_model *model)
{
    qk_json first = {0}, second = {0};
    quark_model *again;
    qk_model_write(&first, model);
    require(qk_model_parse(&again, first.text.data, first.text.length, NULL) == QUARK_OK);
    qk_model_write(&second, again);
    require(strcmp(first.text.data, second.text.data) == 0);
    quark_model_free(again);
    qk_buffer_free(&first.text);
    qk_buffer_free(&second.text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    quark_error error;
    quark_model *model;
    if (qk_model_parse(&model, (const char *)data, size, &error) != QUARK_OK) {
        require(!model && error.message[0]);
        return 0;
    }
    quark_summary *summary;
    require(quark_model_describe(&summary, model, &error) == QUARK_OK);
    quark_summary_free(summary);
    write_back(model);
    use(model);
    quark_model_free(model);
    return 0;
}
