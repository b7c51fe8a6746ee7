/* The fast conversions against the C library's. */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"

enum { TRIALS = 100000 };

static void check_scan(const char *text)
{
    char *stop;
    const double expected = strtod(text, &stop);
    double value = NAN;
    assert_ptr_equal(qk_number_scan(&value, text, text + strlen(text)), stop);
    if (value != expected || signbit(value) != signbit(expected))
        fail_msg("%s gave %a, not %a", text, value, expected);
}

static void scans_awkward_numbers(void **state)
{
    (void)state;
    static const char *const numbers[] = {"0",
                                          "-0",
                                          "+7",
                                          ".5",
                                          "5.",
                                          "1e",
                                          "1e+",
                                          "1E5x",
                                          "9007199254740993",
                                          "9007199254740995",
                                          "9007199254740993.0000000001",
                                          "9999999999999999999",
                                          "18446744073709551616",
                                          "1e27",
                                          "1e28",
                                          "1e-27",
                                          "1e-28",
                                          "4.9e-324",
                                          "1e999",
                                          "0e99999999999999999999",
                                          "1.2345678:",
                                          "0.00000000000000000000000000001e10",
                                          "00000000000000000000000012.5",
                                          "1.1234567/9"};
    for (size_t i = 0; i < QK_COUNT(numbers); i++)
        check_scan(numbers[i]);
    static const char *const others[] = {"", "-", ".", "-.e5", "nan", "inf", " 1"};
    for (size_t i = 0; i < QK_COUNT(others); i++) {
        double value;
        assert_null(qk_number_scan(&value, others[i], strchr(others[i], '\0')));
    }
}

static double random_double(qk_rng *rng)
{
    return ldexp(qk_rng_uniform(rng) - 0.5, (int)qk_rng_below(rng, 110) - 50);
}

static void scans_as_strtod_does(void **state)
{
    (void)state;
    qk_rng rng = qk_rng_stream(1, "scan", 0);
    char text[64];
    for (int trial = 0; trial < TRIALS; trial++) {
        const double value = random_double(&rng);
        snprintf(text, sizeof text, "%.*g", 1 + trial % 21, value);
        check_scan(text);
        /* Next to, and sometimes on, the midpoint of two doubles, where rounding is hardest. */
        const long double midpoint = ((long double)value + nextafter(value, 0)) / 2;
        snprintf(text, sizeof text, "%.19Lg", midpoint);
        check_scan(text);
    }
}

static void check_format(double value)
{
    char text[QK_NUMBER_SIZE];
    char expected[QK_NUMBER_SIZE];
    const size_t length = qk_number_format(text, value);
    assert_int_equal(length, strlen(text));
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(expected, sizeof expected, "%.*g", digits, value);
        if (strtod(expected, NULL) == value)
            break;
    }
    /* At a power of two, a decimal other than the nearest can be shorter. */
    if (strtod(text, NULL) != value || (length >= strlen(expected) && strcmp(text, expected) != 0))
        fail_msg("%a gave %s, not %s", value, text, expected);
}

static void formats_as_printf_does(void **state)
{
    (void)state;
    qk_rng rng = qk_rng_stream(1, "format", 0);
    for (int trial = 0; trial < TRIALS; trial++) {
        check_format(random_double(&rng));
        check_format((double)qk_rng_below(&rng, 100000) / pow(10, trial % 14));
    }
    for (int exponent = -60; exponent <= 60; exponent++) {
        const double edges[] = {ldexp(1, exponent), pow(10, exponent)};
        for (size_t i = 0; i < QK_COUNT(edges); i++) {
            check_format(edges[i]);
            check_format(nextafter(edges[i], 0));
            check_format(nextafter(edges[i], INFINITY));
        }
    }
    check_format(-0.0);
    check_format(INFINITY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scans_awkward_numbers),
        cmocka_unit_test(scans_as_strtod_does),
        cmocka_unit_test(formats_as_printf_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
