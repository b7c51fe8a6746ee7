#include <cblas.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/linear.h"
#include "learn/readout/minimise.h"
#include "learn/readout/readout.h"
#include "learn/readout/search.h"
#include "support.h"

enum { COUNT = 4500, FEW = 200, WIDTH = 3 };

static quark_error error;
static double features[COUNT * WIDTH];
static double labels[COUNT];
static const qk_examples few = {FEW, WIDTH, labels, .features = features};
static const qk_readout_recipe usual = {.nu = 2.5, .xi = 1.5, .ridge = 1e-3};

static int draw_problem(void **state)
{
    (void)state;
    qk_rng rng = qk_rng_stream(1, "problem", 0);
    for (size_t i = 0; i < COUNT; i++) {
        double *x = features + i * WIDTH;
        for (size_t k = 0; k < WIDTH; k++)
            x[k] = 2 * qk_rng_uniform(&rng) - 1;
        labels[i] = 7 + sin(3 * x[0]) + x[1] * x[2] + 0.1 * qk_rng_normal(&rng);
    }
    return 0;
}

static qk_readout *trained(const qk_examples *examples, qk_readout_recipe recipe)
{
    qk_readout *readout;
    assert_ok(qk_readout_train(&readout, examples, &recipe, NULL, &error));
    return readout;
}

static double measured_mse(const qk_readout *readout, const qk_examples *examples)
{
    static double predictions[COUNT];
    assert_ok(qk_readout_predict(predictions, readout, examples->features, examples->count, NULL,
                                 &error));
    double sum = 0;
    for (size_t i = 0; i < examples->count; i++)
        sum += pow(predictions[i] - examples->labels[i], 2);
    return sum / (double)examples->count;
}

static void one_factor_serves_every_fold_and_target(void **state)
{
    (void)state;
    const qk_fold folds[] = {{70, 75, 150}, {150, 151, FEW}, {1, 0, 9}};
    const double ridges[] = {1e-6, 0.3};
    qk_distances distances;
    qk_matern *matern;
    assert_ok(qk_distances_compute(&distances, features, FEW, WIDTH, NULL, &error));
    assert_ok(qk_matern_create(&matern, 2.5, &error));
    const qk_validation validation = {&distances, labels, 2, folds, 3};
    double mse[2][2][3];
    assert_ok(
        qk_validate_mse(mse[0][0], &validation, (qk_kernel){matern, 1.5}, ridges, 2, NULL, &error));
    for (size_t fit = 0; fit < 4; fit++) {
        for (size_t f = 0; f < 3; f++) {
            const double *target = labels + fit % 2 * FEW;
            const qk_examples early = {folds[f].train, WIDTH, target, .features = features};
            const qk_examples held = {folds[f].end - folds[f].begin, WIDTH, target + folds[f].begin,
                                      .features = features + folds[f].begin * WIDTH};
            qk_readout *readout =
                trained(&early, (qk_readout_recipe){2.5, 1.5, .ridge = ridges[fit / 2]});
            const double expected = measured_mse(readout, &held);
            assert_close(mse[fit / 2][fit % 2][f], expected, 1e-8 * expected);
            qk_readout_free(readout);
        }
    }
    qk_matern_free(matern);
    qk_distances_free(&distances);
}

