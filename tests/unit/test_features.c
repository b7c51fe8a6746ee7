#include "support.h"

#include <pthread.h>
#include <sched.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "density.h"
#include "quantum/engines/features.h"

static quark_error error;

/* The numbers under a golden file's header, which is left in `text`. */
static double *golden_table(size_t *count, qk_buffer *text, const char *name, const char *kind)
{
    char path[1024];
    qk_format(path, sizeof path, "%s/%s.%s.csv", GOLDEN_DIR, name, kind);
    assert_ok(qk_file_read(text, path, "table", &error));
    double *values = qk_alloc(text->length, sizeof *values);
    const char *at = strchr(text->data, '\n');
    for (*count = 0; at[0] && at[1];)
        values[(*count)++] = qk_number_parse(at + 1, &at);
    return values;
}

static void check_golden(const char *name)
{
    char path[1024];
    cJSON *json;
    qk_bank bank;
    qk_format(path, sizeof path, "%s/%s.model.json", GOLDEN_DIR, name);
    assert_ok(qk_json_load(&json, path, 0, "model", &error));
    assert_ok(qk_bank_parse(&bank, json, &error));
    qk_buffer series = {0}, table = {0}, header = {0};
    size_t count, ends[3];
    qk_windows windows = {.inputs = bank.inputs, .window = bank.window, .count = 3, .ends = ends};
    windows.values = golden_table(&count, &series, name, "series");
    windows.rows = count / bank.inputs;
    double *expected = golden_table(&count, &table, name, "features");
    const size_t width = qk_bank_features(&bank);
    assert_int_equal(count, 3 * (width + 1));
    for (size_t i = 0; i < 3; i++)
        ends[i] = (size_t)expected[i * (width + 1)] - 1;

    double *features = qk_alloc(3 * width, sizeof *features);
    assert_ok(qk_features_exact(features, &bank, &windows, NULL, &error));
    for (size_t i = 0; i < 3 * width; i++)
        assert_close(features[i], expected[i + i / width + 1], 1e-13);
    for (size_t f = 0; f < width; f++) {
        char feature[QK_FEATURE_NAME_SIZE];
        qk_feature_name(feature, &bank, f);
        qk_buffer_printf(&header, ",%s", feature);
    }
    assert_memory_equal(table.data + strlen("row"), header.data, header.length);

    free(features);
    free(expected);
    free(windows.values);
    qk_buffer_free(&series);
    qk_buffer_free(&table);
    qk_buffer_free(&header);
    qk_bank_free(&bank);
    cJSON_Delete(json);
}

static void features_and_names_match_the_golden_files(void **state)
{
    (void)state;
    check_golden("pair");
    check_golden("star");
    check_golden("paper");
    check_golden("ladder");
}

enum { ROWS = 40, WIDTH = 63, RANKS = 3 };

/* One reservoir of three qubits with every Pauli, so that its features are its whole state. */
typedef struct {
    qk_bank bank;
    qk_windows windows;
    double values[ROWS];
    size_t ends[ROWS];
} example;

static void make_example(example *out, double lambda, size_t window)
{
    const qk_bank_recipe recipe = {window, 3, 1, 3, 1, .lambdas = &lambda, .gain = 1, .spread = 3};
    assert_ok(qk_bank_draw(&out->bank, &recipe, &error));
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (size_t i = 0; i < ROWS; i++) {
        out->values[i] = qk_rng_normal(&rng);
        out->ends[i] = window - 1 + i;
    }
    out->windows = (qk_windows){.values = out->values,
                                .rows = ROWS,
                                .inputs = 1,
                                .window = window,
                                .count = ROWS + 1 - window,
                                .ends = out->ends};
}

/* Two histories that differ in one row, and then agree. The features are the state's coordinates in
 * an orthogonal basis, and a step scales every distance between states by exactly lambda. */
static void each_step_contracts_by_lambda(void **state)
{
    (void)state;
    const double lambdas[] = {0.3, 0.7, 1};
    for (size_t l = 0; l < QK_COUNT(lambdas); l++) {
        double previous = 0;
        for (size_t window = 3; window <= 12; window++) {
            example e;
            double features[2][WIDTH], square = 0;
            make_example(&e, lambdas[l], window);
            e.windows.count = 1;
            for (size_t history = 0; history < 2; history++) {
                e.values[2] = (double)history;
                assert_ok(qk_features_exact(features[history], &e.bank, &e.windows, NULL, &error));
            }
            for (size_t p = 0; p < WIDTH; p++)
                square += pow(features[0][p] - features[1][p], 2);
            assert_true(square > 1e-14);
            if (window > 3)
                assert_close(sqrt(square), lambdas[l] * previous, 1e-14);
            previous = sqrt(square);
            qk_bank_free(&e.bank);
        }
    }
}

static void one_states_expectations_match_the_density_matrix(void **state)
{
    (void)state;
    example e;
    double complex psi[8];
    double values[WIDTH], expected[WIDTH];
    make_example(&e, 1, 4);
    trajectory_state(psi, &e.bank, 0, e.values, 4);
    qk_state_expectations(values, &e.bank, psi);
    density_features(expected, &e.bank, e.values);
    for (size_t p = 0; p < WIDTH; p++)
        assert_close(values[p], expected[p], 1e-14);
    qk_bank_free(&e.bank);
}

static bool third_time(void *user)
{
    return ++*(int *)user >= 3;
}

