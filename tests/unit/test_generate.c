/* The generators against the equations that define them. */
#include "support.h"

#include <lapacke.h>

#include "base/table.h"
#include "data/generate/varma.h"

enum { D = 3, ORDER = QK_VARMA_ORDER, COLUMNS = D + QK_VARMA_LABELS };

static quark_error error;

static quark_table *generate(const char *kind, size_t rows, uint64_t seed)
{
    quark_generate_options options;
    quark_table *table = NULL;
    quark_generate_options_init(&options, sizeof options);
    options.rows = rows;
    options.seed = seed;
    assert_ok(quark_generate(&table, kind, &options, &error));
    return table;
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static double largest_singular_value(const double *matrix, size_t d)
{
    double copy[64], values[8], spare[8];
    const lapack_int n = (lapack_int)d;
    memcpy(copy, matrix, d * d * sizeof *copy);
    assert_int_equal(
        LAPACKE_dgesvd(LAPACK_ROW_MAJOR, 'N', 'N', n, n, copy, n, values, NULL, n, NULL, n, spare),
        0);
    return values[0];
}

static void varma_keeps_its_stability_budget(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 64; seed++) {
        const size_t d = 1 + seed % 8;
        qk_varma process;
        assert_ok(qk_varma_draw(&process, d, seed, &error));
        double budget = 0;
        for (size_t i = 0; i < ORDER; i++) {
            budget += largest_singular_value(process.phi + i * d * d, d);
            assert_close(largest_singular_value(process.theta + i * d * d, d),
                         0.5 * pow(0.5, (double)i), 1e-12);
        }
        assert_close(budget, 0.7, 1e-12);
        assert_close(dot(process.u, process.u, d), 1, 1e-14);
        assert_close(dot(process.v, process.v, d), 1, 1e-14);
        assert_close(dot(process.u, process.v, d), d == 1, 1e-13);
        qk_varma_free(&process);
    }
}

enum { TERMS = 300 }; /* the weights fall at least as 0.7^(k/3) */

/* Z(t) = sum_k Psi_k e(t-k), with Psi_0 = I and Psi_k = Theta_k + sum_i Phi_i Psi_(k-i). */
static void impulse_response(double psi[TERMS][D][D], const qk_varma *process)
{
    for (size_t k = 0; k < TERMS; k++)
        for (size_t entry = 0; entry < (size_t)D * D; entry++) {
            const size_t a = entry / D, b = entry % D;
            double sum = k == 0 ? a == b : k <= ORDER ? process->theta[(k - 1) * D * D + entry] : 0;
            for (size_t i = 1; i <= ORDER && i <= k; i++)
                for (size_t c = 0; c < D; c++)
                    sum += process->phi[((i - 1) * D + a) * D + c] * psi[k - i][c][b];
            psi[k][a][b] = sum;
        }
}

/* E Z_a(t + lag) Z_b(t) */
static double autocovariance(double psi[TERMS][D][D], size_t a, size_t b, int lag)
{
    double sum = 0;
    for (int k = lag < 0 ? -lag : 0; k < TERMS && k + lag < TERMS; k++)
        sum += dot(psi[k + lag][a], psi[k][b], D);
    return sum;
}

/* Bartlett's formula: N times the variance of the sample autocovariance of a Gaussian process. */
static double bartlett(double psi[TERMS][D][D], size_t a, size_t b, int lag)
{
    double sum = 0;
    for (int m = -40; m <= 40; m++)
        sum += autocovariance(psi, a, a, m) * autocovariance(psi, b, b, m) +
               autocovariance(psi, a, b, m + lag) * autocovariance(psi, b, a, m - lag);
    return sum;
}

static void varma_has_the_autocovariance_of_theory(void **state)
{
    (void)state;
    enum { ROWS = 100000, LAGS = 6 };
    static double psi[TERMS][D][D];
    for (uint64_t seed = 0; seed < 3; seed++) {
        qk_varma process;
        assert_ok(qk_varma_draw(&process, D, seed, &error));
        impulse_response(psi, &process);
        quark_table *table = generate("varma", ROWS + LAGS, seed);
        double *z = table->values;
        for (size_t i = 0; i < table->rows * COLUMNS; i++)
            z[i] = i % COLUMNS < D ? atanh(z[i]) : 0;
        for (size_t entry = 0; entry < (size_t)LAGS * D * D; entry++) {
            const size_t lag = entry / D / D, a = entry / D % D, b = entry % D;
            double sum = 0;
            for (size_t t = 0; t < ROWS; t++)
                sum += z[(t + lag) * COLUMNS + a] * z[t * COLUMNS + b];
            assert_close(sum / ROWS, autocovariance(psi, a, b, (int)lag),
                         4.5 * sqrt(bartlett(psi, a, b, (int)lag) / ROWS));
        }
        quark_table_free(table);
        qk_varma_free(&process);
    }
}