/* One validator serves two trials, and is given no row before a fold needs it. */
static void folds_in_turn_agree_with_all_at_once(void **state)
{
    (void)state;
    const qk_fold folds[] = {{37, 40, 71}, {68, 71, 150}, {149, 150, FEW}};
    qk_distances whole, parts = {0};
    qk_matern *matern;
    qk_validator validator;
    assert_ok(qk_distances_compute(&whole, features, FEW, WIDTH, NULL, &error));
    assert_ok(qk_matern_create(&matern, 2.5, &error));
    qk_validation validation = {&whole, labels, 1, folds, 3};
    assert_ok(qk_validator_open(&validator, FEW, 1, NULL, &error));
    for (int trial = 1; trial <= 2; trial++) {
        const qk_kernel kernel = {matern, 0.7 * trial};
        const double ridge = 1e-3 * trial;
        double expected[FEW], found[FEW];
        validation.distances = &whole;
        assert_ok(qk_validate(expected, &validation, kernel, &ridge, 1, NULL, &error));
        validation.distances = &parts;
        assert_ok(qk_distances_restart(&parts, FEW, WIDTH, &error));
        qk_validator_start(&validator, kernel, ridge);
        for (size_t f = 0; f < 3; f++) {
            const size_t added = parts.points.count;
            assert_ok(qk_distances_add(&parts, features + added * WIDTH, folds[f].end - added, NULL,
                                       &error));
            assert_ok(qk_validator_predict(found, &validator, &validation, f, &error));
            assert_int_equal(validator.factor.size, folds[f].train);
        }
        for (size_t i = 0; i < qk_validation_rows(&validation); i++)
            assert_close(found[i], expected[i], 1e-9);
        const qk_examples all = {FEW, WIDTH, labels, .features = features};
        qk_readout_recipe recipe = {2.5, kernel.xi, .ridge = ridge};
        qk_readout *afresh = trained(&all, recipe);
        recipe.begun = &validator.factor;
        qk_readout *continued = trained(&all, recipe);
        assert_int_equal(validator.factor.size, FEW);
        for (size_t i = 0; i < FEW; i++)
            assert_close(continued->weights[i], afresh->weights[i], 1e-7);
        qk_readout_free(afresh);
        qk_readout_free(continued);
    }
    qk_validator_free(&validator);
    qk_matern_free(matern);
    qk_distances_free(&whole);
    qk_distances_free(&parts);
}

static quark_status lopsided(qk_probe *probe, void *user, quark_error *unused)
{
    (void)unused;
    ++*(int *)user;
    probe->value = exp(probe->x) - 5 * probe->x;
    return QUARK_OK;
}

static void minimising_beats_golden_sections(void **state)
{
    (void)state;
    qk_probe best;
    int probes = 0;
    assert_ok(qk_minimise(&best, lopsided, &probes, -7, 7, 1e-5, &error));
    assert_close(best.x, log(5), 1e-5);
    assert_in_range(probes, 3, 16); /* golden sections take 30 */
    assert_ok(qk_minimise(&best, lopsided, &probes, 3, 7, 1e-3, &error));
    assert_close(best.x, 3, 1e-3);
}

static void the_papers_tuner_matches_smoothness_to_the_labels(void **state)
{
    (void)state;
    double targets[2][FEW];
    for (size_t i = 0; i < FEW; i++) {
        targets[0][i] = sin(2 * features[i * WIDTH]);
        targets[1][i] = targets[0][i] + 3 * (labels[FEW + i] - 7);
    }
    qk_choice open[] = {{NAN, NAN, NAN, 0}, {NAN, NAN, NAN, 0}};
    assert_ok(qk_search_paper(open, &(qk_examples){FEW, WIDTH, targets[0], features, .outputs = 2},
                              1, NULL, &error));
    assert_true(open[0].nu >= 2.5 && open[0].mse < 1e-4 && open[0].ridge == QK_PAPER_RIDGE);
    assert_true(open[1].mse > 1);
    for (int power = -1; power <= 2; power++) {
        qk_choice fixed = {1.5, pow(10, power), NAN, 0};
        assert_ok(qk_search_paper(&fixed,
                                  &(qk_examples){FEW, WIDTH, targets[0], features, .outputs = 1}, 1,
                                  NULL, &error));
        assert_true(fixed.nu == 1.5 && fixed.xi == pow(10, power) && fixed.mse > open[0].mse);
    }
    assert_refused(qk_search_paper(open, &(qk_examples){1, WIDTH, labels, features, .outputs = 1},
                                   1, NULL, &error),
                   "few");
}

static void keep_message(quark_level level, const char *text, void *user)
{
    (void)level;
    qk_buffer_puts(user, text);
}

