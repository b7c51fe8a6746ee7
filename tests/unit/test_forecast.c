/* The classical methods against their textbook forms. */
#include "support.h"

#include "base/random.h"
#include "learn/forecast/methods.h"

enum { ROWS = 2000, STEPS = 30, SEASON = 12 };

static double scratch[(QK_MOST_FILTERS + 1) * (ROWS + STEPS)];

static void a_difference_and_a_moving_average_smooth_exponentially(void **state)
{
    (void)state;
    double values[200], forecast[STEPS], level = 0;
    qk_rng rng = qk_rng_stream(1, "smoothing", 0);
    for (size_t t = 0; t < 200; t++) {
        values[t] = 5 + qk_rng_normal(&rng);
        level += 0.3 * (values[t] - level);
    }
    const qk_arima model = {2, {{QK_FILTER_DIFFERENCE, 1, 1, 1, 1}, {QK_FILTER_MA, 1, 0.7, 0, 0}}};
    qk_arima_forecast(forecast, &model, values, 200, STEPS, scratch);
    for (size_t step = 0; step < STEPS; step++)
        assert_close(forecast[step], level, 1e-9);
}

/* (1 - B)(1 - B^12) y = (1 - 0.4 B)(1 - 0.6 B^12) e */
static void the_airline_model_is_recovered_and_continued(void **state)
{
    (void)state;
    static double y[ROWS + STEPS], e[ROWS + STEPS];
    qk_rng rng = qk_rng_stream(2, "airline", 0);
    for (size_t t = SEASON + 1; t < ROWS + STEPS; t++) {
        e[t] = t < ROWS ? qk_rng_normal(&rng) : 0;
        y[t] = y[t - 1] + y[t - SEASON] - y[t - SEASON - 1] + e[t] - 0.4 * e[t - 1] -
               0.6 * e[t - SEASON] + 0.24 * e[t - SEASON - 1];
    }
    qk_arima model = {4,
                      {{QK_FILTER_DIFFERENCE, SEASON, 1, 1, 1},
                       {QK_FILTER_DIFFERENCE, 1, 1, 1, 1},
                       {QK_FILTER_MA, 1, 0.4, -0.9, 0.98},
                       {QK_FILTER_MA, SEASON, 0.6, 0, 0.97}}};
    double forecast[STEPS];
    qk_arima_forecast(forecast, &model, y, ROWS, STEPS, scratch);
    for (size_t step = 0; step < STEPS; step++)
        assert_close(forecast[step], y[ROWS + step], 1e-6);

    model.filters[2].coefficient = model.filters[3].coefficient = 0.1;
    qk_arima_estimate(&model, y, ROWS, scratch);
    /* A coefficient's variance is (1 - its square) / rows. */
    assert_close(model.filters[2].coefficient, 0.4, 4 * sqrt(0.84 / ROWS));
    assert_close(model.filters[3].coefficient, 0.6, 4 * sqrt(0.64 / ROWS));
}

static void burg_recovers_a_cycle(void **state)
{
    (void)state;
    static double y[ROWS];
    qk_rng rng = qk_rng_stream(3, "cycle", 0);
    for (size_t t = 2; t < ROWS; t++)
        y[t] = 1.4 * y[t - 1] - 0.7 * y[t - 2] + qk_rng_normal(&rng);
    qk_autoregression model = {0};
    qk_autoregression_estimate(&model, y, ROWS, scratch);
    double next;
    qk_autoregression_forecast(&next, &model, y, ROWS, 1, scratch);
    /* Each estimated coefficient, and the mean, adds 1 / rows to the prediction's variance. */
    assert_true(model.order >= 2);
    assert_close(next, 1.4 * y[ROWS - 1] - 0.7 * y[ROWS - 2],
                 4 * sqrt((double)(model.order + 1) / ROWS));
}

static void a_pattern_is_parted_from_a_trend(void **state)
{
    (void)state;
    static const double week[7] = {3, -1, 0, 2, -6, 1, 1};
    double values[45], pattern[45 + STEPS];
    for (size_t t = 0; t < 45; t++)
        values[t] = 10 + 0.5 * (double)t + week[t % 7];
    qk_seasons seasons;
    quark_error error;
    assert_ok(qk_seasons_detect(&seasons, values, 45, &(qk_seasons){0}, &error));
    assert_int_equal(seasons.count, 1);
    assert_close(seasons.lengths[0], 7, 0);
    assert_ok(qk_seasons_pattern(pattern, values, 45, STEPS, &seasons, &error));
    for (size_t t = 0; t < 45 + STEPS; t++)
        assert_close(pattern[t], week[t % 7], 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_difference_and_a_moving_average_smooth_exponentially),
        cmocka_unit_test(the_airline_model_is_recovered_and_continued),
        cmocka_unit_test(burg_recovers_a_cycle),
        cmocka_unit_test(a_pattern_is_parted_from_a_trend)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
