/* External runs through the public interface, with circuits and counts in memory. */
#include "base/summary.h"
#include "support.h"
#include <stdio.h>

static quark_error error;

/* Eight circuits of three bits and ten shots. */
static quark_run *plan(const char *name)
{
    quark_model *model = NULL;
    quark_series *series = NULL;
    quark_run *run = NULL;
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "external";
    options.last = 1;
    options.shots = 40;
    assert_ok(quark_model_load(&model, GOLDEN_DIR "/ladder.model.json", &error));
    assert_ok(quark_series_read(&series, GOLDEN_DIR "/ladder.series.csv", NULL, NULL, &error));
    assert_ok(
        quark_run_create(&run, scratch_path(name), model, series, &options, NULL, NULL, &error));
    quark_series_free(series);
    quark_model_free(model);
    return run;
}

static quark_summary *pending(quark_run *run, size_t limit, bool resend_unknown)
{
    quark_summary *summary = NULL;
    quark_export_options options;
    quark_export_options_init(&options, sizeof options);
    options.limit = limit;
    options.resend_unknown = resend_unknown;
    assert_ok(quark_run_export(&summary, run, NULL, &options, NULL, &error));
    return summary;
}

static const cJSON *item(const quark_summary *summary, const char *list, int index)
{
    return cJSON_GetArrayItem(qk_json_at(summary->parsed, list), index);
}

static const char *name_of(const quark_summary *summary, int index)
{
    return qk_json_string_at(item(summary, "circuits", index), "name");
}

static void assert_pending(quark_run *run, bool resend_unknown, int circuits, int jobs)
{
    quark_summary *summary = pending(run, 0, resend_unknown);
    assert_int_equal(cJSON_GetArraySize(qk_json_at(summary->parsed, "circuits")), circuits);
    assert_int_equal(cJSON_GetArraySize(qk_json_at(summary->parsed, "jobs")), jobs);
    quark_summary_free(summary);
}

static quark_status give(quark_run *run, const char *name, const char *counts, quark_source source)
{
    char text[200];
    quark_summary *summary = NULL;
    quark_import_options options;
    quark_import_options_init(&options, sizeof options);
    options.source = source;
    snprintf(text, sizeof text, "{\"%s\": %s}", name, counts);
    const quark_status status =
        quark_run_import_text(&summary, run, text, strlen(text), &options, NULL, &error);
    quark_summary_free(summary);
    return status;
}

static void circuits_go_out_in_batches_and_counts_come_in(void **state)
{
    (void)state;
    quark_run *run = plan("batches.run");
    for (int left = 8; left > 0; left -= 4) {
        quark_summary *batch = pending(run, 4, false);
        assert_close(quark_summary_number(batch, "remaining"), left - 4, 0);
        assert_contains(qk_json_string_at(item(batch, "circuits", 0), "qasm"), "OPENQASM 3.0;");
        assert_refused(give(run, name_of(batch, 0), "{\"01\": 10}", 0), "width");
        for (int i = 0; i < 4; i++)
            assert_ok(give(run, name_of(batch, i), "{\"001\": 10}", 0));
        quark_summary_free(batch);
    }
    quark_table *table = NULL;
    assert_ok(quark_run_features(&table, NULL, run, NULL, NULL, &error));
    assert_close(quark_table_values(table)[quark_table_find(table, "r1_d3_X0")], -1, 0);
    assert_close(quark_table_values(table)[quark_table_find(table, "r1_d3_X2")], 1, 0);
    quark_table_free(table);
    quark_run_free(run);
}

static void a_recorded_job_outlives_the_process_and_is_not_sent_again(void **state)
{
    (void)state;
    quark_run *run = plan("jobs.run");
    quark_summary *all = pending(run, 0, false);
    char names[200];
    snprintf(names, sizeof names, "%s,%s", name_of(all, 5), name_of(all, 2));
    assert_ok(quark_run_record_job(run, "unsent", names, &error));
    assert_ok(quark_run_record_job(run, "arn:7", names, &error));
    assert_ok(quark_run_record_job(run, "failed", name_of(all, 0), &error));
    assert_refused(quark_run_record_job(run, "other", "mine", &error), "not the name");
    assert_refused(quark_run_record_job(run, "other", "q00000000_000001", &error), "another run");
    quark_run_free(run);

    assert_ok(quark_run_open(&run, scratch_path("jobs.run"), &error));
    assert_pending(run, false, 5, 2);
    assert_pending(run, true, 8, 2);
    assert_ok(quark_run_record_job(run, "failed", NULL, &error));
    assert_ok(give(run, name_of(all, 5), "[\"001\"]", 0));
    quark_summary *now = pending(run, 0, false);
    assert_string_equal(qk_json_string_at(item(now, "jobs", 0), "id"), "arn:7");
    const cJSON *held = qk_json_at(item(now, "jobs", 0), "circuits");
    assert_string_equal(cJSON_GetStringValue(cJSON_GetArrayItem(held, 0)), name_of(all, 5));
    assert_string_equal(cJSON_GetStringValue(cJSON_GetArrayItem(held, 1)), name_of(all, 2));
    quark_summary_free(now);
    assert_ok(give(run, name_of(all, 2), "[\"001\"]", 0));
    assert_pending(run, false, 6, 0);

    /* Its counts can be fetched again, so the job owes them once more. */
    assert_ok(quark_run_undo_import(&now, run, "last", &error));
    assert_pending(run, false, 6, 1);
    quark_summary_free(now);
    quark_summary_free(all);
    quark_run_free(run);
}

static void a_simulator_among_the_sources_is_said(void **state)
{
    (void)state;
    quark_run *run = plan("sources.run");
    quark_summary *all = pending(run, 0, false), *summary = NULL;
    assert_ok(give(run, name_of(all, 0), "[1]", QUARK_SOURCE_HARDWARE));
    assert_ok(give(run, name_of(all, 1), "[1]", QUARK_SOURCE_SIMULATOR));
    assert_ok(quark_run_describe(&summary, run, &error));
    assert_contains(quark_summary_text(summary), "several sources, a simulator among them");
    assert_true(isnan(quark_summary_number(summary, "simulated")));
    assert_refused(give(run, name_of(all, 2), "[1]", (quark_source)3), "--source");
    quark_summary_free(summary);
    quark_summary_free(all);
    quark_run_free(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(circuits_go_out_in_batches_and_counts_come_in),
        cmocka_unit_test(a_recorded_job_outlives_the_process_and_is_not_sent_again),
        cmocka_unit_test(a_simulator_among_the_sources_is_said),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
