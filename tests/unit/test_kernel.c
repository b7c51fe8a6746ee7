/* Every kernel that this processor can run, in each layout, against the naive reservoir. */
#include "support.h"

#include "base/random.h"
#include "density.h"

/* The AVX-512 kernel's source and layout, in instructions that any processor has. */
#define LANE_BITS 3
#include "quantum/engines/features.h"
#include "quantum/engines/ising/kernel.h"

enum { ROWS = 700, INPUTS = 2 };

/* Rounding, over a few hundred gates or a sum of 2^17 terms. */
#define TOLERANCE 2e-12

static quark_error error;
static qk_feature_kernel kernels[4] = {{"eight lanes", LANE_BITS, workspace_bytes, run_task}};
static size_t kernel_count = 1;
static double values[ROWS * INPUTS];

static int set_up(void **state)
{
    (void)state;
    const char *names[] = {"portable", "avx2", "avx512"};
    for (size_t i = 0; i < QK_COUNT(names); i++) {
        const qk_feature_kernel *kernel;
        setenv("QUARK_KERNEL", names[i], 1);
        if (qk_kernel_choose(&kernel, &error) == QUARK_OK)
            kernels[kernel_count++] = *kernel;
        else
            print_message("This processor cannot run the %s kernel.\n", names[i]);
    }
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (size_t i = 0; i < QK_COUNT(values); i++)
        values[i] = qk_rng_normal(&rng);
    return unsetenv("QUARK_KERNEL");
}

static qk_bank_recipe recipe_for(size_t qubits, size_t locality, size_t window, size_t reservoirs)
{
    static const double lambdas[] = {0.85, 0.05, 1, 0};
    return (qk_bank_recipe){.window = window,
                            .qubits = qubits,
                            .inputs = INPUTS,
                            .locality = locality,
                            .count = reservoirs,
                            .topology = "ring",
                            .lambdas = lambdas,
                            .gain = 1,
                            .spread = QK_PI,
                            .seed = qubits};
}

static qk_bank drawn(qk_bank_recipe recipe)
{
    qk_bank bank;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    return bank;
}

static qk_windows windows_at(const qk_bank *bank, size_t *ends, size_t count)
{
    return (qk_windows){.values = values,
                        .rows = ROWS,
                        .inputs = INPUTS,
                        .window = bank->window,
                        .count = count,
                        .ends = ends};
}

static double *features_by(const qk_feature_kernel *kernel, const qk_bank *bank,
                           const qk_windows *windows, size_t threads)
{
    const quark_context context = {.threads = threads};
    double *out = qk_alloc(windows->count * qk_bank_features(bank), sizeof *out);
    qk_kernel_job job = {.kernel = kernel, .request = {bank, windows, &context, .out = out}};
    assert_ok(qk_kernel_job_run(&job, &error));
    return out;
}

/* Checks `count` overlapping windows, and frees the bank. */
static void check_features(qk_bank bank, size_t count,
                           void (*naive)(double *, const qk_bank *, const double *))
{
    size_t ends[9];
    for (size_t i = 0; i < count; i++)
        ends[i] = bank.window + i;
    const qk_windows windows = windows_at(&bank, ends, count);
    const size_t width = qk_bank_features(&bank);
    double *expected = qk_alloc(count * width, sizeof *expected);
    for (size_t i = 0; i < count; i++)
        naive(expected + i * width, &bank, qk_window_rows(&windows, i));
    for (size_t k = 0; k < kernel_count; k++) {
        double *features = features_by(&kernels[k], &bank, &windows, 1);
        for (size_t i = 0; i < count * width; i++)
            if (!(fabs(features[i] - expected[i]) <= TOLERANCE))
                fail_msg("%s, %zu qubits: value %zu is %.17g, not %.17g", kernels[k].name,
                         bank.qubits, i, features[i], expected[i]);
        free(features);
    }
    free(expected);
    qk_bank_free(&bank);
}

static void windows_abreast_match_the_density_matrix(void **state)
{
    (void)state;
    check_features(drawn(recipe_for(2, 2, 70, 1)), 3, density_features);
    for (size_t qubits = 1; qubits <= 4; qubits++)
        check_features(drawn(recipe_for(qubits, qubits, 21, 4)), 9, density_features);
    check_features(drawn(recipe_for(5, 2, 25, 2)), 2, density_features);
    check_features(drawn(recipe_for(6, 3, 4, 1)), 1, density_features);
}

static void one_state_across_lanes_matches_the_density_matrix(void **state)
{
    (void)state;
    check_features(drawn(recipe_for(7, 1, 3, 1)), 1, density_features);
    check_features(drawn(recipe_for(8, 2, 2, 1)), 1, density_features);
}

