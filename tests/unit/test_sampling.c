/* Every window of these series holds the same rows, so the windows are independent repeats of one
 * measurement, and its exact value comes from the naive density matrix. */
#include "support.h"

#include "base/memory.h"
#include "density.h"
#include "quantum/measurement/draw.h"
#include "quantum/measurement/estimate.h"
#include "quantum/measurement/planner.h"
#include "quantum/measurement/sample.h"

enum { QUBITS = 3, WINDOW = 6, PAULIS = 36, FEATURES = 2 * PAULIS, REPEATS = 1000 };

static const quark_context one_thread = {.size = sizeof one_thread, .threads = 1};
static quark_error error;

typedef struct {
    qk_bank bank;
    qk_windows windows;
    double values[REPEATS * WINDOW];
    size_t ends[REPEATS];
    double exact[FEATURES];
    double drawn[REPEATS * FEATURES];
    double complex states[(WINDOW + 2) << QUBITS]; /* of reservoir 1, and room for one more */
} fixture;

static int set_up(void **state)
{
    static const double lambdas[] = {0.4, 0.85};
    const qk_bank_recipe recipe = {.window = WINDOW,
                                   .qubits = QUBITS,
                                   .inputs = 1,
                                   .locality = 2,
                                   .count = 2,
                                   .lambdas = lambdas,
                                   .gain = 0.8,
                                   .spread = 0.9,
                                   .seed = 5};
    fixture *f = *state = qk_alloc(1, sizeof *f);
    assert_non_null(f);
    assert_ok(qk_bank_draw(&f->bank, &recipe, &error));
    for (size_t i = 0; i < REPEATS * WINDOW; i++) {
        f->values[i] = sin(1 + 2 * (double)(i % WINDOW));
        f->ends[i / WINDOW] = i;
    }
    f->windows = (qk_windows){.values = f->values,
                              .rows = REPEATS * WINDOW,
                              .inputs = 1,
                              .window = WINDOW,
                              .count = REPEATS,
                              .ends = f->ends};
    density_features(f->exact, &f->bank, f->values);
    for (size_t k = 0; k <= WINDOW; k++)
        trajectory_state(f->states + (k << QUBITS), &f->bank, 1, f->values, k);
    return 0;
}

static int tear_down(void **state)
{
    qk_bank_free(&((fixture *)*state)->bank);
    free(*state);
    return 0;
}

static qk_scheme planned(size_t shots, size_t circuits)
{
    return (qk_scheme){QUARK_MEASURE_PLANNED, false, shots, circuits, 11};
}

static qk_scheme shadows(size_t shots, size_t circuits)
{
    return (qk_scheme){QUARK_MEASURE_SHADOWS, false, shots, circuits, 12};
}

static qk_scheme dilated(qk_scheme scheme)
{
    scheme.dilation = true;
    return scheme;
}

static void measure(fixture *f, qk_scheme scheme, size_t repeats)
{
    f->windows.count = repeats;
    assert_ok(
        qk_features_measure(f->drawn, &f->bank, &f->windows, &scheme, NULL, &one_thread, &error));
}

static double rmse(const fixture *f)
{
    double sum = 0;
    for (size_t i = 0; i < f->windows.count * FEATURES; i++)
        sum += pow(f->drawn[i] - f->exact[i % FEATURES], 2);
    return sqrt(sum / (double)(f->windows.count * FEATURES));
}

static void assert_unbiased(const double *drawn, const double *exact, size_t repeats, size_t width)
{
    for (size_t p = 0; p < width; p++) {
        double sum = 0, squares = 0;
        for (size_t i = 0; i < repeats; i++) {
            sum += drawn[i * width + p] - exact[p];
            squares += pow(drawn[i * width + p] - exact[p], 2);
        }
        assert_close(sum, 0, 4.5 * sqrt(squares));
    }
}

static void planned_features_are_unbiased_however_few_the_shots(void **state)
{
    fixture *f = *state;
    const qk_scheme schemes[] = {planned(1, 0),   planned(4, 0),          planned(14, 0),
                                 planned(300, 0), planned(5000, 2),       planned(5000, 9),
                                 planned(37, 20), dilated(planned(5, 0)), dilated(planned(90, 0))};
    for (size_t i = 0; i < QK_COUNT(schemes); i++) {
        measure(f, schemes[i], REPEATS);
        assert_unbiased(f->drawn, f->exact, REPEATS, FEATURES);
    }
}