static void a_singular_gram_matrix_gets_a_ridge_and_a_warning(void **state)
{
    (void)state;
    const double rows[] = {0, 1, 0, 1, 2}, targets[] = {1, 5, 3, 5, 4}, means[] = {2, 5, 2, 5, 4};
    const qk_examples examples = {5, 1, targets, .features = rows};
    qk_buffer said = {0};
    const quark_context context = {sizeof context, .user = &said, .message = keep_message};
    qk_readout *readout;
    assert_ok(qk_readout_train(&readout, &examples, &(qk_readout_recipe){.nu = 5, .xi = 1},
                               &context, &error));
    assert_contains(qk_buffer_text(&said), "singular");
    double predictions[5];
    assert_ok(qk_readout_predict(predictions, readout, rows, 5, NULL, &error));
    for (size_t i = 0; i < 5; i++)
        assert_close(predictions[i], means[i], 1e-2);
    qk_readout_free(readout);
    qk_buffer_free(&said);
}

static void extreme_settings_give_finite_predictions(void **state)
{
    (void)state;
    const qk_readout_recipe recipes[] = {{INFINITY, 1e3, .ridge = 0},
                                         {0.5, 1e300, .ridge = 0},
                                         {2.5, 1e-300, .ridge = 1e300},
                                         {2.5, 1, .max_norm = 1e-300},
                                         {2.5, 50, .max_norm = INFINITY},
                                         {INFINITY, 1e9, .centres = 50},
                                         {2.5, 1e9, .max_norm = 1, .centres = 50}};
    for (size_t i = 0; i < QK_COUNT(recipes); i++) {
        qk_readout *readout = trained(&few, recipes[i]);
        assert_true(measured_mse(readout, &few) < 1 && isfinite(readout->ridge));
        qk_readout_free(readout);
    }
    const double constant[] = {0.1, 0.1, 0.1}, huge[] = {1e300, -1e300, 0}, bad[] = {0, NAN, 0};
    qk_readout *readout = trained(&(qk_examples){3, 1, constant, .features = huge}, usual);
    assert_true(measured_mse(readout, &(qk_examples){3, 1, constant, .features = labels}) == 0);
    qk_readout_free(readout);
    const qk_examples broken = {3, 1, constant, .features = bad};
    assert_int_equal(qk_readout_train(&readout, &broken, &usual, NULL, &error),
                     QUARK_ERROR_NUMERIC);
}

/* Theorem 1. Scaling the interpolant by c = bound / its norm leaves (1 - c) of every label. */
static void training_error_obeys_the_effective_learning_theorem(void **state)
{
    (void)state;
    qk_readout *interpolant = trained(&few, (qk_readout_recipe){.nu = 1.5, .xi = 1});
    double variance = 0, earlier = INFINITY;
    for (size_t i = 0; i < FEW; i++)
        variance += pow(labels[i] - interpolant->intercepts[0], 2) / FEW;
    const double shares[] = {1e-4, 0.01, 0.1, 0.5, 0.9, 0.999, 1.001, 50};
    for (size_t i = 0; i < QK_COUNT(shares); i++) {
        const double bound = shares[i] * interpolant->norm;
        qk_readout *readout = trained(&few, (qk_readout_recipe){1.5, 1, .max_norm = bound});
        const double mse = measured_mse(readout, &few);
        assert_true(mse <= pow(fmax(0, 1 - shares[i]), 2) * variance + 1e-18);
        assert_true(mse < earlier + 1e-18);
        assert_close(readout->train_mse, mse, 1e-6 * mse + 1e-20);
        assert_close(readout->norm, fmin(bound, interpolant->norm), 1e-6 * bound);
        earlier = mse;
        qk_readout_free(readout);
    }
    qk_readout_free(interpolant);
}

static quark_status supply(double *out, const size_t *examples, size_t count, void *user,
                           quark_error *failure)
{
    size_t *calls_left = user;
    if (--*calls_left == 0)
        return qk_bad_input(failure, "the source ran dry");
    assert_true(count < COUNT);
    for (size_t i = 0; i < count; i++) {
        assert_true(i == 0 || examples[i] > examples[i - 1]);
        memcpy(out + i * WIDTH, features + examples[i] * WIDTH, WIDTH * sizeof *out);
    }
    return QUARK_OK;
}