static void wide_states_match_their_trajectories(void **state)
{
    (void)state;
    /* So deep that each tile makes its own diagonal layers. */
    check_features(drawn(recipe_for(6, 1, 130, 1)), 2, trajectory_features);
    check_features(drawn(recipe_for(7, 2, 15, 2)), 2, trajectory_features);
    check_features(drawn(recipe_for(8, 4, 2, 1)), 1, trajectory_features);
    check_features(drawn(recipe_for(9, 1, 12, 2)), 3, trajectory_features);
    for (size_t qubits = 10; qubits <= 13; qubits++)
        check_features(drawn(recipe_for(qubits, 2, 2, 1)), 1, trajectory_features);
}

static void any_graph_and_its_edge_observables(void **state)
{
    (void)state;
    qk_bank_recipe recipe = recipe_for(13, 2, 3, 1);
    recipe.observables = QUARK_OBSERVABLES_EDGES;
    recipe.topology = scratch_file("edges", "12 0\n3 11\n12 11\n1 2\n10 12\n9 1\n5 7\n4 12\n");
    check_features(drawn(recipe), 1, trajectory_features);
    recipe.qubits = 3;
    recipe.topology = scratch_file("none", "[]");
    check_features(drawn(recipe), 2, density_features);
}

/* A rotation by exactly 0 has no phases, and one by exactly pi has no tangent. */
static qk_bank degenerate(qk_bank_recipe recipe, double gain, double x)
{
    recipe.gain = gain;
    qk_bank bank = drawn(recipe);
    for (size_t j = 0; j < bank.qubits; j++)
        bank.reservoirs[0].parameters[bank.edge_count + bank.qubits + j] = x;
    return bank;
}

static void rotations_at_and_near_zero_and_pi(void **state)
{
    (void)state;
    const double gains[] = {0, 1e-9, 30, 1e6}, xs[] = {0, 1e-9, QK_PI / 2, QK_PI - 1e-9, -QK_PI};
    /* A row of zeros among saturated ones takes every tangent from its largest to its least. */
    double *third_row = values + 2 * (size_t)INPUTS, saved[INPUTS];
    memcpy(saved, third_row, sizeof saved);
    memset(third_row, 0, sizeof saved);
    for (size_t g = 0; g < QK_COUNT(gains); g++) {
        for (size_t x = 0; x < QK_COUNT(xs); x++) {
            check_features(degenerate(recipe_for(3, 2, 6, 1), gains[g], xs[x]), 2,
                           density_features);
            check_features(degenerate(recipe_for(10, 1, 3, 1), gains[g], xs[x]), 1,
                           trajectory_features);
        }
    }
    memcpy(third_row, saved, sizeof saved);
    qk_bank wide = degenerate(recipe_for(17, 1, 2, 1), 0, QK_PI);
    wide.reservoirs[0].lambda = 1;
    check_features(wide, 1, trajectory_features);
}

/* Two half turns about X make the two Rz cancel. Every amplitude is then the same, which is the
 * worst case for a long sum. All 21 cosines together would underflow. */
static void half_turns_on_21_qubits_keep_their_accuracy(void **state)
{
    (void)state;
    qk_bank bank = degenerate(recipe_for(21, 1, 2, 1), 0, QK_PI);
    size_t end = 1;
    double features[21][3];
    const qk_windows windows = windows_at(&bank, &end, 1);
    bank.reservoirs[0].lambda = 1;
    memset(bank.reservoirs[0].parameters, 0, bank.edge_count * sizeof(double));
    assert_ok(qk_features_exact(features[0], &bank, &windows, NULL, &error));
    for (size_t j = 0; j < 21; j++)
        for (size_t letter = 0; letter < 3; letter++)
            assert_close(features[j][letter], letter == 0, 2e-13);
    qk_bank_free(&bank);
}

static void tanh_sine_and_cosine_are_right_to_rounding(void **state)
{
    (void)state;
    for (int i = -4000; i <= 4000; i++) {
        const double x = copysign(pow(1.01, abs(i) - 3500), i), angle = QK_PI / 2 * i / 4000;
        assert_close(hyperbolic_tangent(splat(x))[0], tanh(x), 7e-16 * fabs(tanh(x)));
        assert_close(unit_circle(splat(angle)).re[0], cos(angle), 4e-16);
        assert_close(unit_circle(splat(angle)).im[0], sin(angle), 4e-16 * fabs(angle));
    }
    assert_close(hyperbolic_tangent(splat(-INFINITY))[0], -1, 0);
}