static void the_error_is_what_was_expected_and_emulated(void **state)
{
    fixture *f = *state;
    const qk_scheme schemes[] = {planned(6, 0),   planned(1000, 0),         planned(1000, 9),
                                 planned(900, 4), dilated(planned(200, 0)), shadows(1000, 0),
                                 shadows(500, 25)};
    for (size_t i = 0; i < QK_COUNT(schemes); i++) {
        measure(f, schemes[i], 150);
        const double measured = rmse(f);
        qk_planner *planner = NULL;
        assert_ok(qk_planner_create(&planner, &f->bank, &schemes[i], &error));
        assert_close(qk_planner_expect_on(planner, &f->windows).rmse / measured, 1, 0.07);
        qk_planner_free(planner);
        assert_ok(
            qk_features_emulate(f->drawn, &f->bank, &f->windows, &schemes[i], NULL, NULL, &error));
        assert_close(rmse(f) / measured, 1, 0.07);
        assert_unbiased(f->drawn, f->exact, 150, FEATURES);
    }
}

static void the_error_falls_as_the_root_of_the_shots(void **state)
{
    fixture *f = *state;
    for (size_t i = 0; i < 2; i++) {
        qk_scheme scheme = i ? shadows(1000, 0) : planned(1000, 0);
        measure(f, scheme, 40);
        const double few = rmse(f);
        scheme.shots *= 400;
        measure(f, scheme, 40);
        assert_close(few / rmse(f) / 20, 1, 0.1);
    }
}

static void a_draw_depends_only_on_the_seed_and_the_row(void **state)
{
    fixture *f = *state;
    for (size_t i = 0; i < 4; i++) {
        qk_scheme scheme = i % 2 ? shadows(400, 0) : planned(100, 0);
        __typeof__(qk_features_measure) *draw = i / 2 ? qk_features_emulate : qk_features_measure;
        f->windows.count = 20;
        assert_ok(draw(f->drawn, &f->bank, &f->windows, &scheme, NULL, &one_thread, &error));
        qk_windows last = f->windows;
        last.ends += 9;
        last.count = 11;
        double again[11 * FEATURES];
        const quark_context three = {.size = sizeof three, .threads = 3};
        assert_ok(draw(again, &f->bank, &last, &scheme, NULL, &three, &error));
        assert_memory_equal(again, f->drawn + 9 * FEATURES, sizeof again);
        scheme.seed++;
        assert_ok(draw(again, &f->bank, &last, &scheme, NULL, &three, &error));
        assert_memory_not_equal(again, f->drawn + 9 * FEATURES, sizeof again);
    }
}

static void reservoirs_that_always_or_never_reset_are_measured(void **state)
{
    fixture *f = *state;
    qk_reservoir ends[2] = {f->bank.reservoirs[0], f->bank.reservoirs[1]};
    ends[0].lambda = 0;
    ends[1].lambda = 1;
    qk_bank bank = f->bank;
    bank.reservoirs = ends;
    double exact[FEATURES];
    density_features(exact, &bank, f->values);
    f->windows.count = 1;
    for (size_t i = 0; i < 8; i++) {
        qk_scheme scheme = i & 1 ? shadows(40000, 0) : planned(40000, 0);
        scheme.dilation = i & 2;
        assert_ok((i & 4 ? qk_features_emulate : qk_features_measure)(f->drawn, &bank, &f->windows,
                                                                      &scheme, NULL, NULL, &error));
        for (size_t p = 0; p < FEATURES; p++)
            assert_close(f->drawn[p], exact[p], i % 4 == 0 && p < PAULIS ? 1e-12 : 5 * 0.019);
    }
}

/* How a device may depart from the plan. */
typedef enum { AS_ASKED, UNEVENLY } delivery;

/* Estimates reservoir 1 from its cells, as a run does. Returns claimed over actual RMSE. */
static double estimate_from_cells(fixture *f, qk_scheme scheme, delivery how, size_t repeats)
{
    qk_planner *planner = NULL;
    qk_estimator *estimator = NULL;
    assert_ok(qk_planner_create(&planner, &f->bank, &scheme, &error));
    assert_ok(qk_estimator_create(&estimator, &f->bank, scheme.measure, &error));
    qk_cell *cells = qk_alloc(qk_planner_most_cells(planner), sizeof *cells);
    assert_non_null(cells);
    qk_source source = {QUBITS,
                        0.85,
                        f->states,
                        WINDOW,
                        f->states + ((WINDOW + 1) << QUBITS),
                        NULL,
                        qk_rng_stream(3, "test", 0),
                        false};
    qk_shots shots = {0};
    double claimed = 0, actual = 0;
    for (size_t row = 0; row < repeats; row++) {
        qk_shots_clear(&shots);
        const size_t count = qk_planner_cells(cells, planner, row, 1);
        for (size_t i = 0; i < count; i++) {
            if (how == UNEVENLY)
                cells[i].shots = 1 + qk_rng_below(&source.rng, 2 * cells[i].shots);
            qk_draw_cell(&shots, &source, &cells[i], NULL);
        }
        double *values = f->drawn + row * PAULIS, errors[PAULIS];
        qk_estimate(values, errors, estimator, &shots, &source.rng);
        for (size_t p = 0; p < PAULIS; p++) {
            assert_true(errors[p] > 0);
            claimed += errors[p] * errors[p];
            actual += pow(values[p] - f->exact[PAULIS + p], 2);
        }
    }
    qk_shots_free(&shots);
    free(cells);
    qk_estimator_free(estimator);
    qk_planner_free(planner);
    return sqrt(claimed / actual);
}

