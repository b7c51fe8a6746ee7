/* Ladders: their options, their banks, and a run of one through the public interface. */
#include "support.h"

#include "learn/model/model.h"
#include "quantum/measurement/planner.h"
#include "quantum/reservoir/ladder.h"

static quark_error error;

static qk_bank_recipe recipe_for(qk_ladder *ladder, const char *depths, const char *settings)
{
    assert_ok(qk_ladder_parse_depths(ladder, depths, &error));
    assert_ok(qk_ladder_parse_settings(ladder, settings, 3, &error));
    return (qk_bank_recipe){.window = 9,
                            .qubits = 3,
                            .inputs = 2,
                            .locality = 2,
                            .count = 2,
                            .gain = 0.5,
                            .spread = 1,
                            .seed = 4,
                            .patch = 2,
                            .ladder = ladder};
}

static void lists_are_read_as_people_type_them(void **state)
{
    (void)state;
    qk_ladder ladder;
    qk_buffer text = {0};
    recipe_for(&ladder, "4, 1 ,12", "zyx, X");
    qk_ladder_print_depths(&text, &ladder);
    qk_buffer_puts(&text, " ");
    qk_ladder_print_settings(&text, &ladder, 3);
    assert_string_equal(text.data, "1,4,12 ZYX,XXX");
    assert_true(ladder.blocks[0].x == 6 && ladder.blocks[0].z == 3);
    qk_buffer_free(&text);

    const char *const depths[] = {
        "", "0", "1,", "1,,2", "2,2", "-1", "1.5", "1 2", "99999999999999999999"};
    for (size_t i = 0; i < sizeof depths / sizeof *depths; i++)
        assert_refused(qk_ladder_parse_depths(&ladder, depths[i], &error), "--depths");
    const char *const settings[] = {"", "XY", "XYZX", "XIZ", "XYZ,", "Q"};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++)
        assert_refused(qk_ladder_parse_settings(&ladder, settings[i], 3, &error), "3 qubits");
}

static void a_recipe_that_does_not_fit_is_refused(void **state)
{
    (void)state;
    qk_ladder ladder;
    qk_bank bank;
    qk_bank_recipe recipe = recipe_for(&ladder, "5", "Z");
    assert_refused(qk_bank_draw(&bank, &recipe, &error), "reads 10 rows, and --window is 9");
    recipe = recipe_for(&ladder, "1", "Z,ZZZ");
    assert_refused(qk_bank_draw(&bank, &recipe, &error), "different settings");
    recipe = recipe_for(&ladder, "1", "Z");
    recipe.lambdas = (const double[]){0.5, 0.5};
    assert_refused(qk_bank_draw(&bank, &recipe, &error), "--lambda");
    recipe.ladder = NULL;
    assert_refused(qk_bank_draw(&bank, &recipe, &error), "--patch belongs to a ladder");
}

/* All 4^n - 1 Paulis would pass the limit long before the 2^n - 1 that one setting reads. */
static void only_the_paulis_that_are_read_count_against_the_limit(void **state)
{
    (void)state;
    qk_ladder ladder;
    qk_bank bank;
    qk_bank_recipe recipe = recipe_for(&ladder, "1", "Z");
    recipe.qubits = recipe.locality = 12;
    assert_ok(qk_ladder_parse_settings(&ladder, "Z", 12, &error));
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    assert_int_equal(qk_bank_features(&bank), 2 * 4095);
    qk_bank_free(&bank);
    recipe.qubits = recipe.locality = QK_MAX_STATE_QUBITS;
    assert_ok(qk_ladder_parse_settings(&ladder, "Z,X", QK_MAX_STATE_QUBITS, &error));
    assert_refused(qk_bank_draw(&bank, &recipe, &error), "more than 100000 features");
}

