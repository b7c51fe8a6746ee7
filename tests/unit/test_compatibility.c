/* A program compiled against the header of 0.1.0, and linked with today's library. */
#include "../fixtures/0.1.0/quark.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

const char *scratch_path(const char *name); /* support.h would bring today's header */

static quark_error error;

/* What such a program may hold in a struct's padding, from the end of its last field. */
#define SOIL(options, last)                                                                        \
    memset((char *)&(options).last + sizeof(options).last, 0xFF,                                   \
           (size_t)((char *)(&(options) + 1) - (char *)&(options).last) - sizeof(options).last)

static void succeeds(quark_status status)
{
    if (status != QUARK_OK)
        fail_msg("%s", error.message);
}

static quark_series *wave(void)
{
    double values[60];
    for (size_t i = 0; i < 60; i++)
        values[i] = sin(0.7 * (double)i) + 0.3 * cos(1.9 * (double)i);
    quark_series *series = NULL;
    succeeds(quark_series_create(&series, values, 60, 1, NULL, &error));
    return series;
}

static void the_pipeline_ignores_what_lies_in_padding(void **state)
{
    (void)state;
    quark_series *series = wave();
    const quark_context context = {.threads = 1}; /* 0.1.0 did not look at its size */
    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.qubits = fit.window = 2;
    fit.reservoirs = 1;
    fit.shots = 200;
    SOIL(fit, paper);
    quark_model *model = NULL;
    quark_summary *summary = NULL;
    succeeds(quark_fit(&model, &summary, series, &fit, &context, &error));
    assert_true(quark_summary_number(summary, "scores.model.nmse") < 1);
    assert_true(quark_summary_number(summary, "scores.esn.nmse") >= 0);
    quark_summary_free(summary);

    quark_feature_options features;
    quark_feature_options_init(&features, sizeof features);
    SOIL(features, measure);
    quark_table *table = NULL;
    succeeds(quark_features(&table, model, series, &features, &context, &error));
    assert_int_equal(quark_table_rows(table), 59);
    assert_int_equal(quark_table_columns(table), 1 + 15);
    quark_table_free(table);

    quark_qasm_options qasm;
    quark_qasm_options_init(&qasm, sizeof qasm);
    SOIL(qasm, fractional);
    char *text = NULL;
    succeeds(quark_qasm(&text, model, series, &qasm, &context, &error));
    assert_non_null(strstr(text, "OPENQASM 3"));
    quark_text_free(text);

    quark_run_options plan;
    quark_drive_options drive;
    quark_reading_options reading;
    quark_run_options_init(&plan, sizeof plan);
    quark_drive_options_init(&drive, sizeof drive);
    quark_reading_options_init(&reading, sizeof reading);
    plan.backend = "sim";
    plan.last = 3;
    SOIL(plan, calibrate);
    SOIL(drive, resend_unknown);
    SOIL(reading, mitigation);
    quark_run *run = NULL;
    succeeds(quark_run_create(&run, scratch_path("old.run"), model, series, &plan, &drive, &context,
                              &error));
    succeeds(quark_run_drive(run, &drive, &context, &error));
    succeeds(quark_run_predict(&table, model, run, &reading, &context, &error));
    assert_int_equal(quark_table_rows(table), 3);
    quark_table_free(table);
    quark_run_free(run);
    quark_model_free(model);
    quark_series_free(series);
}

static void refusals_keep_their_one_status(void **state)
{
    (void)state;
    quark_model *model = NULL;
    assert_int_equal(quark_model_load(&model, "/absent.json", &error), QUARK_ERROR_INPUT);
    assert_int_equal(error.status, QUARK_ERROR_INPUT);
    assert_non_null(strstr(error.message, "/absent.json"));
    assert_int_equal(quark_model_load(&model, FIXTURE_DIR "/symbols.txt", &error),
                     QUARK_ERROR_INPUT);

    quark_series *series = wave();
    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.qubits = 1001;
    assert_int_equal(quark_fit(&model, NULL, series, &fit, NULL, &error), QUARK_ERROR_INPUT);
    assert_int_equal(error.status, QUARK_ERROR_INPUT);
    quark_series_free(series);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pipeline_ignores_what_lies_in_padding),
        cmocka_unit_test(refusals_keep_their_one_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
