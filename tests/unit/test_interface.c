/* What the public interface checks, and what it gives in memory. */
#include "support.h"

#include "base/base64.h"

static quark_error error;
static quark_model *model;
static quark_series *series;

static int load(void **state)
{
    (void)state;
    return quark_model_load(&model, FIXTURE_DIR "/model-v1.json", &error) ||
           quark_series_read(&series, FIXTURE_DIR "/model-v1.series.csv", NULL, NULL, &error);
}

static int unload(void **state)
{
    (void)state;
    quark_model_free(model);
    quark_series_free(series);
    return 0;
}

#define assert_cause(call, wanted, words)                                                          \
    do {                                                                                           \
        assert_refused(call, words);                                                               \
        assert_int_equal(error.cause, QUARK_CAUSE_##wanted);                                       \
    } while (0)

static void a_null_argument_is_named(void **state)
{
    (void)state;
    quark_table *table = (quark_table *)&error;
    quark_model *loaded = NULL;
    assert_cause(quark_features(&table, model, NULL, NULL, NULL, &error), ARGUMENT,
                 "quark_features needs its argument series");
    assert_null(table);
    assert_refused(quark_features(NULL, model, series, NULL, NULL, &error), "argument out");
    assert_refused(quark_fit(&loaded, NULL, NULL, NULL, NULL, &error), "argument series");
    assert_refused(quark_model_load(&loaded, NULL, &error), "argument path");
    assert_int_equal(quark_model_save(model, NULL, NULL), QUARK_ERROR_INPUT);
}

static void causes_tell_refusals_apart(void **state)
{
    (void)state;
    const char *absent = scratch_path("absent"), *junk = scratch_file("junk", "{ no numbers\n");
    quark_model *loaded = NULL;
    quark_series *read = NULL;
    quark_run *run = NULL;
    assert_cause(quark_model_load(&loaded, absent, &error), UNREADABLE, "cannot read");
    assert_cause(quark_series_read(&read, absent, NULL, NULL, &error), UNREADABLE, "cannot read");
    assert_cause(quark_run_open(&run, absent, &error), UNREADABLE, "cannot read");
    assert_cause(quark_model_load(&loaded, junk, &error), MALFORMED, junk);
    assert_cause(quark_series_read(&read, junk, NULL, NULL, &error), MALFORMED, junk);
    assert_cause(quark_run_open(&run, junk, &error), MALFORMED, junk);

    quark_table *table = NULL;
    quark_feature_options options = {.size = sizeof options, .shots = 9, .device = absent};
    assert_cause(quark_features(&table, model, series, &options, NULL, &error), UNREADABLE, absent);
    options.device = junk;
    assert_cause(quark_features(&table, model, series, &options, NULL, &error), MALFORMED, junk);

    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.target = "load";
    fit.qubits = 1001;
    assert_cause(quark_fit(&loaded, NULL, series, &fit, NULL, &error), LIMIT, "--qubits");
    assert_int_equal(quark_model_save(model, "/absent/model.json", &error), QUARK_ERROR_IO);
    assert_int_equal(error.cause, QUARK_CAUSE_OTHER);
}

static void an_unknown_measure_is_refused(void **state)
{
    (void)state;
    quark_table *table = NULL;
    const quark_feature_options options = {sizeof options, .shots = 9, .measure = (quark_measure)7};
    assert_cause(quark_predict(&table, model, series, &options, NULL, &error), ARGUMENT,
                 "--measure");
    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.target = "load";
    fit.measure = (quark_measure)7;
    assert_refused(quark_fit(NULL, NULL, series, &fit, NULL, &error), "--measure");
}

static bool always(void *user)
{
    (void)user;
    return true;
}

static void a_context_is_read_only_as_far_as_its_size(void **state)
{
    (void)state;
    quark_table *table = NULL;
    struct {
        quark_context known;
        size_t later;
    } context = {{sizeof context, .interrupted = always}, 0};
    assert_int_equal(quark_features(&table, model, series, NULL, &context.known, &error),
                     QUARK_ERROR_INTERRUPTED);
    context.later = 1;
    assert_refused(quark_features(&table, model, series, NULL, &context.known, &error), "upgrade");
    context.known.size = 3;
    assert_refused(quark_features(&table, model, series, NULL, &context.known, &error), "size");
    context.known.size = offsetof(quark_context, interrupted);
    context.known.ranks = 5;
    assert_ok(quark_features(&table, model, series, NULL, &context.known, &error));
    quark_table_free(table);
}

static void a_fit_on_a_run_refuses_what_the_run_has_fixed(void **state)
{
    (void)state;
    quark_run *run = NULL;
    const quark_run_options plan = {sizeof plan, .backend = "sim", .last = 1, .shots = 50};
    assert_ok(
        quark_run_create(&run, scratch_path("a.run"), model, series, &plan, NULL, NULL, &error));
    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.horizon = 0;
    assert_refused(quark_run_fit(NULL, NULL, run, &fit, NULL, NULL, &error),
                   "--horizon does not apply to a run");
    quark_run_free(run);
}

static void assert_same_predictions(const quark_model *a, const quark_feature_options *for_a,
                                    const quark_model *b, const quark_feature_options *for_b)
{
    quark_table *first = NULL, *second = NULL;
    assert_ok(quark_predict(&first, a, series, for_a, NULL, &error));
    assert_ok(quark_predict(&second, b, series, for_b, NULL, &error));
    assert_memory_equal(quark_table_values(first), quark_table_values(second),
                        quark_table_rows(first) * quark_table_columns(first) * sizeof(double));
    quark_table_free(first);
    quark_table_free(second);
}

static void models_and_devices_pass_through_text(void **state)
{
    (void)state;
    char *text = NULL;
    quark_model *copy = NULL;
    assert_ok(quark_model_text(&text, model, &error));
    assert_cause(quark_model_parse(&copy, text, strlen(text) / 2, &error), MALFORMED, "JSON");
    assert_ok(quark_model_parse(&copy, text, strlen(text), &error));
    assert_same_predictions(model, NULL, copy, NULL);
    quark_model_free(copy);
    quark_text_free(text);

    const quark_feature_options by_path = {sizeof by_path, .last = 2, .shots = 50,
                                           .device = FIXTURE_DIR "/toy.device.json"};
    assert_ok(quark_device_text(&text, by_path.device, NULL, &error));
    quark_feature_options by_text = by_path;
    by_text.device = text;
    assert_same_predictions(model, &by_path, model, &by_text);
    quark_text_free(text);
}

static void getters_agree_with_the_summary_and_the_table(void **state)
{
    (void)state;
    quark_summary *summary = NULL;
    quark_table *table = NULL;
    assert_ok(quark_model_describe(&summary, model, &error));
    assert_ok(quark_features(&table, model, series, NULL, NULL, &error));
    assert_int_equal(quark_model_features(model), quark_table_columns(table) - 1);
    assert_close((double)quark_model_window(model), quark_table_values(table)[0], 0);
    assert_contains(quark_summary_text(summary), quark_model_input_name(model, 0));
    assert_null(quark_model_input_name(model, quark_model_inputs(model)));
    assert_string_equal(quark_summary_string(summary, "kind"), "model");
    assert_null(quark_summary_string(summary, "kind.absent"));
    char *page = NULL;
    assert_refused(quark_report_text(&page, summary, &error), "has no page");
    quark_table_free(table);
    quark_summary_free(summary);
}

static void an_untrained_model_gives_features_and_no_predictions(void **state)
{
    (void)state;
    double values[40];
    const size_t lengths[] = {10, 10, 10, 10};
    for (size_t i = 0; i < 40; i++)
        values[i] = sin((double)(i * i));
    quark_series *sources[2] = {NULL, series};
    assert_ok(quark_series_create_sequences(&sources[0], values, lengths, 4, 1, NULL, &error));
    for (size_t i = 0; i < 4; i++) {
        quark_fit_options fit;
        quark_fit_options_init(&fit, sizeof fit);
        fit.qubits = 2;
        fit.target = i % 2 ? "load" : NULL;
        fit.depths = i < 2 ? NULL : "1,2";
        quark_model *drawn = NULL, *copy = NULL;
        quark_table *first = NULL, *second = NULL;
        char *text = NULL;
        assert_ok(quark_model_create(&drawn, sources[i % 2], &fit, NULL, &error));
        assert_ok(quark_model_text(&text, drawn, &error));
        assert_contains(text, i < 2 ? "lambda" : "depths");
        assert_ok(quark_model_parse(&copy, text, strlen(text), &error));
        assert_ok(quark_features(&first, drawn, sources[i % 2], NULL, NULL, &error));
        assert_ok(quark_features(&second, copy, sources[i % 2], NULL, NULL, &error));
        const size_t width = quark_table_columns(first);
        const double *rows = quark_table_values(first);
        assert_memory_equal(rows, quark_table_values(second), 4 * width * sizeof(double));
        assert_memory_not_equal(rows + 1, rows + width + 1, (width - 1) * sizeof(double));
        quark_table_free(first);
        quark_table_free(second);
        assert_refused(quark_predict(&first, drawn, sources[i % 2], NULL, NULL, &error), "fit");
        quark_text_free(text);
        quark_model_free(drawn);
        quark_model_free(copy);
    }
    quark_series_free(sources[0]);
}

static const char *spell(const char *option, void *user)
{
    (void)user;
    return strcmp(option, "max-norm") == 0 ? "maxNorm" : strcmp(option, "last") ? NULL : "LAST";
}

static void only_options_are_respelt(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--max-norm is 0 (see --last); use --last.", "maxNorm is 0 (see LAST); use LAST."},
        {"--unknown, --lasting or --last", "--unknown, --lasting or LAST"},
        {"no column \"a --last b\"; --last", "no column \"a --last b\"; LAST"},
        {"run `quark fit --last 3` or 'quark run --last 3'", NULL},
        {"a--last --last.csv --last/x", NULL},
        {"my --last file: use --last", "my --last file: use LAST"},
        {"no \"5\" --last\"; --last \"b\"", "no \"5\" --last\"; LAST \"b\""},
        {"", ""}};
    const char *const verbatim[] = {"my --last file", "\"5\" --last\"", "", "last", NULL};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char *text = NULL;
        assert_ok(quark_text_respell(&text, cases[i][0], verbatim, spell, NULL, &error));
        assert_string_equal(text, cases[i][cases[i][1] != NULL]);
        quark_text_free(text);
    }
}