/* Compares each window's bits with those that it has alone, which no kept state can touch. */
static void check_bits(const qk_feature_kernel *kernel, const qk_bank *bank, size_t *ends,
                       size_t count)
{
    const size_t width = qk_bank_features(bank);
    const qk_windows windows = windows_at(bank, ends, count);
    double *together = features_by(kernel, bank, &windows, 1);
    double *threaded = features_by(kernel, bank, &windows, 3);
    assert_memory_equal(together, threaded, count * width * sizeof(double));
    for (size_t i = 0; i < count; i += 1 + count / 8) {
        const qk_windows one = windows_at(bank, ends + count - 1 - i, 1);
        double *alone = features_by(kernel, bank, &one, 1);
        assert_memory_equal(alone, together + (count - 1 - i) * width, width * sizeof(double));
        free(alone);
    }
    free(together);
    free(threaded);
}

static void bits_depend_on_neither_threads_nor_other_windows(void **state)
{
    (void)state;
    const size_t gaps[][4] = {{1, 1, 1, 1}, {3, 3, 3, 3}, {1, 2, 25, 1}, {21, 21, 21, 21}};
    qk_bank narrow = drawn(recipe_for(3, 2, 20, 3)), wide = drawn(recipe_for(8, 1, 11, 2));
    for (size_t g = 0; g < QK_COUNT(gaps); g++) {
        size_t ends[ROWS], count = 0;
        for (size_t end = 19; end < ROWS; end += gaps[g][count % 7 % 4])
            ends[count++] = end;
        for (size_t k = 0; k < kernel_count; k++) {
            check_bits(&kernels[k], &narrow, ends, qk_min(count, 301));
            check_bits(&kernels[k], &wide, ends, 7);
        }
    }
    qk_bank_free(&narrow);
    qk_bank_free(&wide);
}

typedef struct {
    const qk_kernel_job *job;
    size_t visits[11][3];
    double worst[11][3]; /* distance from the naive state, once the global phase is matched */
} inspection;

static void inspect(size_t window, size_t reservoir, const double complex *states, size_t thread,
                    void *user)
{
    inspection *seen = user;
    const qk_kernel_job *job = seen->job;
    const size_t size = (size_t)1 << job->request.bank->qubits;
    double complex *expected = qk_alloc(size, sizeof *expected);
    seen->visits[window][reservoir] += thread < job->request.context->threads;
    for (size_t k = 0; k <= job->request.depths[reservoir]; k++, states += size) {
        trajectory_state(expected, job->request.bank, reservoir,
                         qk_window_rows(job->request.windows, window), k);
        double complex phase = 0;
        for (size_t i = 0; i < size; i++)
            phase += conj(expected[i]) * states[i];
        for (size_t i = 0; i < size; i++)
            seen->worst[window][reservoir] += cabs(states[i] - phase / cabs(phase) * expected[i]);
    }
    free(expected);
}

static void check_states(const qk_feature_kernel *kernel, size_t qubits, size_t deepest,
                         size_t count)
{
    size_t ends[11] = {11, 12, 13, 15, 16, 40, 41, 42, 43, 44, 46};
    const size_t depths[] = {2, deepest, 0};
    const quark_context context = {.threads = 2};
    qk_bank bank = drawn(recipe_for(qubits, 1, 12, 3));
    const qk_windows windows = windows_at(&bank, ends, count);
    qk_kernel_job job = {.kernel = kernel,
                         .request = {.bank = &bank, .windows = &windows, .context = &context}};
    inspection seen = {.job = &job};
    job.request.depths = depths;
    job.request.visit = inspect;
    job.request.user = &seen;
    assert_ok(qk_kernel_job_run(&job, &error));
    for (size_t i = 0; i < 3 * count; i++) {
        assert_int_equal(seen.visits[i / 3][i % 3], 1);
        assert_close(seen.worst[i / 3][i % 3], 0, TOLERANCE);
    }
    qk_bank_free(&bank);
}

static void visited_states_match_their_trajectories(void **state)
{
    (void)state;
    for (size_t k = 0; k < kernel_count; k++) {
        check_states(&kernels[k], 1, 12, 11);
        check_states(&kernels[k], 5, 12, 11);
        check_states(&kernels[k], 8, 4, 4);
        check_states(&kernels[k], 12, 2, 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(windows_abreast_match_the_density_matrix),
        cmocka_unit_test(one_state_across_lanes_matches_the_density_matrix),
        cmocka_unit_test(wide_states_match_their_trajectories),
        cmocka_unit_test(any_graph_and_its_edge_observables),
        cmocka_unit_test(rotations_at_and_near_zero_and_pi),
        cmocka_unit_test(half_turns_on_21_qubits_keep_their_accuracy),
        cmocka_unit_test(tanh_sine_and_cosine_are_right_to_rounding),
        cmocka_unit_test(bits_depend_on_neither_threads_nor_other_windows),
        cmocka_unit_test(visited_states_match_their_trajectories),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