static void varma_labels_equal_their_direct_sums(void **state)
{
    (void)state;
    enum { ROWS = 300 };
    qk_varma process;
    assert_ok(qk_varma_draw(&process, D, 5, &error));
    for (size_t window = 1; window <= 49; window += 24) {
        quark_table *table;
        assert_ok(qk_varma_generate(&table, &process, ROWS, window, 5, &error));
        for (size_t t = window - 1; t + 1 < ROWS; t++) {
            const double *row = table->values + t * COLUMNS;
            double linear = 0, quadratic = 0;
            for (size_t k = 0; k < window; k++) {
                linear += pow(0.8, (double)k) * dot(process.u, row - k * COLUMNS, D);
                for (size_t l = 0; l < window; l++)
                    quadratic += pow(0.8, (double)(k + l)) * dot(process.v, row - k * COLUMNS, D) *
                                 dot(process.v, row - l * COLUMNS, D);
            }
            assert_close(row[D], dot(process.u, row, D), 1e-15);
            assert_close(row[D + 1], dot(process.u, row + COLUMNS, D), 1e-15);
            assert_close(row[D + 2], linear, 1e-13);
            assert_close(row[D + 3], linear + quadratic / 2, 1e-12);
        }
        quark_table_free(table);
    }
    qk_varma_free(&process);
}

/* Long enough that the unguarded recurrence would almost surely diverge. */
static void narma10_follows_its_recurrence_and_stays_bounded(void **state)
{
    (void)state;
    quark_table *table = generate("narma10", 500000, 1);
    const double(*rows)[2] = (const double(*)[2])table->values;
    for (size_t t = 9; t + 1 < table->rows; t++) {
        double sum = 0;
        for (size_t i = 0; i < 10; i++)
            sum += rows[t - i][1];
        assert_close(rows[t + 1][1],
                     (0.3 + 0.05 * sum) * rows[t][1] + 1.5 * rows[t - 9][0] * rows[t][0] + 0.1,
                     1e-14);
        assert_close(rows[t][0], 0.25, 0.25);
        assert_close(rows[t][1], 0.5, 0.5);
    }
    quark_table_free(table);
}

static void mackey_glass_follows_its_equation(void **state)
{
    (void)state;
    quark_table *table = generate("mackey-glass", 1000, 2);
    double least = INFINITY, most = 0;
    for (const double *x = table->values + 17; x + 2 < table->values + table->rows; x++) {
        const double slope = (x[-2] - 8 * x[-1] + 8 * x[1] - x[2]) / 12; /* to fourth order */
        assert_close(slope, 0.2 * x[-17] / (1 + pow(x[-17], 10)) - 0.1 * x[0], 5e-4);
        least = fmin(least, *x);
        most = fmax(most, *x);
    }
    assert_true(least < 0.5 && most > 1.25); /* on the attractor, not at the fixed point */
    quark_table_free(table);
}

/* Euler's error over one row is about row * step * |y''| / 2, with |y''| under 10,000. */
static void lorenz_agrees_with_small_euler_steps(void **state)
{
    (void)state;
    enum { STEPS = 4000 };
    const double h = 0.02 / STEPS;
    quark_table *table = generate("lorenz", 200, 2);
    for (const double *row = table->values; row < table->values + 3 * (table->rows - 1); row += 3) {
        double p[3] = {row[0], row[1], row[2]};
        for (int step = 0; step < STEPS; step++) {
            const double x = p[0], y = p[1], z = p[2];
            p[0] += h * 10 * (y - x);
            p[1] += h * (28 * x - x * z - y);
            p[2] += h * (x * y - 8 * z / 3);
        }
        for (size_t i = 0; i < 3; i++)
            assert_close(row[3 + i], p[i], 0.02 * h * 10000 / 2);
    }
    quark_table_free(table);
}

static void the_seed_alone_decides_the_series(void **state)
{
    (void)state;
    static const char *const kinds[] = {"varma", "mackey-glass", "narma10", "lorenz"};
    for (size_t i = 0; i < 4; i++) {
        quark_table *tables[] = {generate(kinds[i], 70, 1), generate(kinds[i], 333, 1),
                                 generate(kinds[i], 70, 2)};
        const size_t bytes = 70 * tables[0]->columns * sizeof(double);
        assert_memory_equal(tables[0]->values, tables[1]->values, bytes);
        assert_memory_not_equal(tables[0]->values, tables[2]->values, bytes);
        for (size_t t = 0; t < 3; t++)
            quark_table_free(tables[t]);
    }
}

static void refuses_what_it_cannot_make(void **state)
{
    (void)state;
    quark_table *table;
    quark_generate_options options;
    quark_generate_options_init(&options, sizeof options);
    assert_refused(quark_generate(&table, "arima", &options, &error), "lorenz");
    options.dimension = 100000;
    assert_refused(quark_generate(&table, "varma", &options, &error), "--dimension");
    options.rows = SIZE_MAX;
    assert_refused(quark_generate(&table, "lorenz", &options, &error), "--rows");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(varma_keeps_its_stability_budget),
        cmocka_unit_test(varma_has_the_autocovariance_of_theory),
        cmocka_unit_test(varma_labels_equal_their_direct_sums),
        cmocka_unit_test(narma10_follows_its_recurrence_and_stays_bounded),
        cmocka_unit_test(mackey_glass_follows_its_equation),
        cmocka_unit_test(lorenz_agrees_with_small_euler_steps),
        cmocka_unit_test(the_seed_alone_decides_the_series),
        cmocka_unit_test(refuses_what_it_cannot_make),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