static void base64_gives_the_vectors_of_rfc_4648(void **state)
{
    (void)state;
    const char *const digits[] = {"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
    for (size_t length = 0; length <= 6; length++) {
        qk_buffer text = {0};
        unsigned char bytes[8];
        qk_base64_encode(&text, (const unsigned char *)"foobar", length);
        assert_string_equal(qk_buffer_text(&text), digits[length]);
        assert_int_equal(qk_base64_decode(bytes, sizeof bytes, digits[length]), length);
        assert_memory_equal(bytes, "foobar", length);
        qk_buffer_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_null_argument_is_named),
        cmocka_unit_test(causes_tell_refusals_apart),
        cmocka_unit_test(an_unknown_measure_is_refused),
        cmocka_unit_test(a_context_is_read_only_as_far_as_its_size),
        cmocka_unit_test(a_fit_on_a_run_refuses_what_the_run_has_fixed),
        cmocka_unit_test(models_and_devices_pass_through_text),
        cmocka_unit_test(getters_agree_with_the_summary_and_the_table),
        cmocka_unit_test(an_untrained_model_gives_features_and_no_predictions),
        cmocka_unit_test(only_options_are_respelt),
        cmocka_unit_test(base64_gives_the_vectors_of_rfc_4648),
    };
    return cmocka_run_group_tests(tests, load, unload);
}