static void one_long_window_can_be_interrupted(void **state)
{
    (void)state;
    example e;
    qk_bank wide;
    const qk_bank_recipe recipe = {ROWS, 16, 1, 1, 1, .lambdas = &(double){1}, .gain = 1};
    double features[3 * 16];
    int asked = 0;
    const quark_context context = {.user = &asked, .interrupted = third_time};
    make_example(&e, 1, ROWS);
    assert_ok(qk_bank_draw(&wide, &recipe, &error));
    assert_int_equal(qk_features_exact(features, &wide, &e.windows, &context, &error),
                     QUARK_ERROR_INTERRUPTED);
    assert_int_equal(asked, 3);
    qk_bank_free(&wide);
    qk_bank_free(&e.bank);
}

static void never_visited(size_t window, size_t reservoir, const double complex *states,
                          size_t thread, void *user)
{
    (void)window, (void)reservoir, (void)states, (void)thread, (void)user;
    fail();
}

static void what_cannot_run_is_refused_beforehand(void **state)
{
    (void)state;
    example e;
    qk_bank huge;
    const size_t depth = QK_MAX_WINDOW;
    const qk_bank_recipe recipe = {depth, QK_MAX_STATE_QUBITS, 1, 1, 1, .gain = 1};
    make_example(&e, 0.5, 4);
    assert_ok(qk_bank_draw(&huge, &recipe, &error));
    assert_refused(qk_features_exact(e.values, &huge, &e.windows, NULL, &error), "4096 rows");
    setenv("QUARK_KERNEL", "abacus", 1);
    assert_refused(qk_features_exact(e.values, &e.bank, &e.windows, NULL, &error), "\"abacus\"");
    unsetenv("QUARK_KERNEL");
    e.windows.window = depth;
    assert_refused(qk_states_visit(&huge, &e.windows, &depth, never_visited, NULL, NULL, &error),
                   "would need 1100.");
    qk_bank_free(&huge);
    qk_bank_free(&e.bank);
}

/* Ranks as threads, which exchange through a common table. */
typedef struct {
    example work;
    quark_context context;
    quark_error error;
    quark_status status;
    bool interrupted;
    double features[ROWS * WIDTH];
} rank;

static double exchanged[ROWS * WIDTH];

/* Waits for every rank. macOS has no pthread_barrier_t. */
static void meet(void)
{
    static _Atomic size_t arrivals;
    const size_t all = (arrivals++ / RANKS + 1) * RANKS;
    while (arrivals < all)
        sched_yield();
}

static bool exchange(double *values, const size_t *counts, void *user)
{
    const size_t own = ((rank *)user)->context.rank;
    size_t start = 0, total = 0;
    for (size_t r = 0; r < RANKS; total += counts[r++])
        start += r < own ? counts[r] : 0;
    memcpy(exchanged + start, values + start, counts[own] * sizeof *values);
    meet();
    memcpy(values, exchanged, total * sizeof *values);
    meet();
    return true;
}

static bool rank_interrupted(void *user)
{
    return ((rank *)user)->interrupted;
}

static void *run_rank(void *user)
{
    rank *self = user;
    self->status = qk_features_exact(self->features, &self->work.bank, &self->work.windows,
                                     &self->context, &self->error);
    return NULL;
}

static void run_ranks(rank *ranks, size_t windows, quark_status expected)
{
    pthread_t threads[RANKS];
    for (size_t r = 0; r < RANKS; r++) {
        ranks[r].work.windows.count = windows;
        ranks[r].context = (quark_context){.threads = 1,
                                           .user = &ranks[r],
                                           .interrupted = rank_interrupted,
                                           .rank = r,
                                           .ranks = RANKS,
                                           .share = exchange};
        assert_int_equal(pthread_create(&threads[r], NULL, run_rank, &ranks[r]), 0);
    }
    for (size_t r = 0; r < RANKS; r++)
        pthread_join(threads[r], NULL);
    for (size_t r = 0; r < RANKS; r++)
        assert_int_equal(ranks[r].status, expected);
}

static void ranks_agree_with_one_process_or_all_stop(void **state)
{
    (void)state;
    static rank ranks[RANKS];
    static double alone[ROWS * WIDTH];
    for (size_t r = 0; r < RANKS; r++)
        make_example(&ranks[r].work, 0.8, 6);
    assert_ok(qk_features_exact(alone, &ranks[0].work.bank, &ranks[0].work.windows, NULL, &error));
    for (size_t windows = 2; windows <= 35; windows += 11) {
        run_ranks(ranks, windows, QUARK_OK);
        for (size_t r = 0; r < RANKS; r++)
            assert_memory_equal(ranks[r].features, alone, windows * WIDTH * sizeof *alone);
    }
    ranks[1].interrupted = true;
    run_ranks(ranks, 35, QUARK_ERROR_INTERRUPTED);
    assert_contains(ranks[0].error.message, "rank 1 of 3");
    ranks[1].interrupted = false;
    ranks[2].work.bank.reservoirs[0].parameters[1] += 1e-3;
    run_ranks(ranks, 35, QUARK_ERROR_INPUT);
    assert_contains(ranks[0].error.message, "ranks 0 and 2");
    for (size_t r = 0; r < RANKS; r++)
        qk_bank_free(&ranks[r].work.bank);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(features_and_names_match_the_golden_files),
        cmocka_unit_test(each_step_contracts_by_lambda),
        cmocka_unit_test(one_states_expectations_match_the_density_matrix),
        cmocka_unit_test(one_long_window_can_be_interrupted),
        cmocka_unit_test(what_cannot_run_is_refused_beforehand),
        cmocka_unit_test(ranks_agree_with_one_process_or_all_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
