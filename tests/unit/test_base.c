#include "base/file.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/random.h"
#include "base/system.h"
#include "support.h"

static void numbers_round_trip(void **state)
{
    (void)state;
    qk_rng rng = qk_rng_stream(1, "numbers", 0);
    for (int i = 0; i < 20000; i++) {
        const double value = ldexp(qk_rng_normal(&rng), (int)qk_rng_below(&rng, 400) - 200);
        char text[QK_NUMBER_SIZE];
        qk_number_format(text, value);
        assert_true(qk_number_parse(text, NULL) == value);
    }
}

static void json_keeps_text_and_numbers(void **state)
{
    (void)state;
    quark_error error;
    qk_json json = {0};
    qk_json_object(&json, NULL);
    qk_json_object(&json, "a");
    qk_json_string(&json, "name", "q\"\\\n\xC3\xA9");
    qk_json_number(&json, "third", 1.0 / 3);
    qk_json_number(&json, "undefined", NAN);
    qk_json_object_end(&json);
    qk_json_object_end(&json);
    cJSON *parsed = NULL;
    assert_ok(qk_json_parse(&parsed, json.text.data, json.text.length, &error));
    assert_string_equal(qk_json_string_at(parsed, "a.name"), "q\"\\\n\xC3\xA9");
    assert_true(qk_json_number_at(parsed, "a.third") == 1.0 / 3);
    assert_true(cJSON_IsNull(qk_json_at(parsed, "a.undefined")));
    assert_null(qk_json_at(parsed, "b.name"));
    cJSON_Delete(parsed);
    qk_buffer_free(&json.text);
}

static void bad_json_is_refused_with_its_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"{\"a\":\nNaN}", "line 2: NaN is not"},
                                           {"[1,\n\n-Infinity]", "line 3: -Infinity is not"},
                                           {"{\"a\": 1,\n}", "line 1: JSON takes no comma"},
                                           {"[[1, 2, ], 3]", "line 1: JSON takes no comma"},
                                           {"{\n// why\n\"a\": 1}", "line 2: JSON has no comments"},
                                           {"{}\n# done", "line 2: JSON has no comments"},
                                           {"{'a': 1}", "double quotes"},
                                           {"{\u201ca\u201d: 1}", "straight quotes"},
                                           {"<html></html>", "HTML"},
                                           {"\x1F\x8B\x08", "gzip"},
                                           {"{}\n{}", "line 2: more text follows"},
                                           {"[\"#\"", "ends too early"},
                                           {"{\"a\": \"# it's \\\" cut", "ends too early"},
                                           {"[\"NaN, ]\"\n1, NaN]", "line 2: not valid JSON"}};
    for (size_t i = 0; i < QK_COUNT(cases); i++) {
        quark_error error;
        cJSON *parsed = NULL;
        assert_refused(qk_json_parse(&parsed, cases[i][0], strlen(cases[i][0]), &error),
                       cases[i][1]);
    }
}

static void a_failed_write_keeps_the_old_file(void **state)
{
    (void)state;
    quark_error error;
    const char *path = scratch_file("kept.txt", "old");
    qk_output output;
    assert_ok(qk_output_open(&output, path, &error));
    fputs("new", output.stream);
    assert_int_equal(qk_output_close(&output, QUARK_ERROR_IO, &error), QUARK_ERROR_IO);
    qk_buffer text = {0};
    assert_ok(qk_file_read(&text, path, "file", &error));
    assert_string_equal(text.data, "old");
    qk_buffer_free(&text);
}

static void an_older_option_struct_gets_the_new_defaults(void **state)
{
    (void)state;
    quark_error error;
    const struct {
        size_t size, first;
    } older = {sizeof older, 5};
    struct {
        size_t size, first, second;
    } full = {sizeof full, 1, 2};
    assert_ok(qk_options_read(&full, sizeof full, &older, &error));
    assert_int_equal(full.first, 5);
    assert_int_equal(full.second, 2);
}

static void the_limit_of_an_enclosing_control_group_counts(void **state)
{
    (void)state;
    quark_error error;
    const char *root = scratch_path("groups");
    assert_ok(qk_directory_make(scratch_path("groups/slurm/job/task"), &error));
    assert_ok(qk_directory_make(scratch_path("groups/memory/slurm/job"), &error));
    scratch_file("groups/slurm/memory.max", "9000\n");
    scratch_file("groups/slurm/job/memory.max", "7000\n");
    scratch_file("groups/slurm/job/task/memory.max", "max\n");
    scratch_file("groups/memory/memory.limit_in_bytes", "9223372036854771712\n");
    scratch_file("groups/memory/slurm/memory.limit_in_bytes", "5000\n");
    assert_true(qk_group_memory_limit(scratch_file("v2", "0::/slurm/job/task\n"), root) == 7000);
    const char *first = scratch_file("v1", "5:cpu,cpuacct:/slurm\n4:memory:/slurm/job\n0::/\n");
    assert_true(qk_group_memory_limit(first, root) == 5000);
    assert_true(isinf(qk_group_memory_limit(scratch_file("none", "0::/other\n"), root)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_round_trip),
        cmocka_unit_test(json_keeps_text_and_numbers),
        cmocka_unit_test(bad_json_is_refused_with_its_line_and_cause),
        cmocka_unit_test(the_limit_of_an_enclosing_control_group_counts),
        cmocka_unit_test(a_failed_write_keeps_the_old_file),
        cmocka_unit_test(an_older_option_struct_gets_the_new_defaults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
