/* The parts of tuning: folds, samples, the descent and the comparison of two predictors. */
#include "support.h"

#include "base/memory.h"
#include "base/random.h"
#include "learn/linear/linear_term.h"
#include "learn/validation/descent.h"
#include "learn/validation/error_ratio.h"

static quark_error error;

enum { ROWS = 3000 };

typedef struct {
    double values[ROWS], labels[ROWS];
    size_t ends[ROWS];
    qk_cross_validation cv;
} data;

/* Windows over d->values, with about one in seven left out, as missing labels leave them. */
static void set_up_validation(data *d, size_t rows, size_t window, size_t stride, size_t horizon)
{
    qk_windows windows = {d->values, rows, 1, window, .ends = d->ends, .labels = d->labels};
    qk_rng rng = qk_rng_stream(1, "gaps", 0);
    for (size_t end = window - 1; end + horizon < rows; end += stride) {
        d->ends[windows.count] = end;
        d->labels[windows.count] = d->values[end + horizon];
        windows.count += qk_rng_below(&rng, 7) > 0;
    }
    const qk_columns columns = {
        .offsets = &(double){0}, .scales = &(double){1}, .horizon = horizon};
    d->cv = qk_cross_validation_make(&windows, windows.count, &columns, 5, NULL);
}

static void no_fold_shares_a_row_with_what_trains_it(void **state)
{
    (void)state;
    static data d;
    const size_t shapes[][3] = {{25, 1, 1}, {10, 3, 7}, {25, 25, 0}, {1, 1, 1}, {400, 1, 24}};
    for (size_t s = 0; s < QK_COUNT(shapes); s++) {
        const size_t window = shapes[s][0], horizon = shapes[s][2];
        set_up_validation(&d, ROWS, window, shapes[s][1], horizon);
        assert_false(d.cv.overlapping);
        qk_sample sample;
        assert_ok(qk_sample_draw(&sample, &d.cv, 200, &error));
        assert_int_equal(sample.rolling.count, QK_ROLLING_FOLDS);
        size_t next = sample.count - sample.rolling.checked;
        for (size_t f = 0; f < QK_ROLLING_FOLDS; f++) {
            const qk_fold fold = sample.rolling.folds[f];
            assert_true(fold.train > 0 && fold.begin == next && fold.begin < fold.end);
            const size_t last_label = d.ends[sample.picks[fold.train - 1]] + horizon;
            assert_true(last_label < d.ends[sample.picks[fold.begin]] + 1 - window);
            next = fold.end;
        }
        assert_int_equal(next, sample.count);
        qk_sample_free(&sample);
    }
}

static void too_few_windows_for_the_gap_are_marked(void **state)
{
    (void)state;
    static data d;
    set_up_validation(&d, 32, 25, 1, 1);
    assert_true(d.cv.overlapping);
    assert_true(d.cv.rolling.count > 0 && d.cv.rolling.folds[0].train >= 2);
}

static void the_regression_recovers_an_autoregression(void **state)
{
    (void)state;
    static data d;
    qk_rng rng = qk_rng_stream(2, "noise", 0);
    for (size_t i = 2; i < ROWS; i++)
        d.values[i] = 0.3 + 1.2 * d.values[i - 1] - 0.6 * d.values[i - 2] + qk_rng_normal(&rng);
    set_up_validation(&d, ROWS, 6, 1, 1);
    qk_linear_term_fit fit;
    assert_ok(qk_linear_term_regress(&fit, &d.cv, false, &error));
    /* A weight's standard error is at most 1.6 / sqrt(2500). */
    const double expected[] = {0, 0, 0, 0, -0.6, 1.2, 0.3};
    for (size_t k = 0; k < QK_COUNT(expected); k++)
        assert_close(fit.weights[k], expected[k], 4 * 0.032);
    qk_linear_term_fit_free(&fit);
}

static quark_status bowl(qk_point *point, void *user, quark_error *unused)
{
    (void)unused;
    const double x = point->at[0] - 2.3, y = point->at[2] + 9;
    const double height = x * x + 0.1 * y * y + point->at[1];
    point->loss = (qk_loss){1, {exp(height / 2)}, height};
    ++*(size_t *)user;
    return QUARK_OK;
}

