/* Data sets in memory, and the parts of a fit to them, against naive versions. */
#include "support.h"

#include "base/number.h"
#include "base/random.h"
#include "data/dataset/resample.h"
#include "learn/fit/scores.h"
#include "learn/fit/sequences/dtw.h"
#include "learn/readout/leave_one_out.h"

static quark_error error;

static void draw(double *values, size_t count, uint64_t seed)
{
    qk_rng rng = qk_rng_stream(seed, "test", 0);
    for (size_t i = 0; i < count; i++)
        values[i] = qk_rng_normal(&rng);
}

static void outputs_equal_readouts_trained_apart(void **state)
{
    (void)state;
    enum { COUNT = 30, WIDTH = 3, OUTPUTS = 3 };
    double features[COUNT * WIDTH], labels[OUTPUTS * COUNT], joint[COUNT * OUTPUTS], alone[COUNT];
    draw(features, sizeof features / sizeof *features, 1);
    draw(labels, sizeof labels / sizeof *labels, 2);
    for (size_t centres = 0; centres <= 12; centres += 12) {
        const qk_readout_recipe recipe = {.nu = 1.5, .xi = 2, .ridge = 0.1, .centres = centres};
        qk_examples examples = {COUNT, WIDTH, labels, features, .outputs = OUTPUTS};
        qk_readout *readout;
        assert_ok(qk_readout_train(&readout, &examples, &recipe, NULL, &error));
        assert_ok(qk_readout_predict(joint, readout, features, COUNT, NULL, &error));
        qk_readout_free(readout);
        for (size_t o = 0; o < OUTPUTS; o++) {
            examples = (qk_examples){COUNT, WIDTH, labels + o * COUNT, .features = features};
            assert_ok(qk_readout_train(&readout, &examples, &recipe, NULL, &error));
            assert_ok(qk_readout_predict(alone, readout, features, COUNT, NULL, &error));
            for (size_t i = 0; i < COUNT; i++)
                assert_close(joint[i * OUTPUTS + o], alone[i], 1e-11);
            qk_readout_free(readout);
        }
    }
}

static void leave_one_out_equals_training_without_each(void **state)
{
    (void)state;
    enum { COUNT = 9, OUTPUTS = 2 };
    double features[COUNT], labels[OUTPUTS * COUNT], fast[OUTPUTS * COUNT];
    draw(features, COUNT, 3);
    draw(labels, sizeof labels / sizeof *labels, 4);
    const qk_readout_recipe recipe = {.nu = 2.5, .xi = 0.7, .ridge = 0.03};
    qk_readout *readout;
    assert_ok(qk_readout_train(&readout, &(qk_examples){COUNT, 1, labels, .features = features},
                               &recipe, NULL, &error));
    const qk_symmetric gram = qk_readout_gram(readout);
    assert_ok(qk_leave_one_out(fast, &gram, recipe.ridge,
                               &(qk_examples){.labels = labels, .outputs = OUTPUTS}, NULL, &error));
    qk_readout_free(readout);
    for (size_t at = 0; at < sizeof fast / sizeof *fast; at++) {
        const size_t left_out = at % COUNT;
        double others[COUNT - 1], their_labels[COUNT - 1], slow;
        for (size_t i = 0; i + 1 < COUNT; i++) {
            others[i] = features[i + (i >= left_out)];
            their_labels[i] = labels[at - left_out + i + (i >= left_out)];
        }
        assert_ok(qk_readout_train(&readout,
                                   &(qk_examples){COUNT - 1, 1, their_labels, .features = others},
                                   &recipe, NULL, &error));
        assert_ok(qk_readout_predict(&slow, readout, &features[left_out], 1, NULL, &error));
        assert_close(fast[at], slow, 1e-11);
        qk_readout_free(readout);
    }
}

enum { LENGTH = 11, CHANNELS = 2, SIZE = LENGTH * CHANNELS };

