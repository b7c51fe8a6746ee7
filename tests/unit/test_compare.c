#include "support.h"

#include "base/memory.h"
#include "learn/model/model.h"
#include "quantum/measurement/draw.h"
#include "quantum/measurement/planner.h"
#include "run/compare/decay.h"
#include "run/compare/significance.h"

static quark_error error;

static double exponential(qk_rng *rng)
{
    return -log(1 - qk_rng_uniform(rng));
}

/* How often the p-value of pure noise falls below 5%. */
static double alarm_rate(size_t states, size_t replicas, double (*draw)(qk_rng *), size_t trials)
{
    qk_rng rng = qk_rng_stream(1, "test", states);
    double rate = 0;
    for (size_t trial = 0; trial < trials; trial++) {
        qk_statistic statistic = {0};
        for (size_t state = 0; state < states; state++) {
            const double scale = 1 + (double)(state % 3);
            qk_statistic_add(&statistic, scale * draw(&rng), false);
            for (size_t i = 0; i < replicas; i++)
                qk_statistic_add(&statistic, scale * draw(&rng), true);
            qk_statistic_end_state(&statistic);
        }
        rate += (qk_statistic_above(&statistic, statistic.excess) < 0.05) / (double)trials;
    }
    return rate;
}

static void p_values_keep_their_level(void **state)
{
    (void)state;
    enum { TRIALS = 4000 };
    const double tolerance = 4 * sqrt(0.05 * 0.95 / TRIALS);
    assert_close(alarm_rate(1, 300, exponential, TRIALS), 0.05, tolerance);
    assert_close(alarm_rate(60, 4, exponential, TRIALS), 0.05, tolerance);
    assert_close(alarm_rate(3, 20, qk_rng_normal, TRIALS), 0.05, tolerance);
    assert_close(qk_least_of(0.1, 3), 1 - 0.9 * 0.9 * 0.9, 1e-15);
}

static void a_certain_outcome_is_judged_without_dividing_by_zero(void **state)
{
    (void)state;
    qk_statistic statistic = {0};
    qk_statistic_add(&statistic, 2, false);
    for (size_t i = 0; i < 5; i++)
        qk_statistic_add(&statistic, 2, true);
    qk_statistic_end_state(&statistic);
    assert_close(qk_statistic_above(&statistic, statistic.excess), 1, 0);
    assert_close(qk_statistic_above(&statistic, 0.5), 0, 0);
}

enum { WINDOW = 8, WINDOWS = 6, TILES = 2 };

static const qk_noise of_tile[TILES] = {{.decay = {{0.03, 0.005, 0.02}}},
                                        {.decay = {{0.05, 0.01, 0.04}}}};

/* Adds one window's shots on one tile, drawn with that noise. */
static void add_window(qk_decay_fit *fit, const qk_record *record, size_t window, size_t tile,
                       const qk_noise *noise)
{
    const qk_bank *bank = &record->model->bank;
    const uint16_t place[3] = {0};
    qk_batch batches[WINDOW];
    qk_measured state = {.window = window, .batches = batches, .batch_count = WINDOW};
    qk_ideal ideal = {0};
    assert_ok(qk_ideal_compute(&ideal, record, &state, WINDOW, &error));
    qk_source source = {.qubits = bank->qubits,
                        .states = ideal.states,
                        .scratch = ideal.states + ((WINDOW + 1) << bank->qubits),
                        .noise = noise,
                        .rng = qk_state_stream(2, "test", window, tile)};
    for (size_t k = 1; k <= WINDOW; k++) {
        batches[k - 1] = (qk_batch){state.shots.count, 2, QK_CELL_TRAJECTORY, k, tile, 3, place};
        for (uint32_t z = 0; z <= 7; z += 7)
            qk_draw_cell(&state.shots, &source,
                         &(qk_cell){.depth = k, .setting = {{{7 - z, z}}}, .shots = 1000000}, NULL);
    }
    qk_decay_fit_add(fit, &state, &ideal);
    qk_shots_free(&state.shots);
    qk_ideal_free(&ideal);
}