static void a_ladder_is_copied_and_written_whole(void **state)
{
    (void)state;
    qk_ladder ladder;
    const qk_bank_recipe recipe = recipe_for(&ladder, "1,4", "XYZ,ZZY");
    quark_model model = {.stride = 1}, *read;
    qk_bank copy;
    qk_json json = {0};
    assert_ok(qk_bank_draw(&model.bank, &recipe, &error));
    model.bank.offset[2] = -0.3;
    model.bank.trained = true;
    qk_model_write(&json, &model);
    assert_ok(qk_model_parse(&read, json.text.data, json.text.length, &error));
    assert_ok(qk_bank_copy(&copy, &read->bank, &error));
    assert_true(qk_bank_equal(&copy, &model.bank) && copy.trained && copy.inputs == 2);

    copy.offset[2] = 0;
    assert_false(qk_bank_equal(&copy, &model.bank));
    read->bank.ladder.depths[1] = 3;
    assert_false(qk_bank_equal(&read->bank, &model.bank));
    qk_buffer_free(&json.text);
    quark_model_free(read);
    qk_bank_free(&copy);
    qk_bank_free(&model.bank);
}

static void every_window_has_the_same_circuits(void **state)
{
    (void)state;
    qk_ladder ladder;
    const qk_bank_recipe recipe = recipe_for(&ladder, "1,4", "XYZ,ZZY,X");
    qk_bank bank;
    qk_scheme scheme = {0};
    qk_planner *planner;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    assert_ok(qk_scheme_set_window_shots(&scheme, &bank, 131, &error));
    assert_int_equal(qk_scheme_window_shots(&scheme, &bank), 120);
    assert_ok(qk_planner_create(&planner, &bank, &scheme, &error));
    assert_int_equal(qk_planner_most_cells(planner), 6);
    for (size_t row = 8; row < 20; row++) {
        qk_cell cells[6];
        assert_int_equal(qk_planner_cells(cells, planner, row, row % 2), 6);
        for (size_t i = 0; i < 6; i++) {
            assert_true(cells[i].shots == 10 && cells[i].depth == ladder.depths[i / 3]);
            assert_int_equal(qk_ladder_find_setting(&ladder, &cells[i].setting), i % 3);
        }
    }
    qk_planner_free(planner);
    qk_bank_free(&bank);
}

/* Each circuit has 10,000 shots, so no feature's standard error is above 0.01. */
static void assert_near(const quark_table *measured, const quark_table *exact)
{
    assert_int_equal(quark_table_columns(measured), 49);
    for (size_t i = 0; i < quark_table_rows(exact) * quark_table_columns(exact); i++)
        assert_close(quark_table_values(measured)[i], quark_table_values(exact)[i], 0.045);
}

static void a_ladder_runs_through_the_public_interface(void **state)
{
    (void)state;
    quark_model *model;
    quark_series *series;
    quark_table *exact, *sampled, *measured;
    assert_ok(quark_model_load(&model, GOLDEN_DIR "/ladder.model.json", &error));
    assert_ok(quark_series_read(&series, GOLDEN_DIR "/ladder.series.csv", NULL, NULL, &error));
    assert_ok(quark_features(&exact, model, series, NULL, NULL, &error));

    quark_feature_options sampling;
    quark_feature_options_init(&sampling, sizeof sampling);
    sampling.window_shots = 80000;
    assert_ok(quark_features(&sampled, model, series, &sampling, NULL, &error));
    assert_near(sampled, exact);

    quark_run_options plan;
    quark_run_options_init(&plan, sizeof plan);
    plan.backend = "sim";
    plan.window_shots = 80000;
    quark_run *run;
    quark_summary *comparison;
    assert_ok(quark_run_create(&run, scratch_path("ladder.run"), model, series, &plan, NULL, NULL,
                               &error));
    assert_ok(quark_run_drive(run, NULL, NULL, &error));
    assert_ok(quark_run_features(&measured, NULL, run, NULL, NULL, &error));
    assert_near(measured, exact);
    assert_ok(quark_compare(&comparison, run, NULL, NULL, NULL, &error));
    assert_close(quark_summary_number(comparison, "rmse") /
                     quark_summary_number(comparison, "expected_rmse"),
                 1, 0.3);

    quark_summary_free(comparison);
    quark_run_free(run);
    quark_table_free(measured);
    quark_table_free(sampled);
    quark_table_free(exact);
    quark_series_free(series);
    quark_model_free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_are_read_as_people_type_them),
        cmocka_unit_test(a_recipe_that_does_not_fit_is_refused),
        cmocka_unit_test(only_the_paulis_that_are_read_count_against_the_limit),
        cmocka_unit_test(a_ladder_is_copied_and_written_whole),
        cmocka_unit_test(every_window_has_the_same_circuits),
        cmocka_unit_test(a_ladder_runs_through_the_public_interface)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