static void nystrom_streams_its_features(void **state)
{
    (void)state;
    size_t calls_left = 4;
    const qk_examples held = {COUNT, WIDTH, labels, .features = features};
    const qk_examples streamed = {COUNT, WIDTH, labels, .source = supply, .user = &calls_left};
    const qk_readout_recipe recipe = {2.5, 1.5, .max_norm = 5, .centres = 150};
    qk_readout *a = trained(&held, recipe), *b = trained(&streamed, recipe);
    assert_memory_equal(a->weights, b->weights, 150 * sizeof(double));
    assert_close(a->train_mse, measured_mse(a, &held), 1e-10);
    qk_readout *baseline_ratio = trained(&few, (qk_readout_recipe){2.5, 1.5, .max_norm = 5});
    assert_true(a->train_mse < measured_mse(baseline_ratio, &held));
    qk_readout_free(baseline_ratio);

    /* The squared norm is w'Kw, and Kw is the prediction at the centres. */
    double centres[150 * WIDTH], values[150], square = 0;
    for (size_t i = 0; i < QK_COUNT(centres); i++)
        centres[i] = a->centres.rows[i] + a->centres.origin[i % WIDTH];
    assert_ok(qk_readout_predict(values, a, centres, 150, NULL, &error));
    for (size_t i = 0; i < 150; i++)
        square += a->weights[i] * (values[i] - a->intercepts[0]);
    assert_close(sqrt(square), 5, 1e-6);
    qk_readout_free(a);
    qk_readout_free(b);
    calls_left = 3;
    assert_refused(qk_readout_train(&a, &streamed, &recipe, NULL, &error), "ran dry");
}

static void sizes_decide_the_method_and_are_refused_beforehand(void **state)
{
    (void)state;
    assert_int_equal(qk_readout_centres(12000, 315), 12000);
    assert_int_equal(qk_readout_centres(12001, 315), 4000);
    assert_int_equal(qk_readout_centres(1000000, 315), 1500);
    assert_true(qk_readout_centres(5000, 100000) * 100000 * 8 < 300000000);
    assert_ok(qk_readout_check(1000000, 315, 0, &error));
    assert_refused(qk_readout_check(1000000, 315, 1000000, &error), "would need 8005.");
}

static bool always(void *user)
{
    (void)user;
    return true;
}

static void the_host_can_interrupt_and_keeps_its_blas_threads(void **state)
{
    (void)state;
    openblas_set_num_threads(2);
    const int threads = openblas_get_num_threads();
    const quark_context context = {sizeof context, .interrupted = always};
    qk_readout *readout;
    assert_int_equal(qk_readout_train(&readout, &few, &usual, &context, &error),
                     QUARK_ERROR_INTERRUPTED);
    assert_int_equal(openblas_get_num_threads(), threads);
}

static void blur_acts_as_one_more_feature(void **state)
{
    (void)state;
    const double flat[] = {0, 0, 1, 0, 3, 0}, queries[] = {1, 0, 1, 0.5};
    qk_readout *readout = trained(&(qk_examples){3, 2, labels, .features = flat}, usual);
    double lifted, blurred;
    assert_ok(qk_readout_predict(&lifted, readout, queries + 2, 1, NULL, &error));
    readout->blur = 0.25;
    assert_ok(qk_readout_predict(&blurred, readout, queries, 1, NULL, &error));
    assert_close(blurred, lifted, 1e-13);
    qk_readout_free(readout);
}

static quark_status parse(qk_readout **out, const qk_buffer *text, size_t width)
{
    cJSON *json;
    *out = NULL;
    quark_status status = qk_json_parse(&json, text->data, text->length, &error);
    if (status == QUARK_OK) {
        status = qk_readout_parse(out, json, width, &error);
        cJSON_Delete(json);
    }
    return status;
}

