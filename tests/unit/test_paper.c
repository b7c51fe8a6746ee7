#include <stdlib.h>

#include "paper/claims.h"
#include "paper/theorems.h"
#include "support.h"

static quark_error error;

static const qk_premises PREMISES = {.norm = 2,
                                     .label_bound = 1,
                                     .windows = 200,
                                     .delta = 0.05,
                                     .beta = 1e-4,
                                     .nu = 1.5,
                                     .xi = 6,
                                     .features = 27,
                                     .lambda = 0.5,
                                     .window = 10};

static void each_term_matches_a_worked_value(void **state)
{
    (void)state;
    const qk_terms terms = qk_terms_of(&PREMISES);
    assert_close(terms.delta_prime, 0.0104, 1e-15);     /* 0.05 - 4 * 99 * 0.0001 */
    assert_close(terms.rademacher, 2.4, 1e-14);         /* 4 sqrt(2) * 2 * 3 / sqrt(200) */
    assert_close(terms.mixing, 4.6578888753130, 1e-12); /* 27 sqrt(ln(4 / 0.0104) / 200) */
    assert_close(terms.truncation, 36.0 / 1024, 1e-15); /* 4 * 2 * 3 / 6 * sqrt(81) / 2^10 */
    assert_close(terms.total, 2.4 + 4.6578888753130 + 36.0 / 1024, 1e-12);
    assert_true(qk_window_needed(&PREMISES, 0.01) == 12); /* 36 / 2^11 is 0.018 */
    assert_true(qk_window_needed(&PREMISES, 100) == 1);
}

static void a_failed_premise_leaves_its_term_undefined(void **state)
{
    (void)state;
    qk_premises rough = PREMISES, dependent = PREMISES, unforgetting = PREMISES;
    rough.nu = 1;
    dependent.beta = 2e-4;
    unforgetting.lambda = 1;
    assert_true(isnan(qk_terms_of(&rough).truncation) && isnan(qk_window_needed(&rough, 1)));
    assert_true(isnan(qk_terms_of(&dependent).mixing) && isnan(qk_terms_of(&dependent).total));
    assert_true(isnan(qk_window_needed(&unforgetting, 1)));
}

/* With labels 5 -+ 2 and K = [1 k; k 1], y' K^-1 y = 8 / (1 - k). */
static void two_windows_have_a_known_interpolant(void **state)
{
    (void)state;
    const double features[] = {0, 3, 3}, labels[] = {3, 7, 8};
    const qk_readout_recipe recipe = {.nu = 0.5, .xi = 2, .max_norm = 1};
    const double norm = sqrt(8 / (1 - exp(-1.5)));
    for (size_t count = 2; count <= 3; count++) {
        qk_readout *readout;
        qk_interpolant found;
        const qk_examples examples = {count, 1, labels, .features = features};
        assert_ok(qk_readout_train(&readout, &examples, &recipe, NULL, &error));
        assert_ok(qk_interpolant_find(&found, readout, NULL, &error));
        if (count == 2) {
            assert_close(found.norm, norm, 1e-9);
            assert_close(found.ceiling, 4 * pow(1 - 1 / norm, 2), 1e-9);
            assert_close(readout->train_mse, found.ceiling, 1e-9); /* y is an eigenvector */
        }
        assert_int_equal(found.lower_bound, count == 3); /* one window with two labels */
        qk_readout_free(readout);
    }
}

static void trends_recover_known_laws(void **state)
{
    (void)state;
    const double x[] = {100, 300, 1000, 5000, 8000};
    double falling[5], floored[5], rising[5];
    for (size_t i = 0; i < 5; i++) {
        falling[i] = 3 * pow(x[i], -0.7);
        floored[i] = 0.2 + 4 / sqrt(x[i]);
        rising[i] = x[i] * x[i];
    }
    assert_close(qk_power_slope(x, falling, 5), -0.7, 1e-12);
    assert_close(qk_floored_slope(x, falling, 5), -0.7, 1e-12);
    assert_close(qk_floored_slope(x, floored, 5), -0.5, 1e-12);
    assert_close(qk_crossing(x, rising, 5, 4e6), 2000, 1e-8);
    const qk_spread spread = qk_spread_of((double[]){9, 1, 4, 2}, 4);
    assert_true(spread.median == 3 && spread.least == 1 && spread.greatest == 9);
}

/* Results that follow the paper to the letter, if the slope is -0.5. */
static void invent_results(qk_study *study, size_t task, double slope)
{
    qk_study_result *outcome = &study->outcomes[QK_ARM_PAPER][task];
    study->variances[task][0] = 1;
    for (size_t r = 0; r < QK_RIDGES; r++)
        outcome->train_mse[r][0] = pow(qk_study_ridges[r], 2);
    for (size_t budget = 0; budget < 2; budget++) {
        const double level = qk_published_mse(task == QK_TASK_NEXT ? QK_TASK_LAST : task, budget);
        for (size_t s = 0; s < 3; s++)
            outcome->test_mse[budget][s][0] =
                level * pow((double)study->protocol.sizes[s] / QK_PUBLISHED_WINDOWS, slope);
    }
}

static void assert_verdicts(const qk_study *study, const char *expected)
{
    qk_claim claims[QK_CLAIMS];
    char initials[QK_CLAIMS + 1] = "";
    qk_claims_judge(claims, study);
    for (size_t i = 0; i < QK_CLAIMS; i++)
        initials[i] = qk_verdict_name(claims[i].verdict)[0];
    assert_string_equal(initials, expected);
}

static void verdicts_follow_the_results(void **state)
{
    (void)state;
    qk_study *study = calloc(1, sizeof *study);
    assert_non_null(study);
    study->protocol = (qk_protocol){.draws = 1,
                                    .sizes = {100, 1000, QK_PUBLISHED_WINDOWS},
                                    .reference = 2,
                                    .budget_count = 2,
                                    .budgets = {{QK_PAPER_SHOTS, 3}, {0, 3}}};
    for (size_t task = 0; task < QK_TASKS; task++)
        invent_results(study, task, -0.5);
    assert_verdicts(study, "rrrrrrrr");
    invent_results(study, QK_TASK_EXP, -0.1);
    assert_verdicts(study, "rrrpprrr");
    study->outcomes[QK_ARM_PAPER][QK_TASK_EXP].test_mse[0][2][0] = 5;
    study->outcomes[QK_ARM_PAPER][QK_TASK_NEXT].test_mse[0][2][0] = 0.9;
    study->outcomes[QK_ARM_PAPER][QK_TASK_LAST].train_mse[0][0] = 1;
    assert_verdicts(study, "ppppppnn");
    free(study);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_term_matches_a_worked_value),
        cmocka_unit_test(a_failed_premise_leaves_its_term_undefined),
        cmocka_unit_test(two_windows_have_a_known_interpolant),
        cmocka_unit_test(trends_recover_known_laws),
        cmocka_unit_test(verdicts_follow_the_results),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