static double naive_warp(const float *a, const float *b, size_t band)
{
    double table[LENGTH + 1][LENGTH + 1];
    for (size_t i = 0; i <= LENGTH; i++)
        for (size_t j = 0; j <= LENGTH; j++) {
            table[i][j] = i + j ? INFINITY : 0;
            if (i == 0 || j == 0 || i > j + band || j > i + band)
                continue;
            table[i][j] = fmin(table[i - 1][j - 1], fmin(table[i - 1][j], table[i][j - 1]));
            for (size_t c = 0; c < CHANNELS; c++)
                table[i][j] += pow(a[(i - 1) * CHANNELS + c] - b[(j - 1) * CHANNELS + c], 2);
        }
    return table[LENGTH][LENGTH];
}

static void warping_finds_the_naive_neighbours(void **state)
{
    (void)state;
    enum { COUNT = 37, VALUES = COUNT * SIZE };
    double drawn[VALUES];
    float values[VALUES];
    draw(drawn, VALUES, 5);
    for (size_t i = 0; i < VALUES; i++)
        values[i] = (float)drawn[i];
    const qk_dtw_set set = {values, COUNT, LENGTH, CHANNELS};
    const size_t bands[] = {0, 1, 3, LENGTH};
    for (size_t b = 0; b < sizeof bands / sizeof *bands; b++) {
        size_t nearest[COUNT];
        assert_ok(qk_dtw_nearest(nearest, &set, NULL, bands[b], NULL, &error));
        for (size_t i = 0; i < COUNT; i++) {
            double least = INFINITY;
            for (size_t j = 0; j < COUNT; j++)
                if (j != i)
                    least = fmin(least, naive_warp(values + i * SIZE, values + j * SIZE, bands[b]));
            assert_close(naive_warp(values + i * SIZE, values + nearest[i] * SIZE, bands[b]), least,
                         1e-5 * least);
        }
    }
}

static void gaps_and_lengths_are_interpolated(void **state)
{
    (void)state;
    double values[] = {NAN, 1, NAN, NAN, 7, NAN}, out[7];
    assert_true(qk_interpolate_gaps(values, 6));
    const double filled[] = {1, 1, 3, 5, 7, 7};
    for (size_t i = 0; i < 6; i++)
        assert_close(values[i], filled[i], 1e-15);
    qk_resample(out, 7, 1, values + 1, 4);
    for (size_t i = 0; i < 7; i++)
        assert_close(out[i], 1 + (double)i, 1e-14);
    /* Picking every second value would lose this spike. */
    qk_resample(out, 3, 1, (const double[]){0, 4, 0, 0, 0}, 5);
    assert_close(out[1], 1, 1e-15);
}

static void the_spectrum_is_that_of_a_plain_transform(void **state)
{
    (void)state;
    enum { COUNT = 13, PADDED = 16 };
    double values[COUNT], work[QK_TRANSFORM_ROOM * COUNT];
    draw(values, COUNT, 6);
    memcpy(work, values, sizeof values);
    assert_int_equal(qk_transform_apply(work, COUNT, QK_TRANSFORM_SPECTRUM), PADDED / 2 + 1);
    for (size_t k = 1; k <= PADDED / 2; k++) {
        double real = 0, imaginary = 0;
        for (size_t i = 0; i < COUNT; i++) {
            const double centred = values[i] - qk_mean(values, COUNT);
            real += centred * cos(2 * QK_PI * (double)(k * i) / PADDED);
            imaginary += centred * sin(2 * QK_PI * (double)(k * i) / PADDED);
        }
        assert_close(work[k], sqrt(hypot(real, imaginary) / sqrt(COUNT)), 1e-13);
    }
}

/* The figures are SciPy's binomtest. */
static void intervals_and_tests_match_tables(void **state)
{
    (void)state;
    const qk_interval interval = qk_wilson(0.85, 40);
    assert_close(interval.low, 0.70928, 1e-5);
    assert_close(interval.high, 0.92939, 1e-5);
    assert_close(qk_sign_test(9, 1), 22.0 / 1024, 1e-15);
    assert_close(qk_sign_test(3, 3), 1, 0);
}

enum { SEQUENCES = 18, ROWS = 6, VALUES = SEQUENCES * ROWS };

