#include <stdio.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "learn/readout/distances.h"
#include "learn/readout/distortion.h"
#include "learn/readout/matern.h"
#include "support.h"

static quark_error error;

static double tabled(const qk_matern *matern, double xi, double square)
{
    qk_kernel_apply(&square, &square, 1, (qk_kernel){matern, xi});
    return square;
}

static void golden_values_match(void **state)
{
    (void)state;
    FILE *file = fopen(GOLDEN_DIR "/matern.csv", "r");
    assert_non_null(file);
    char line[128];
    assert_non_null(fgets(line, sizeof line, file));
    size_t rows = 0;
    for (; fgets(line, sizeof line, file); rows++) {
        const char *end;
        const double nu = qk_number_parse(line, &end);
        const double r = qk_number_parse(end + 1, &end);
        const double value = qk_number_parse(end + 1, &end);
        qk_matern *matern;
        assert_ok(qk_matern_create(&matern, nu, &error));
        assert_close(qk_matern_value(nu, r), value, 1e-12 * value);
        assert_close(tabled(matern, 3, 9 * r * r), value, 1e-12);
        qk_matern_free(matern);
    }
    assert_int_equal(rows, 36);
    fclose(file);
}

static void any_smoothness_falls_from_exactly_one_to_zero(void **state)
{
    (void)state;
    const double smoothness[] = {1e-320, 1e-30, 1e-4, 0.7, 171.7, 1e9, 1e21, 1e300, INFINITY};
    for (size_t i = 0; i < QK_COUNT(smoothness); i++) {
        qk_matern *matern;
        assert_ok(qk_matern_create(&matern, smoothness[i], &error));
        assert_true(tabled(matern, 1, 0) == 1 && tabled(matern, 1e-320, 0) == 1);
        assert_true(tabled(matern, 1, INFINITY) == 0 && tabled(matern, 1e-320, 1) == 0);
        double earlier = 1;
        for (int power = -400; power < 400; power++) {
            const double square = pow(1.3, power);
            const double value = tabled(matern, 1, square);
            assert_close(value, qk_matern_value(smoothness[i], sqrt(square)), 1e-14);
            assert_true(value <= earlier + 1e-14);
            earlier = value;
        }
        qk_matern_free(matern);
    }
    /* The first correction to the Gaussian limit is (r^4 / 8 - r^2 / 2) / nu. */
    assert_close(qk_matern_value(1e9, 1), exp(-0.5) * (1 - 0.375e-9), 1e-15);
    qk_matern *matern;
    assert_refused(qk_matern_create(&matern, 0, &error), "--nu");
    assert_refused(qk_matern_create(&matern, NAN, &error), "--nu");
}

static void distances_keep_their_digits_between_close_rows(void **state)
{
    (void)state;
    enum { COUNT = 300, WIDTH = 11 };
    static double rows[COUNT][WIDTH];
    qk_rng rng = qk_rng_stream(1, "rows", 0);
    for (size_t i = 0; i < COUNT; i++) {
        const double apart = i % 30 == 1 ? 0 : pow(10, -(double)(i % 11));
        for (size_t k = 0; k < WIDTH; k++)
            rows[i][k] = (i ? rows[i - 1][k] : 1e4) + apart * qk_rng_normal(&rng);
    }
    qk_distances distances;
    assert_ok(qk_distances_compute(&distances, rows[0], COUNT, WIDTH, NULL, &error));
    double total = 0;
    for (size_t i = 0; i < COUNT; i++) {
        for (size_t j = 0; j <= i; j++) {
            double square = 0;
            for (size_t k = 0; k < WIDTH; k++)
                square += pow(rows[i][k] - rows[j][k], 2);
            assert_close(distances.squares[i * COUNT + j], square, 1e-10 * square);
            total += square;
        }
    }
    assert_close(distances.typical, sqrt(2 * total / (COUNT * (COUNT - 1))), 1e-9);
    qk_distances_free(&distances);
    assert_refused(qk_distances_compute(&distances, rows[0], 3000000, 1, NULL, &error), "GB");
}

static void distortion_is_the_extreme_stretch(void **state)
{
    (void)state;
    /* The differences (1,0), (0,1) and (1,-1) go to (2,0,1), (0,3,1) and (2,-3,0). */
    const double projection[] = {2, 0, 0, 3, 1, 1};
    const double rows[] = {0, 0, 0, 0, 1, 0, 0, 1};
    const qk_distortion seen = qk_distortion_measure(projection, 3, 2, rows, 4);
    assert_close(seen.least, 5, 1e-15);
    assert_close(seen.greatest, 10, 1e-15);
    assert_true(isnan(qk_distortion_measure(projection, 3, 2, rows, 2).least));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(golden_values_match),
        cmocka_unit_test(any_smoothness_falls_from_exactly_one_to_zero),
        cmocka_unit_test(distances_keep_their_digits_between_close_rows),
        cmocka_unit_test(distortion_is_the_extreme_stretch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
