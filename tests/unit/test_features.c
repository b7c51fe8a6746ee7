#include "support.h"

#include <stdio.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "reservoir/features.h"

static quark_error error;

/* The numbers under a golden file's header, which is left in `text`. */
static double *golden_table(size_t *count, qk_buffer *text, const char *name, const char *kind)
{
    char path[1024];
    qk_format(path, sizeof path, "%s/%s.%s.csv", GOLDEN_DIR, name, kind);
    assert_ok(qk_file_read(text, path, "table", &error));
    double *values = qk_alloc(text->length, sizeof *values);
    const char *at = strchr(text->data, '\n');
    for (*count = 0; at[0] && at[1];)
        values[(*count)++] = qk_number_parse(at + 1, &at);
    return values;
}

static void check_golden(const char *name)
{
    char path[1024];
    cJSON *json;
    qk_bank bank;
    qk_format(path, sizeof path, "%s/%s.model.json", GOLDEN_DIR, name);
    assert_ok(qk_json_load(&json, path, 0, "model", &error));
    assert_ok(qk_bank_parse(&bank, json, &error));
    qk_buffer series = {0}, table = {0}, header = {0};
    size_t count, ends[3];
    qk_windows windows = {.inputs = bank.inputs, .window = bank.window, .count = 3, .ends = ends};
    windows.values = golden_table(&count, &series, name, "series");
    windows.rows = count / bank.inputs;
    double *expected = golden_table(&count, &table, name, "features");
    const size_t width = qk_bank_features(&bank);
    assert_int_equal(count, 3 * (width + 1));
    for (size_t i = 0; i < 3; i++)
        ends[i] = (size_t)expected[i * (width + 1)] - 1;

    double *features = qk_alloc(3 * width, sizeof *features);
    assert_ok(qk_features_exact(features, &bank, &windows, NULL, &error));
    for (size_t i = 0; i < 3 * width; i++)
        assert_close(features[i], expected[i + i / width + 1], 1e-13);
    for (size_t f = 0; f < width; f++) {
        char feature[QK_FEATURE_NAME_SIZE];
        qk_feature_name(feature, &bank, f);
        qk_buffer_printf(&header, ",%s", feature);
    }
    assert_memory_equal(table.data + strlen("row"), header.data, header.length);

    free(features);
    free(expected);
    free(windows.values);
    qk_buffer_free(&series);
    qk_buffer_free(&table);
    qk_buffer_free(&header);
    qk_bank_free(&bank);
    cJSON_Delete(json);
}

static void features_and_names_match_the_golden_files(void **state)
{
    (void)state;
    check_golden("pair");
    check_golden("star");
    check_golden("paper");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(features_and_names_match_the_golden_files),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