/* From sequence `first` on. */
static quark_series *data_set(const double *values, size_t first, size_t count)
{
    size_t lengths[SEQUENCES];
    for (size_t i = 0; i < count; i++)
        lengths[i] = ROWS;
    quark_series *series;
    assert_ok(quark_series_create_sequences(&series, values + first * ROWS, lengths, count, 1, NULL,
                                            &error));
    return series;
}

static quark_model *fit(const quark_series *series)
{
    quark_fit_options options;
    quark_fit_options_init(&options, sizeof options);
    options.test = quark_series_sequences(series) > 4 ? 4 : 0;
    options.qubits = 3;
    options.window_shots = 90;
    quark_model *model;
    quark_summary *summary;
    assert_ok(quark_fit(&model, &summary, series, &options, NULL, &error));
    quark_summary_free(summary);
    return model;
}

static void shots_do_not_depend_on_a_sequences_place(void **state)
{
    (void)state;
    double values[VALUES], targets[2 * SEQUENCES];
    draw(values, VALUES, 7);
    draw(targets, sizeof targets / sizeof *targets, 8);
    quark_series *all = data_set(values, 0, SEQUENCES), *some = data_set(values, 5, 2);
    assert_ok(quark_series_set_targets(all, targets, 2, (const char *[]){"a", "b"}, &error));
    quark_model *model = fit(all);
    quark_feature_options options;
    quark_feature_options_init(&options, sizeof options);
    options.window_shots = 90;
    quark_table *whole, *part, *other;
    assert_ok(quark_features(&whole, model, all, &options, NULL, &error));
    assert_ok(quark_features(&part, model, some, &options, NULL, &error));
    options.seed = 1;
    assert_ok(quark_features(&other, model, some, &options, NULL, &error));
    const size_t width = quark_table_columns(whole), bytes = (width - 1) * sizeof(double);
    assert_close(quark_table_values(part)[width], 2, 0);
    assert_memory_equal(quark_table_values(whole) + 6 * width + 1,
                        quark_table_values(part) + width + 1, bytes);
    assert_memory_not_equal(quark_table_values(other) + 1, quark_table_values(part) + 1, bytes);
    quark_table_free(other);
    assert_ok(quark_predict(&other, model, all, NULL, NULL, &error));
    assert_string_equal(quark_table_name(other, 2), "prediction_b");
    assert_close(quark_table_values(other)[quark_table_find(other, "actual_b")], targets[1], 0);
    quark_table_free(whole);
    quark_table_free(part);
    quark_table_free(other);
    quark_model_free(model);
    quark_series_free(all);
    quark_series_free(some);
}

static void the_smallest_sets_can_be_fitted(void **state)
{
    (void)state;
    double values[VALUES];
    draw(values, VALUES, 9);
    const char *const labels[] = {"10", "9", "10"};
    for (size_t count = 1; count <= 3; count++) {
        quark_series *series = data_set(values, 0, count);
        assert_refused(quark_fit(NULL, NULL, series, NULL, NULL, &error), "no labels");
        assert_ok(quark_series_set_classes(series, labels, &error));
        quark_model *model = fit(series);
        quark_table *table;
        assert_ok(quark_predict(&table, model, series, NULL, NULL, &error));
        assert_string_equal(quark_table_text(table, 0, 1), "10");
        assert_string_equal(quark_table_name(table, 3), count > 1 ? "score_9" : "score_10");
        quark_table_free(table);
        quark_model_free(model);
        quark_series_free(series);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outputs_equal_readouts_trained_apart),
        cmocka_unit_test(leave_one_out_equals_training_without_each),
        cmocka_unit_test(warping_finds_the_naive_neighbours),
        cmocka_unit_test(gaps_and_lengths_are_interpolated),
        cmocka_unit_test(the_spectrum_is_that_of_a_plain_transform),
        cmocka_unit_test(intervals_and_tests_match_tables),
        cmocka_unit_test(shots_do_not_depend_on_a_sequences_place),
        cmocka_unit_test(the_smallest_sets_can_be_fitted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