static void a_saved_readout_reloads_exactly_or_is_refused(void **state)
{
    (void)state;
    for (size_t count = FEW - 2; count <= FEW; count++) { /* each length of base64's padding */
        qk_readout *readout =
            trained(&(qk_examples){count, WIDTH, labels, .features = features}, usual);
        qk_json json = {0};
        qk_readout_write(&json, NULL, readout);
        qk_readout *copy;
        assert_ok(parse(&copy, &json.text, WIDTH));
        double before[500], after[500];
        assert_ok(qk_readout_predict(before, readout, features, 500, NULL, &error));
        assert_ok(qk_readout_predict(after, copy, features, 500, NULL, &error));
        assert_memory_equal(before, after, sizeof before);
        qk_readout_free(copy);
        qk_readout_free(readout);

        assert_refused(parse(&copy, &json.text, WIDTH + 1), "width");
        char *digit = strstr(json.text.data, "\"centres\"") + 100;
        *digit = *digit == 'A' ? 'B' : 'A';
        assert_refused(parse(&copy, &json.text, WIDTH), "damaged");
        strstr(json.text.data, "\"xi\"")[1] = 'p';
        assert_refused(parse(&copy, &json.text, WIDTH), "\"xi\"");
        qk_buffer_free(&json.text);
    }
}

/* At the minimum the residuals sum to 0, and their product with each column is ridge * weight. */
static void linear_weights_zero_the_gradient(void **state)
{
    (void)state;
    enum { ROWS = 1100, WIDE = 4 };
    static double rows[ROWS][WIDE];
    for (size_t i = 0; i < ROWS; i++) {
        for (size_t k = 0; k < WIDE; k++) /* far from 0, and the last column repeats the first */
            rows[i][k] = 1e3 + features[i * WIDTH + k % WIDTH];
    }
    qk_linear *linear;
    assert_ok(qk_linear_create(&linear, WIDE, &error));
    const size_t ends[] = {0, 30, ROWS};
    const double ridges[] = {0, 2.5};
    for (size_t fold = 0; fold < 2; fold++) {
        assert_ok(qk_linear_add(linear, rows[ends[fold]], labels + ends[fold],
                                ends[fold + 1] - ends[fold], NULL, &error));
        double weights[WIDE + 1], gradient[WIDE + 1] = {0};
        assert_ok(qk_linear_solve(weights, linear, ridges[fold], NULL, &error));
        for (size_t i = 0; i < ends[fold + 1]; i++) {
            const double residual = labels[i] - qk_linear_predict(weights, rows[i], WIDE);
            for (size_t k = 0; k <= WIDE; k++)
                gradient[k] += residual * (k < WIDE ? rows[i][k] - 1e3 : 1);
        }
        for (size_t k = 0; k <= WIDE; k++)
            assert_close(gradient[k], k < WIDE ? ridges[fold] * weights[k] : 0, 1e-8);
    }
    qk_linear_free(linear);
    assert_refused(qk_linear_create(&linear, 4000000, &error), "--window");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(folds_in_turn_agree_with_all_at_once),
        cmocka_unit_test(one_factor_serves_every_fold_and_target),
        cmocka_unit_test(minimising_beats_golden_sections),
        cmocka_unit_test(the_papers_tuner_matches_smoothness_to_the_labels),
        cmocka_unit_test(a_singular_gram_matrix_gets_a_ridge_and_a_warning),
        cmocka_unit_test(extreme_settings_give_finite_predictions),
        cmocka_unit_test(training_error_obeys_the_effective_learning_theorem),
        cmocka_unit_test(nystrom_streams_its_features),
        cmocka_unit_test(sizes_decide_the_method_and_are_refused_beforehand),
        cmocka_unit_test(the_host_can_interrupt_and_keeps_its_blas_threads),
        cmocka_unit_test(blur_acts_as_one_more_feature),
        cmocka_unit_test(a_saved_readout_reloads_exactly_or_is_refused),
        cmocka_unit_test(linear_weights_zero_the_gradient),
    };
    return cmocka_run_group_tests(tests, draw_problem, NULL);
}
