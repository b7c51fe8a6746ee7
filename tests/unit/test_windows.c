/* Choosing columns, cutting windows and scaling them. */
#include "support.h"

#include "data/dataset/windows.h"

typedef struct {
    quark_series *series;
    qk_columns columns;
    qk_windows windows;
    qk_buffer said; /* what was understood, and every warning */
    quark_context context;
} fixture;

static quark_error error;

static void collect(quark_level level, const char *text, void *said)
{
    (void)level;
    qk_buffer_puts(said, text);
}

static int set_up(void **state)
{
    static fixture f;
    f = (fixture){.context = {.size = sizeof f.context, .message = collect, .user = &f.said}};
    *state = &f;
    return 0;
}

static int tear_down(void **state)
{
    fixture *f = *state;
    quark_series_free(f->series);
    qk_columns_free(&f->columns);
    qk_windows_free(&f->windows);
    qk_buffer_free(&f->said);
    return 0;
}

static void load(fixture *f, const char *text)
{
    quark_series_free(f->series);
    assert_ok(quark_series_read(&f->series, scratch_file("data.csv", text), NULL, NULL, &error));
}

static quark_status choose(fixture *f, const char *target, const char *inputs, size_t horizon)
{
    qk_columns_free(&f->columns);
    const qk_column_request request = {target, inputs, horizon, .held_out = 0};
    return qk_columns_choose(&f->columns, &f->said, f->series, &request, &f->context, &error);
}

static quark_status cut(fixture *f, qk_cut how)
{
    qk_windows_free(&f->windows);
    return qk_windows_cut(&f->windows, f->series, &f->columns, &how, &f->context, &error);
}

static void takes_only_data_by_default(void **state)
{
    fixture *f = *state;
    load(f, "id,year,site,flat,rare,\"a, b\",c\n1,2001,x,5,,3,9\n2,2002,x,5,1,1,2\n"
            "3,2003,y,5,,4,6\n4,2004,y,5,,1,5\n5,2005,y,5,2,5,3\n");
    assert_refused(choose(f, NULL, NULL, 1), "--target");
    assert_refused(choose(f, "d", NULL, 1), "\"a, b\", c");
    assert_refused(choose(f, "site", NULL, 1), "text");
    assert_refused(choose(f, "8", NULL, 1), "1 to 7");
    assert_refused(choose(f, "c", "c,flat", 0), "own input");
    assert_refused(choose(f, "c", "c,7", 1), "twice");

    assert_ok(choose(f, "C", NULL, 1));
    assert_int_equal(f->columns.inputs, 2);
    assert_int_equal(f->columns.target_input, 1);
    assert_contains(
        f->said.data,
        "id (counter), year (time), site (text), flat (constant), rare (mostly missing)");
    assert_ok(choose(f, "7", NULL, 0));
    assert_int_equal(f->columns.inputs, 1);
    assert_int_equal(f->columns.target_input, SIZE_MAX);
    assert_ok(choose(f, "c", "c, A, B,2", 1));
    assert_string_equal(f->columns.names[1], "a, b");
    assert_string_equal(f->columns.names[2], "year");
}

static void accents_match_composed_or_not(void **state)
{
    fixture *f = *state;
    load(f, "Tempe\u0301rature,Z\u030Cd\u030Ca\u0301r,H\u00F6he\n3,1,4\n1,5,9\n2,6,5\n");
    assert_ok(choose(f, "TEMP\u00C9RATURE", "ho\u0308he,\u017E\u010F\u00E1r", 1));
    assert_string_equal(f->columns.target, "Tempe\u0301rature");
    assert_string_equal(f->columns.names[0], "H\u00F6he");
    assert_refused(choose(f, "Temp\u00E8rature", NULL, 1), "no column");
    assert_refused(choose(f, "Temperature", NULL, 1), "no column");
}

