/* The model file, and the tables that a model makes of a series. */
#include "support.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "learn/model/simulate.h"

static quark_error error;

#define FIXTURE FIXTURE_DIR "/model-v1"

/* Columns of a CSV file that holds only a header and numbers; an empty cell is NaN. */
static void assert_table_is_file(const quark_table *table, const char *path, double tolerance)
{
    qk_buffer text = {0};
    assert_ok(qk_file_read(&text, path, "table", &error));
    const char *at = text.data;
    for (size_t column = 0; column < quark_table_columns(table); column++) {
        const size_t length = strcspn(at, ",\n");
        assert_int_equal(length, strlen(quark_table_name(table, column)));
        assert_memory_equal(at, quark_table_name(table, column), length);
        at += length + 1;
    }
    for (size_t i = 0; i < quark_table_rows(table) * quark_table_columns(table); i++, at++) {
        if (isnan(quark_table_values(table)[i]))
            assert_true(*at == ',' || *at == '\n');
        else
            assert_close(quark_table_values(table)[i], qk_number_parse(at, &at), tolerance);
    }
    assert_int_equal(at - text.data, text.length);
    qk_buffer_free(&text);
}

typedef struct {
    quark_model *model;
    quark_series *series;
} pair;

static pair load(const char *model, const char *series)
{
    pair p;
    assert_ok(quark_model_load(&p.model, model, &error));
    assert_ok(quark_series_read(&p.series, series, NULL, NULL, &error));
    return p;
}

static void release(pair p)
{
    quark_model_free(p.model);
    quark_series_free(p.series);
}

static void a_least_form_gives_features_but_no_predictions(void **state)
{
    (void)state;
    pair p = load(GOLDEN_DIR "/star.model.json", GOLDEN_DIR "/star.series.csv");
    assert_ok(quark_model_save(p.model, scratch_path("least.json"), &error));
    quark_model_free(p.model);
    assert_ok(quark_model_load(&p.model, scratch_path("least.json"), &error));
    quark_table *table;
    assert_ok(quark_features(&table, p.model, p.series, NULL, NULL, &error));
    assert_table_is_file(table, GOLDEN_DIR "/star.features.csv", 1e-10);
    quark_table_free(table);
    assert_refused(quark_predict(&table, p.model, p.series, NULL, NULL, &error), "quark fit");
    assert_refused(quark_forecast(&table, p.model, p.series, NULL, NULL, &error), "quark fit");
    assert_null(qk_model_caution(p.model));
    release(p);
}

/* Every later version must pass this with the same three files. */
static void a_model_of_version_1_predicts_as_it_did(void **state)
{
    (void)state;
    const pair p = load(FIXTURE ".json", FIXTURE ".series.csv");
    quark_table *table;
    assert_ok(quark_predict(&table, p.model, p.series, NULL, NULL, &error));
    assert_table_is_file(table, FIXTURE ".predictions.csv", 1e-9);
    assert_contains(qk_model_caution(p.model), "do not help");
    quark_table_free(table);
    release(p);
}

static void assert_same_tables(quark_table *first, quark_table *second)
{
    const size_t count = quark_table_rows(first) * quark_table_columns(first);
    assert_int_equal(count, quark_table_rows(second) * quark_table_columns(second));
    assert_memory_equal(quark_table_values(first), quark_table_values(second),
                        count * sizeof(double));
    quark_table_free(first);
    quark_table_free(second);
}

static void a_fitted_model_reloads_to_the_same_bits(void **state)
{
    (void)state;
    pair p;
    assert_ok(quark_series_read(&p.series, FIXTURE ".series.csv", NULL, NULL, &error));
    quark_fit_options options;
    quark_fit_options_init(&options, sizeof options);
    options.target = "level";
    options.window = 3;
    options.qubits = 2;
    options.shots = 300;
    assert_ok(quark_fit(&p.model, NULL, p.series, &options, NULL, &error));
    assert_ok(quark_model_save(p.model, scratch_path("fitted.json"), &error));
    quark_model *again;
    assert_ok(quark_model_load(&again, scratch_path("fitted.json"), &error));

    quark_table *first, *second;
    assert_ok(quark_predict(&first, p.model, p.series, NULL, NULL, &error));
    assert_ok(quark_predict(&second, again, p.series, NULL, NULL, &error));
    assert_same_tables(first, second);
    quark_forecast_options ahead;
    quark_forecast_options_init(&ahead, sizeof ahead);
    ahead.steps = 3;
    assert_ok(quark_forecast(&first, p.model, p.series, &ahead, NULL, &error));
    assert_ok(quark_forecast(&second, again, p.series, &ahead, NULL, &error));
    assert_same_tables(first, second);
    quark_model_free(again);
    release(p);
}