static void standard_errors_match_the_errors(void **state)
{
    const qk_scheme schemes[] = {planned(20, 0),    planned(1000, 0),         planned(100000, 0),
                                 planned(2000, 18), dilated(planned(300, 0)), shadows(1000, 0),
                                 shadows(1000, 40)};
    for (size_t i = 0; i < QK_COUNT(schemes); i++)
        assert_close(estimate_from_cells(*state, schemes[i], AS_ASKED, 150), 1, 0.1);
    /* With one circuit or none for a Pauli, the counts can only bound its spread over depths. */
    assert_close(estimate_from_cells(*state, planned(2000, 9), AS_ASKED, 150), 1.15, 0.25);
    assert_close(estimate_from_cells(*state, planned(2000, 5), AS_ASKED, 150), 1.15, 0.25);
}

static void a_device_may_return_other_numbers_of_shots(void **state)
{
    fixture *f = *state;
    assert_close(estimate_from_cells(f, planned(400, 0), UNEVENLY, 500), 1, 0.1);
    assert_unbiased(f->drawn, f->exact + PAULIS, 500, PAULIS);
}

/* Cells come sorted by basis. Groups of consecutive shots would mostly hold no match, and their
 * median would be 0. */
static void shadows_sorted_by_circuit_are_dealt_at_random(void **state)
{
    fixture *f = *state;
    estimate_from_cells(f, dilated(shadows(20000, 0)), AS_ASKED, 1);
    double along = 0, squares = 0;
    for (size_t p = 0; p < PAULIS; p++) {
        along += f->drawn[p] * f->exact[PAULIS + p];
        squares += pow(f->exact[PAULIS + p], 2);
    }
    assert_close(along / squares, 1, 5 * 0.027 / sqrt(squares));
}

static void noise_shrinks_and_shifts_the_shots(void **state)
{
    fixture *f = *state;
    enum { SHOTS = 4000000, DEPTH = 2 };
    const qk_noise noise = {{{0.02, 0.03, 0.1}}, {{0.01, 0.2}, {0.05, 0.05}, {0.1, 0}}};
    qk_source source = {QUBITS,
                        0.85,
                        f->states,
                        WINDOW,
                        f->states + ((WINDOW + 1) << QUBITS),
                        &noise,
                        qk_rng_stream(4, "test", 0),
                        false};
    qk_shots shots = {0};
    qk_draw_cell(&shots, &source, &(qk_cell){.depth = DEPTH, .setting = {{{0, 7}}}, .shots = SHOTS},
                 NULL);
    assert_int_equal(shots.readings[0].cell.shots, SHOTS);
    for (size_t j = 0; j < QUBITS; j++) {
        double seen = 0, exact = 0;
        for (size_t i = 0; i < shots.outcomes.count; i++)
            seen += (shots.outcomes.outcomes[i] >> j & 1 ? -1.0 : 1.0) *
                    (double)shots.outcomes.times[i] / SHOTS;
        for (size_t i = 0; i < 1 << QUBITS; i++)
            exact += (i >> j & 1 ? -1 : 1) * pow(cabs(f->states[(DEPTH << QUBITS) + i]), 2);
        const double *flip = noise.flip[j];
        const double shrunk = exact * exp(-0.02 - DEPTH * 0.13);
        assert_close(seen, shrunk * (1 - flip[0] - flip[1]) + flip[1] - flip[0], 5 / sqrt(SHOTS));
    }
    qk_shots_free(&shots);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planned_features_are_unbiased_however_few_the_shots),
        cmocka_unit_test(the_error_is_what_was_expected_and_emulated),
        cmocka_unit_test(the_error_falls_as_the_root_of_the_shots),
        cmocka_unit_test(a_draw_depends_only_on_the_seed_and_the_row),
        cmocka_unit_test(reservoirs_that_always_or_never_reset_are_measured),
        cmocka_unit_test(standard_errors_match_the_errors),
        cmocka_unit_test(a_device_may_return_other_numbers_of_shots),
        cmocka_unit_test(shadows_sorted_by_circuit_are_dealt_at_random),
        cmocka_unit_test(noise_shrinks_and_shifts_the_shots)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