static void the_descent_keeps_to_its_bounds_and_its_budget(void **state)
{
    (void)state;
    size_t trials = 0;
    qk_descent descent = {
        .axes = {{-5, 5, 1, 0.1}, {-5, 5, 0, 0}, {-3, 3, 1, 0.1}}, .trial = bowl, .user = &trials};
    assert_ok(qk_descent_try(&descent, (qk_point){.at = {-4, 1, 70}}, &error));
    assert_ok(qk_descend(&descent, 3, &error));
    assert_int_equal(trials, 4);
    assert_ok(qk_descend(&descent, 100, &error));
    assert_true(trials < 40);
    assert_close(descent.best.at[0], 2.3, 0.125);
    assert_close(descent.best.at[1], 1, 0);
    assert_close(descent.best.at[2], -3, 0);
}

static void a_trial_is_abandoned_only_when_its_folds_have_lost(void **state)
{
    (void)state;
    qk_descent descent = {.best.loss = {5, {1, 2, 3, 4, 5}, 2 * log(3)}};
    assert_false(qk_descent_abandons(&descent, &(qk_loss){1, {9}, 0})); /* the first point */
    descent.tried_count = 1;
    assert_false(qk_descent_abandons(&descent, &(qk_loss){1, {1.1}, 0}));
    assert_false(qk_descent_abandons(&descent, &(qk_loss){2, {1.2, 1.9}, 0}));
    assert_false(qk_descent_abandons(&descent, &(qk_loss){3, {1.1, 2.1, 2}, 0}));
    assert_false(qk_descent_abandons(&descent, &(qk_loss){5, {9, 9, 9, 9, 9}, 0}));
    assert_false(qk_descent_abandons(&descent, &(qk_loss){2, {1.01, 2.05}, 0}));
    assert_true(qk_descent_abandons(&descent, &(qk_loss){3, {1.01, 2.05, 3.1}, 0}));
    assert_true(qk_descent_abandons(&descent, &(qk_loss){2, {1, 1.9999}, 0}));
    qk_point point = {.loss = {1, {1.5}, 0}};
    assert_true(qk_descent_abandons(&descent, &point.loss));
    assert_int_equal(point.loss.folds, 5);
    assert_close(point.loss.log_mse, 2 * log(4.5), 1e-14);
    assert_false(qk_descent_prefers(&descent, &point));
}

/* Two predictors whose errors are strongly autocorrelated, with a true ratio of 0.64. Treating the
 * windows as independent would cover it about half the time. */
static void the_interval_of_a_ratio_covers_it(void **state)
{
    (void)state;
    enum { COUNT = 600, TRIALS = 400 };
    qk_rng rng = qk_rng_stream(3, "errors", 0);
    size_t covered = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        double first[COUNT] = {0}, second[COUNT] = {0};
        for (size_t i = 1; i < COUNT; i++) {
            first[i] = 0.9 * first[i - 1] + 0.8 * qk_rng_normal(&rng);
            second[i] = 0.9 * second[i - 1] + qk_rng_normal(&rng);
        }
        const qk_ratio ratio = qk_ratio_estimate(first, second, COUNT, 0);
        covered += ratio.low < 0.64 && 0.64 < ratio.high;
    }
    assert_close((double)covered / TRIALS, 0.95, 4 * sqrt(0.95 * 0.05 / TRIALS));
}

static void perfect_predictors_and_single_windows_prove_nothing(void **state)
{
    (void)state;
    const double zeros[20] = {0}, one = 1;
    const qk_ratio equal = qk_ratio_estimate(zeros, zeros, 20, 1e-300);
    assert_true(equal.value == 1 && equal.high >= 1);
    assert_true(isinf(qk_ratio_estimate(zeros, &one, 1, 1e-300).high));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_fold_shares_a_row_with_what_trains_it),
        cmocka_unit_test(too_few_windows_for_the_gap_are_marked),
        cmocka_unit_test(the_regression_recovers_an_autoregression),
        cmocka_unit_test(the_descent_keeps_to_its_bounds_and_its_budget),
        cmocka_unit_test(a_trial_is_abandoned_only_when_its_folds_have_lost),
        cmocka_unit_test(the_interval_of_a_ratio_covers_it),
        cmocka_unit_test(perfect_predictors_and_single_windows_prove_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