static quark_status load_changed(const char *from, const char *to)
{
    qk_buffer text = {0}, changed = {0};
    assert_ok(qk_file_read(&text, FIXTURE ".json", "model", &error));
    const char *at = strstr(text.data, from);
    assert_non_null(at);
    qk_buffer_append(&changed, text.data, (size_t)(at - text.data));
    qk_buffer_printf(&changed, "%s%s", to, at + strlen(from));
    quark_model *model;
    const quark_status status =
        quark_model_load(&model, scratch_file("changed.json", changed.data), &error);
    quark_model_free(model);
    qk_buffer_free(&text);
    qk_buffer_free(&changed);
    return status;
}

static void a_newer_version_is_refused_by_name(void **state)
{
    (void)state;
    assert_refused(load_changed("\"version\": 1", "\"version\": 7"), "format version 7");
    assert_contains(error.message, "changed.json");
    assert_contains(error.message, "upgrade");
    assert_ok(load_changed("\"stride\"", "\"a later addition\": [1], \"stride\""));
}

static void damage_is_refused_with_its_place(void **state)
{
    (void)state;
    const char *const cases[][3] = {
        {"quark-model", "other-model", "not a model"},
        {"\"version\": 1", "\"version\": \"1\"", "\"version\""},
        {"\"qubits\": 2", "\"qubits\": 2000000", "qubits"},
        {"\"window\": 3", "\"window\": 4", "\"path.weights\""},
        {"\"stride\": 1", "\"stride\": 0", "\"stride\""},
        {"\"target\": \"level\"", "\"target\": null", "\"target\""},
        {"\"planned\"", "\"guessed\"", "\"measurement.measure\""},
        {"\"slopes\": [", "\"slopes\": [1, ", "\"measurement.slopes\""},
        {"\"scatter\": ", "\"scatter\": -", "\"measurement.scatter\""},
        {"\"kind\": \"linear\"", "\"kind\": \"cubic\"", "\"path.kind\""},
        {"\"errors\": [", "\"errors\": [null, ", "\"forecast.errors\""},
        {"\"shocks\"", "\"shucks\"", "\"forecast.shocks\""},
        {"\"readout\"", "\"read out\"", "\"readout\""},
        {"\"centres\": \"", "\"centres\": \"AAAA", "\"centres\""}};
    for (size_t i = 0; i < QK_COUNT(cases); i++)
        assert_refused(load_changed(cases[i][0], cases[i][1]), cases[i][2]);
}

/* More windows than one block holds: the last is predicted as it is alone. */
static void long_series_are_predicted_in_blocks(void **state)
{
    (void)state;
    pair p;
    assert_ok(quark_model_load(&p.model, FIXTURE ".json", &error));
    const size_t rows = qk_block_rows(qk_bank_features(&p.model->bank)) + 10;
    double *values = qk_alloc(2 * rows, sizeof *values);
    assert_non_null(values);
    for (size_t i = 0; i < 2 * rows; i++)
        values[i] = (i % 2 ? 57 : 5) + 4 * sin((double)i);
    assert_ok(
        quark_series_create(&p.series, values, rows, 2, (const char *[]){"load", "level"}, &error));
    quark_feature_options options;
    quark_feature_options_init(&options, sizeof options);
    options.last = 1;
    quark_table *all, *one;
    assert_ok(quark_predict(&all, p.model, p.series, NULL, NULL, &error));
    assert_ok(quark_predict(&one, p.model, p.series, &options, NULL, &error));
    assert_int_equal(quark_table_rows(all), rows - 2);
    assert_close(quark_table_values(all)[3 * (rows - 3) + 1], quark_table_values(one)[1], 1e-9);
    quark_table_free(all);
    quark_table_free(one);
    free(values);
    release(p);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_least_form_gives_features_but_no_predictions),
        cmocka_unit_test(a_model_of_version_1_predicts_as_it_did),
        cmocka_unit_test(a_fitted_model_reloads_to_the_same_bits),
        cmocka_unit_test(a_newer_version_is_refused_by_name),
        cmocka_unit_test(damage_is_refused_with_its_place),
        cmocka_unit_test(long_series_are_predicted_in_blocks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
