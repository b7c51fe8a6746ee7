/* The covariance of shot noise against repeated draws, what the denoiser keeps, and the search. */
#include "support.h"

#include "base/memory.h"
#include "base/random.h"
#include "learn/design/denoise.h"
#include "learn/design/design.h"
#include "learn/trainer/objective.h"
#include "quantum/measurement/sample.h"
#include "quantum/reservoir/ladder.h"

enum { QUBITS = 3, WINDOW = 2, DRAWS = 4000, WIDTH = 2 * 2 * 11 };

static double values[DRAWS * WINDOW], features[DRAWS * WIDTH];
static size_t ends[DRAWS];
static const qk_scheme scheme = {.measure = QUARK_MEASURE_PLANNED, .shots = 400, .seed = 2};

/* Two reservoirs and two depths, in settings that share Z0. Windows vary by `variation`. */
static qk_windows set_up(qk_bank *bank, double variation)
{
    quark_error error;
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (size_t i = 0; i < DRAWS; i++) {
        values[i * WINDOW] = 0.3;
        values[i * WINDOW + 1] = -0.6 + variation * qk_rng_normal(&rng);
        ends[i] = (i + 1) * WINDOW - 1;
    }
    qk_ladder ladder = {0};
    assert_ok(qk_ladder_parse_depths(&ladder, "1,2", &error));
    assert_ok(qk_ladder_parse_settings(&ladder, "ZXY,ZYZ", QUBITS, &error));
    const qk_bank_recipe recipe = {
        WINDOW,    QUBITS,           1, 2, 2, .topology = "line", .gain = 1, .spread = 1,
        .seed = 7, .ladder = &ladder};
    assert_ok(qk_bank_draw(bank, &recipe, &error));
    assert_int_equal(qk_bank_features(bank), WIDTH);
    return (qk_windows){values, QK_COUNT(values), 1, WINDOW, .count = DRAWS, .ends = ends};
}

static double mean_of(size_t feature)
{
    double sum = 0;
    for (size_t i = 0; i < DRAWS; i++)
        sum += features[i * WIDTH + feature];
    return sum / DRAWS;
}

/* A variance is at most 1 / 100 shots, so a sample covariance deviates by at most
 * 0.01 sqrt(2 / DRAWS); five of those are allowed. */
static void assert_covariance(const qk_shot_noise *noise)
{
    for (size_t a = 0; a < WIDTH; a++) {
        for (size_t b = 0; b < WIDTH; b++) {
            double covariance = -mean_of(a) * mean_of(b);
            for (size_t i = 0; i < DRAWS; i++)
                covariance += features[i * WIDTH + a] * features[i * WIDTH + b] / DRAWS;
            assert_close(noise->sums[a * WIDTH + b] / (double)noise->states, covariance,
                         0.05 * sqrt(2.0 / DRAWS));
        }
    }
}

static void test_counts_give_the_covariance_of_repeated_draws(void **state)
{
    (void)state;
    quark_error error;
    qk_bank bank;
    qk_shot_noise noise;
    const qk_windows windows = set_up(&bank, 0);
    assert_ok(qk_shot_noise_create(&noise, &bank, &error));
    assert_ok(qk_shot_noise_simulate(&noise, &windows, &scheme, NULL, &error));
    assert_ok(qk_features_measure(features, &bank, &windows, &scheme, NULL, NULL, &error));
    assert_covariance(&noise);

    /* The search's Gaussian noise has the same mean and covariance. */
    double means[WIDTH];
    for (size_t f = 0; f < WIDTH; f++)
        means[f] = mean_of(f);
    assert_ok(qk_ladder_emulate(features, &bank, &windows, 100, NULL, 1, &error));
    assert_covariance(&noise);
    for (size_t f = 0; f < WIDTH; f++)
        assert_close(mean_of(f), means[f], 0.5 * sqrt(2.0 / DRAWS));
    qk_shot_noise_free(&noise);
    qk_bank_free(&bank);
}

