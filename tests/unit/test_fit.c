/* Fitting and forecasting through the library. */
#include "support.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/fit/fit.h"
#include "learn/model/simulate.h"

static quark_error error;

static quark_series *make_series(const double *values, size_t rows, size_t columns)
{
    quark_series *series;
    assert_ok(
        quark_series_create(&series, values, rows, columns, (const char *[]){"y", "u"}, &error));
    return series;
}

/* The logistic map, which no linear model can follow. */
static quark_series *chaos(size_t rows)
{
    double values[400] = {0.3};
    for (size_t i = 1; i < rows; i++)
        values[i] = 3.97 * values[i - 1] * (1 - values[i - 1]);
    return make_series(values, rows, 1);
}

static quark_fit_options small_options(void)
{
    quark_fit_options options;
    quark_fit_options_init(&options, sizeof options);
    options.target = "y";
    options.window = 3;
    options.qubits = 2;
    options.reservoirs = 2;
    return options;
}

static void bad_options_are_refused_by_their_flags(void **state)
{
    (void)state;
    quark_series *series = chaos(60);
    quark_model *model;
#define REFUSES(change, words)                                                                     \
    do {                                                                                           \
        quark_fit_options o = small_options();                                                     \
        change;                                                                                    \
        assert_refused(quark_fit(&model, NULL, series, &o, NULL, &error), words);                  \
        assert_null(model);                                                                        \
    } while (0)
    REFUSES(o.test = 55, "too few windows");
    REFUSES(o.test = 2.5, "--test");
    REFUSES(o.test = NAN, "--test");
    REFUSES(o.window = 60, "--window");
    REFUSES(o.horizon = SIZE_MAX, "horizon");
    REFUSES(o.qubits = 1000000, "qubits");
    REFUSES(o.reservoirs = SIZE_MAX, "reservoirs");
    REFUSES(o.shots = SIZE_MAX - 1, "shots");
    REFUSES(o.gain = INFINITY, "--gain");
    REFUSES(o.xi = 0, "--xi");
    REFUSES(o.ridge = -1, "--ridge");
    REFUSES(o.ridge = o.max_norm = 1, "not both");
    REFUSES((o.lambdas = (double[]){0.1, 0.2, 0.3}, o.lambda_count = 3), "--lambda");
    REFUSES(o.device = "absent.json", "absent.json");
    quark_series_free(series);
}

static bool after_some_calls(void *user)
{
    return (*(size_t *)user)-- == 0;
}

/* With the leak checker, this also shows that each stage cleans up. */
static void a_fit_can_be_interrupted_at_any_stage(void **state)
{
    (void)state;
    quark_series *series = chaos(50);
    quark_fit_options options = small_options();
    options.shots = 100;
    size_t left = SIZE_MAX;
    const quark_context context = {
        .size = sizeof context, .threads = 1, .user = &left, .interrupted = after_some_calls};
    quark_summary *summary;
    assert_ok(quark_fit(NULL, &summary, series, &options, &context, &error));
    quark_summary_free(summary);
    const size_t calls = SIZE_MAX - left;
    for (size_t tenth = 0; tenth <= 10; tenth++) {
        left = tenth * (calls - 1) / 10;
        assert_int_equal(quark_fit(NULL, &summary, series, &options, &context, &error),
                         QUARK_ERROR_INTERRUPTED);
        assert_null(summary);
    }
    quark_series_free(series);
}

static void given_features_train_a_readout(void **state)
{
    (void)state;
    quark_series *series = chaos(200);
    quark_fit_options options = small_options();
    options.shots = 100000;
    quark_model *base, *model;
    assert_ok(quark_fit(&base, NULL, series, &options, NULL, &error));
    qk_windows windows;
    assert_ok(qk_model_windows(&windows, base, series, 2, 0, NULL, &error));
    const size_t width = qk_bank_features(&base->bank);
    double *features = qk_alloc(windows.count * width, sizeof *features);
    assert_non_null(features);
    assert_ok(
        qk_simulation_read(features, &(qk_simulation){0}, &base->bank, &windows, NULL, &error));
    for (size_t i = 0; i < windows.count * width; i++)
        features[i] = 0.5 * features[i] + 0.1; /* as a device might shrink them */
    windows.labels[7] = NAN;

    quark_summary *summary;
    const qk_measurements run = {
        base, &windows, features, NULL, &base->scheme, "measured on a test", QUARK_SOURCE_HARDWARE};
    assert_ok(qk_fit_readout(&model, &summary, &run, NULL, NULL, &error));
    assert_true(qk_bank_equal(&model->bank, &base->bank));
    assert_int_equal(model->stride, 2);
    assert_close(quark_summary_number(summary, "windows.train") +
                     quark_summary_number(summary, "windows.test"),
                 (double)windows.count - 1, 0);
    assert_close(quark_summary_number(summary, "simulated"), 0, 0);
    assert_true(quark_summary_number(summary, "scores.model.nmse") < 1e-2);

    /* From a series, the model is given features that are shrunk as its own were. */
    quark_table *table;
    assert_ok(quark_predict(&table, model, series, NULL, NULL, &error));
    const double *row = quark_table_values(table);
    for (size_t i = 0; i < 70; i++, row += 3)
        assert_close(row[1], row[2], 0.05);
    quark_table_free(table);
    quark_summary_free(summary);
    free(features);
    qk_windows_free(&windows);
    quark_model_free(model);
    quark_model_free(base);
    quark_series_free(series);
}