static void generated_labels_are_no_inputs(void **state)
{
    fixture *f = *state;
    load(f, "x1,last,next,exp,volterra\n3,1,4,1,5\n9,2,6,5,3\n5,8,9,7,9\n");
    assert_ok(choose(f, "volterra", NULL, 0));
    assert_int_equal(f->columns.inputs, 1);
    assert_string_equal(f->columns.names[0], "x1");
}

static void cuts_by_stride_and_horizon(void **state)
{
    fixture *f = *state;
    load(f, "a\n3\n1\n4\n1\n5\n9\n2\n6\n");
    assert_ok(choose(f, NULL, NULL, 2));
    assert_ok(cut(f, (qk_cut){.window = 2, .stride = 3}));
    assert_int_equal(f->windows.count, 3);
    assert_int_equal(f->windows.ends[1], 4);
    assert_memory_equal(qk_window_rows(&f->windows, 1), ((double[]){1, 5}), 2 * sizeof(double));
    assert_close(f->windows.labels[1], 2, 0);
    assert_true(isnan(f->windows.labels[2]));
    assert_ok(cut(f, (qk_cut){.window = 2, .stride = 3, .last = 1, .labelled = true}));
    assert_int_equal(f->windows.count, 1);
    assert_int_equal(f->windows.ends[0], 4);
    assert_refused(cut(f, (qk_cut){.window = 7, .stride = 1, .labelled = true}), "too few rows");
}

static void fills_inputs_from_the_past_and_never_labels(void **state)
{
    fixture *f = *state;
    load(f, "a,b\n,7\n1,2\nNA,8\n5,1\n3,8\n");
    assert_ok(choose(f, "a", NULL, 1));
    assert_ok(cut(f, (qk_cut){.window = 1, .stride = 1, .labelled = true}));
    assert_int_equal(f->windows.count, 2);
    assert_int_equal(f->windows.ends[0], 2);
    assert_close(qk_window_rows(&f->windows, 0)[0], 1, 0);
    assert_close(f->windows.labels[0], 5, 0);
    assert_contains(f->said.data, "filled 1 missing input value ");
    assert_contains(f->said.data, "1 window whose label is missing");
    assert_contains(f->said.data, "the first 1 window");
}

static void warns_of_a_last_window_that_was_filled(void **state)
{
    fixture *f = *state;
    load(f, "a,b\n3,7\n1,2\n4,8\nNA,1\nNA,NA\n");
    assert_ok(choose(f, "a", NULL, 1));
    assert_ok(cut(f, (qk_cut){.window = 2, .stride = 1, .last = 1}));
    assert_contains(f->said.data, "\"a\" is missing in the last 2 rows");
}

static void scales_on_training_rows_only(void **state)
{
    fixture *f = *state;
    load(f, "a,flat,huge\n2,7,1e308\n900,0,0\n6,7,-1e308\n-900,0,0\n14,7,3\n");
    assert_ok(choose(f, "a", "a,flat,huge", 1));
    assert_ok(cut(f, (qk_cut){.window = 1, .stride = 2}));
    qk_windows_fit_scaling(&f->windows, &f->columns, 2);
    assert_memory_equal(qk_window_rows(&f->windows, 0), ((double[]){-1, 0, 1}), 3 * sizeof(double));
    assert_close(qk_window_rows(&f->windows, 2)[0], 5, 0);
    assert_close(f->windows.labels[0], 900, 0);

    /* Through the model's JSON, and onto a file with the columns in another order. */
    qk_json json = {0};
    cJSON *parsed;
    qk_columns_write(&json, NULL, &f->columns);
    qk_columns_free(&f->columns);
    assert_ok(qk_json_parse(&parsed, json.text.data, json.text.length, &error));
    assert_ok(qk_columns_parse(&f->columns, parsed, &error));
    cJSON_Delete(parsed);
    qk_buffer_free(&json.text);
    load(f, "HUGE,flat,A\n0,14,14\n");
    assert_ok(cut(f, (qk_cut){.window = 1, .stride = 1}));
    assert_memory_equal(f->windows.values, ((double[]){5, 1, 0}), 3 * sizeof(double));
    load(f, "huge,a\n0,14\n");
    assert_refused(cut(f, (qk_cut){.window = 1, .stride = 1}), "\"flat\"");
}