static void shrinkage_is_learnt_from_other_windows_alone(void **state)
{
    (void)state;
    const qk_bank_recipe recipe = {.window = WINDOW,
                                   .qubits = 3,
                                   .inputs = 1,
                                   .locality = 2,
                                   .count = 1,
                                   .topology = "line",
                                   .lambdas = (double[]){0.7},
                                   .gain = 0.5,
                                   .spread = 0.5,
                                   .seed = 3};
    quark_model model = {0};
    assert_ok(qk_bank_draw(&model.bank, &recipe, &error));
    double values[WINDOW + WINDOWS - 1];
    size_t ends[WINDOWS];
    for (size_t i = 0; i < QK_COUNT(values); i++)
        values[i] = sin(3 * (double)i);
    for (size_t i = 0; i < WINDOWS; i++)
        ends[i] = WINDOW - 1 + i;
    const qk_windows windows = {values, QK_COUNT(values), 1, WINDOW, WINDOWS, .ends = ends};
    const qk_record record = {.model = &model, .windows = &windows, .tiles = TILES};
    qk_decay_fit *fit = NULL;
    assert_ok(qk_decay_fit_create(&fit, &record, &(qk_decay){{0}}, &error));
    for (size_t i = 0; i < WINDOWS * TILES; i++)
        add_window(fit, &record, i / TILES, i % TILES, &of_tile[i % TILES]);
    qk_decay_fit_solve(fit);
    for (size_t i = 0; i < TILES * WINDOW * 2; i++) {
        const size_t tile = i % TILES, weight = 1 + i / TILES % 2, depth = 1 + i / TILES / 2;
        assert_close(qk_decay_factor(qk_decay_fit_for(fit, 0, tile), (double)depth, weight),
                     qk_decay_factor(&of_tile[tile].decay, (double)depth, weight), 0.003);
    }

    /* Spoiling window 2 moves every correction but its own. */
    const qk_decay own = *qk_decay_fit_for(fit, 2, 0), others = *qk_decay_fit_for(fit, 3, 0);
    add_window(fit, &record, 2, 0, &(qk_noise){.decay = {{1, 1, 1}}});
    qk_decay_fit_solve(fit);
    assert_memory_equal(&own, qk_decay_fit_for(fit, 2, 0), sizeof own);
    assert_true(qk_decay_factor(qk_decay_fit_for(fit, 3, 0), 1, 1) <
                0.95 * qk_decay_factor(&others, 1, 1));
    qk_decay_fit_free(fit);
    qk_bank_free(&model.bank);
}

/* Two noisy runs on several tiles, through every path of a comparison. */
static void runs_compare_through_the_public_interface(void **state)
{
    (void)state;
    quark_model *model = NULL;
    quark_series *series = NULL;
    quark_run *runs[2] = {NULL, NULL};
    const quark_context one_thread = {.size = sizeof one_thread, .threads = 1};
    assert_ok(quark_model_load(&model, GOLDEN_DIR "/pair.model.json", &error));
    assert_ok(quark_series_read(&series, GOLDEN_DIR "/pair.series.csv", NULL, NULL, &error));
    for (size_t i = 0; i < 2; i++) {
        const quark_run_options options = {.size = sizeof options,
                                           .backend = "sim",
                                           .device = FIXTURE_DIR "/toy.device.json",
                                           .shots = 60,
                                           .tiles = 3,
                                           .measure = (quark_measure)(1 + i),
                                           .calibrate = i};
        assert_ok(quark_run_create(&runs[i], scratch_path(i ? "b.run" : "a.run"), model, series,
                                   &options, NULL, &one_thread, &error));
        assert_ok(quark_run_drive(runs[i], NULL, &one_thread, &error));
    }
    quark_summary *summary = NULL;
    quark_reading_options reading = {.size = sizeof reading};
    for (size_t i = 0; i < 4; i++) {
        reading.mitigation = i % 2 ? QUARK_MITIGATE_ALL : QUARK_MITIGATE_NONE;
        assert_ok(quark_compare(&summary, runs[i / 2], i / 2 ? runs[0] : NULL, &reading,
                                &one_thread, &error));
        assert_close(quark_summary_number(summary, "consistent"), 1, 0);
        assert_int_equal(quark_table_rows(quark_summary_table(summary, "points")), 3 * 15);
        quark_summary_free(summary);
    }
    quark_table *predictions = NULL;
    assert_refused(quark_run_predict(&predictions, model, runs[0], NULL, NULL, &error), "fit");
    reading.mitigation = (quark_mitigation)4;
    assert_refused(quark_compare(&summary, runs[0], NULL, &reading, NULL, &error), "--mitigate");
    quark_run_free(runs[0]);
    quark_run_free(runs[1]);
    quark_series_free(series);
    quark_model_free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(p_values_keep_their_level),
        cmocka_unit_test(a_certain_outcome_is_judged_without_dividing_by_zero),
        cmocka_unit_test(shrinkage_is_learnt_from_other_windows_alone),
        cmocka_unit_test(runs_compare_through_the_public_interface)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