enum { TRAIN = 1500, STEPS = 8, ORIGINS = 200, APART = 20, ROWS = TRAIN + ORIGINS * APART };

/* How often each step's 80% interval holds the truth, on rows that the fit never saw. */
static void assert_covers(const double *values, size_t columns, size_t horizon, double widening)
{
    quark_series *series = make_series(values, TRAIN, columns);
    quark_fit_options options = small_options();
    options.horizon = horizon;
    options.test = 1000;
    options.qubits = options.reservoirs = 1;
    quark_model *model;
    assert_ok(quark_fit(&model, NULL, series, &options, NULL, &error));
    quark_series_free(series);
    quark_forecast_options ahead;
    quark_forecast_options_init(&ahead, sizeof ahead);
    ahead.steps = STEPS;
    ahead.level = 0.8;
    double covered[STEPS] = {0};
    for (size_t end = TRAIN; end < ROWS; end += APART) {
        series = make_series(values + (end - 10) * columns, 10, columns);
        quark_table *table;
        assert_ok(quark_forecast(&table, model, series, &ahead, NULL, &error));
        const double(*row)[4] = (const double(*)[4])quark_table_values(table);
        for (size_t step = 0; step < STEPS; step++) {
            const double truth = values[(end + step) * columns];
            covered[step] += (row[step][2] <= truth && truth <= row[step][3]) / (double)ORIGINS;
        }
        assert_close((row[STEPS - 1][3] - row[STEPS - 1][1]) / (row[0][3] - row[0][1]), widening,
                     0.2 * widening);
        quark_table_free(table);
        quark_series_free(series);
    }
    /* The origins are independent, and the model's errors hold 1000 / STEPS separate runs. */
    const double deviation = sqrt(0.8 * 0.2 * (1.0 / ORIGINS + STEPS / 1000.0));
    for (size_t step = 0; step < STEPS; step++)
        assert_close(covered[step], 0.8, 3 * deviation);
    quark_model_free(model);
}

static void intervals_cover_a_random_walk(void **state)
{
    (void)state;
    static double values[ROWS];
    qk_rng rng = qk_rng_stream(1, "walk", 0);
    for (size_t i = 1; i < ROWS; i++)
        values[i] = values[i - 1] + qk_rng_normal(&rng);
    assert_covers(values, 1, 1, sqrt(STEPS));
    /* Three rows ahead, step 8 is predicted from 9 rows back. */
    assert_covers(values, 1, 3, sqrt(9.0 / 3));
}

/* y = 2 u(t-1) + noise of 0.5, and u has a variance of 1 / (1 - 0.8^2): beyond step 1, nearly all
 * the error comes from not knowing u. */
static void intervals_allow_for_the_other_inputs(void **state)
{
    (void)state;
    static double values[ROWS][2];
    qk_rng rng = qk_rng_stream(2, "driven", 0);
    for (size_t i = 1; i < ROWS; i++) {
        values[i][0] = 2 * values[i - 1][1] + 0.5 * qk_rng_normal(&rng);
        values[i][1] = 0.8 * values[i - 1][1] + qk_rng_normal(&rng);
    }
    const double unknown = (1 - pow(0.64, STEPS - 1)) / (1 - 0.64);
    assert_covers(&values[0][0], 2, 1, sqrt(0.25 + 4 * unknown) / 0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(bad_options_are_refused_by_their_flags),
                                       cmocka_unit_test(a_fit_can_be_interrupted_at_any_stage),
                                       cmocka_unit_test(given_features_train_a_readout),
                                       cmocka_unit_test(intervals_cover_a_random_walk),
                                       cmocka_unit_test(intervals_allow_for_the_other_inputs)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