static void another_letter_case_is_not_another_column(void **state)
{
    fixture *f = *state;
    load(f, "p,P,T\n3,1,4\n1,5,9\n2,6,5\n");
    assert_ok(choose(f, "T", NULL, 1));
    load(f, "p,T\n3,4\n1,9\n");
    assert_refused(cut(f, (qk_cut){.window = 1, .stride = 1}), "\"P\"");
    load(f, "t,p,P\n0,3,1\n1,1,5\n2,2,6\n");
    assert_refused(cut(f, (qk_cut){.window = 1, .stride = 1}), "\"T\"");
}

static void takes_columns_in_order_where_either_side_has_no_names(void **state)
{
    fixture *f = *state;
    load(f, "3,1.5\n1,5.5\n2,6.5\n");
    assert_ok(choose(f, "2", "2,1", 1));
    load(f, "wind,rain\n7,2\n4,8\n");
    assert_refused(cut(f, (qk_cut){.window = 1, .stride = 1}), "\"column2\"");
    load(f, "3,1.5\n1,5.5\n2,6.5\n");
    assert_ok(choose(f, "2", NULL, 1));
    load(f, "wind,rain\n7,2\n4,8\n");
    assert_ok(cut(f, (qk_cut){.window = 1, .stride = 1}));
    assert_close(f->windows.labels[0], 8, 0);
    assert_contains(f->said.data, "in order: wind, rain");
    assert_ok(choose(f, "wind", "rain,wind", 1));
    load(f, "3,1.5\n1,5.5\n2,6.5\n");
    assert_ok(cut(f, (qk_cut){.window = 1, .stride = 1}));
    assert_contains(f->said.data, "in order: rain, wind");
}

static void least_form_takes_every_number_unscaled(void **state)
{
    fixture *f = *state;
    load(f, "i,a\n1,30\n2,10\n3,40\n4,15\n");
    for (size_t inputs = 1; inputs <= 2; inputs++) {
        f->columns.inputs = inputs;
        assert_ok(cut(f, (qk_cut){.window = 1, .stride = 1}));
        assert_close(qk_window_rows(&f->windows, 2)[inputs - 1], 40, 0);
    }
    f->columns.inputs = 3;
    assert_refused(cut(f, (qk_cut){.window = 1, .stride = 1}), "takes 3 input columns");
}

static void series_from_memory(void **state)
{
    fixture *f = *state;
    const double values[] = {1, 4, INFINITY, 2, 3, 8};
    quark_summary *summary;
    assert_refused(quark_series_create(&f->series, values, 0, 2, NULL, &error), "one row");
    assert_ok(quark_series_create(&f->series, values, 3, 2, NULL, &error));
    assert_ok(quark_series_describe(&summary, f->series, &error));
    assert_close(quark_summary_number(summary, "rows"), 3, 0);
    quark_summary_free(summary);
    assert_ok(choose(f, "column2", NULL, 0));
    assert_ok(cut(f, (qk_cut){.window = 3, .stride = 1}));
    assert_memory_equal(f->windows.values, ((double[]){1, 1, 3}), 3 * sizeof(double));
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(takes_only_data_by_default),
        TEST(generated_labels_are_no_inputs),
        TEST(cuts_by_stride_and_horizon),
        TEST(fills_inputs_from_the_past_and_never_labels),
        TEST(scales_on_training_rows_only),
        TEST(least_form_takes_every_number_unscaled),
        TEST(series_from_memory),
        TEST(warns_of_a_last_window_that_was_filled),
        TEST(another_letter_case_is_not_another_column),
        TEST(takes_columns_in_order_where_either_side_has_no_names),
        TEST(accents_match_composed_or_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