/* One input that varies a little moves the features along one line. */
static void test_the_first_eigentask_is_the_signal(void **state)
{
    (void)state;
    quark_error error;
    qk_bank bank;
    qk_shot_noise noise;
    qk_denoiser map;
    const qk_windows windows = set_up(&bank, 0.05);
    assert_ok(qk_shot_noise_create(&noise, &bank, &error));
    assert_ok(qk_shot_noise_simulate(&noise, &windows, &scheme, NULL, &error));
    assert_ok(qk_features_measure(features, &bank, &windows, &scheme, NULL, NULL, &error));
    assert_ok(qk_eigentasks_find(&map, features, DRAWS, &noise, &error));
    assert_int_equal(map.kept, 3);
    double mean[3] = {0}, square[3] = {0}, product = 0, task[3];
    for (size_t i = 0; i < DRAWS; i++) {
        qk_denoiser_apply(task, &map, features + i * WIDTH, 1);
        for (size_t k = 0; k < 3; k++) {
            mean[k] += task[k] / DRAWS;
            square[k] += task[k] * task[k] / DRAWS;
        }
        product +=
            (task[0] - mean[0] * DRAWS / (double)(i + 1)) * (values[ends[i]] + 0.6) / 0.05 / DRAWS;
    }
    const double first = square[0] - mean[0] * mean[0];
    assert_true(product * product > 0.8 * first);
    assert_true(square[2] - mean[2] * mean[2] < 0.05 * first);
    qk_denoiser_free(&map);
    qk_shot_noise_free(&noise);
    qk_bank_free(&bank);
}

static void test_weights_find_the_feature_that_matters(void **state)
{
    (void)state;
    enum { COUNT = 90, COLUMNS = 4 };
    quark_error error;
    qk_rng rng = qk_rng_stream(2, "test", 0);
    for (size_t i = 0; i < (size_t)COUNT * COLUMNS; i++)
        features[i] = qk_rng_normal(&rng);
    for (size_t i = 0; i < COUNT; i++) {
        values[2 * i] = sin(2 * features[i * COLUMNS + 2]);
        values[2 * i + 1] = fabs(features[i * COLUMNS + 2]);
    }
    qk_denoiser map;
    const qk_labelled_features set = {COUNT, COLUMNS, 2, features, values, 0};
    assert_ok(qk_denoiser_learn(&map, &set, NULL, QK_DENOISINGS, 0, NULL, &error));
    assert_int_equal(map.kind, QK_DENOISE_WEIGHTS);
    for (size_t j = 0; j < COLUMNS; j++)
        assert_true(j == 2 || map.matrix[j * (COLUMNS + 1)] < 0.2 * map.matrix[10]);
    qk_denoiser_free(&map);
}

/* Several outputs and few examples, and the whole search under the sanitizers. */
static void test_a_search_keeps_to_its_budget(void **state)
{
    (void)state;
    enum { COUNT = 40 };
    quark_error error;
    qk_bank bank;
    qk_windows windows = set_up(&bank, 0.5);
    qk_bank_free(&bank);
    windows.count = COUNT;
    for (size_t i = 0; i < COUNT; i++) {
        features[2 * i] = values[ends[i]];
        features[2 * i + 1] = fabs(values[ends[i]] + 0.6);
    }
    const qk_design_request request = {
        .data = {&windows, features, 2, 0},
        .recipe = {WINDOW, 2, 1, 2, .topology = "line", .gain = NAN, .spread = NAN},
        .shots = 50,
        .circuits = 2,
        .denoising = QK_DENOISINGS,
        .may_train = true,
        .controls = true};
    qk_design design;
    assert_ok(qk_design_search(&design, &request, NULL, &error));
    assert_true(design.bank.trained && design.uncoupled.trained && !design.random.trained);
    assert_true(qk_ladder_circuits(&design.bank.ladder) <= 2 &&
                qk_ladder_circuits(&design.random.ladder) <= 2);
    assert_true(qk_ladder_equal(&design.bank.ladder, &design.uncoupled.ladder));
    assert_true(design.bank.reservoirs->parameters[0] != 0 &&
                design.uncoupled.reservoirs->parameters[0] == 0);
    qk_design_free(&design);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_counts_give_the_covariance_of_repeated_draws),
        cmocka_unit_test(test_the_first_eigentask_is_the_signal),
        cmocka_unit_test(test_weights_find_the_feature_that_matters),
        cmocka_unit_test(test_a_search_keeps_to_its_budget)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
