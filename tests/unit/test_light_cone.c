/* Light cones against the whole state, and their gradients against finite differences. */
#include "support.h"

#include "base/memory.h"
#include "base/random.h"
#include "learn/trainer/objective.h"
#include "quantum/engines/engine.h"
#include "quantum/engines/features.h"
#include "quantum/engines/light_cone/cones.h"
#include "quantum/qasm/parse.h"
#include "quantum/reservoir/choice.h"
#include "quantum/reservoir/ladder.h"

enum { WINDOW = 4, INPUTS = 2, COUNT = 24, ROWS = COUNT + WINDOW - 1 };

static quark_error error;

typedef struct {
    double values[ROWS * INPUTS];
    size_t ends[COUNT];
    qk_windows windows;
    qk_bank bank;
} fixture;

typedef struct {
    const char *step; /* a name, or its text */
    size_t qubits;
    const char *topology, *depths, *settings; /* no depths: a mixture */
    size_t locality;
} design;

static void set_up(fixture *f, design d, size_t count)
{
    qk_rng rng = qk_rng_stream(1, "test", d.qubits);
    for (size_t i = 0; i < QK_COUNT(f->values); i++)
        f->values[i] = qk_rng_normal(&rng);
    for (size_t i = 0; i < COUNT; i++)
        f->ends[i] = WINDOW - 1 + i;
    f->windows = (qk_windows){.values = f->values,
                              .rows = ROWS,
                              .inputs = INPUTS,
                              .window = WINDOW,
                              .count = count,
                              .ends = f->ends};
    qk_ladder ladder = {0};
    qk_step_choice choice = {0};
    if (d.depths) {
        assert_ok(qk_ladder_parse_depths(&ladder, d.depths, &error));
        assert_ok(qk_ladder_parse_settings(&ladder, d.settings, d.qubits, &error));
    }
    if (strchr(d.step, ';'))
        assert_ok(qk_step_parse(&choice.step, d.step, "step", NULL, &error));
    else
        memcpy(choice.name, d.step, strlen(d.step));
    const qk_bank_recipe recipe = {.window = WINDOW,
                                   .qubits = d.qubits,
                                   .inputs = INPUTS,
                                   .locality = d.locality,
                                   .count = 2,
                                   .observables = QUARK_OBSERVABLES_DEFAULT,
                                   .topology = d.topology,
                                   .gain = 1.5,
                                   .spread = 2,
                                   .seed = 3,
                                   .ladder = d.depths ? &ladder : NULL,
                                   .choice = &choice};
    assert_ok(qk_bank_draw(&f->bank, &recipe, &error));
    qk_step_choice_free(&choice);
}

static const char mixed_gates[] =
    "OPENQASM 3.0; include \"stdgates.inc\"; input float x0; input float x1; input float a;"
    "qubit[10] q; ry(x0 * a) q; sx q[1]; h q[4]; sdg q[5]; x q[6]; ry(-pi / 2) q[7];"
    "for int i in [0:2:8] { cx q[i], q[i + 1]; } rz(sin(x1) + a) q[3]; rx(pi / 2) q[2];"
    "cz q[1], q[2]; cx q[4], q[3]; cy q[5], q[6]; h q[7]; cz q[7], q[8]; h q[7]; rx(x1) q[9];";

static void cones_give_the_features_of_the_whole_state(void **state)
{
    (void)state;
    const design designs[] = {
        {"ising", 16, "line", "1,2", "XYZZYXXZYZXYYZXZ,Z", 2},
        {"ising", 10, "ring", NULL, NULL, 2},
        {"ising", 11, "[[0,1],[1,2],[1,3],[3,4],[4,5],[9,4],[7,8]]", "1,3", "X,Y,ZXZXZXZXZXZ", 3},
        {"cx-pairs", 12, "line", "1,2", "Y,Z", 2},
        {"kicked-ising", 10, "ring", "2", "X,Z", 2},
        {"input-qubit", 6, "line", "1,3", "X,Z", 2},
        {mixed_gates, 10, NULL, "1,2", "X,Y,Z,XZYXZYXZYX", 2}};
    static fixture f;
    for (const design *d = designs; d < designs + QK_COUNT(designs); d++) {
        set_up(&f, *d, 3);
        const size_t size = 3 * qk_bank_features(&f.bank);
        double *whole = qk_alloc(2 * size, sizeof *whole), *cut = whole + size, squares = 0;
        assert_ok(qk_features_exact(whole, &f.bank, &f.windows, NULL, &error));
        assert_ok(qk_engine_light_cone.run(&(qk_engine_request){&f.bank, &f.windows, .out = cut},
                                           &error));
        for (size_t i = 0; i < size; i++) {
            assert_close(cut[i], whole[i], 1e-12);
            squares += whole[i] * whole[i] / (double)size;
        }
        assert_true(squares > 0.003);
        free(whole);
        qk_bank_free(&f.bank);
    }
}

static void a_layer_of_couplings_widens_a_cone_by_one_link(void **state)
{
    (void)state;
    static fixture f;
    const char *const steps[] = {"ising", "kicked-ising"};
    for (size_t i = 0; i < QK_COUNT(steps); i++) {
        set_up(&f, (design){steps[i], 1000, "line", "1", "X,Y,Z", 2}, 1);
        assert_int_equal(f.bank.pauli_count, 3 * 1999);
        for (size_t depth = 1; depth < 40; depth *= 3)
            assert_int_equal(qk_cones_sample_width(&f.bank, depth), 2 * depth + 2);
        qk_bank_free(&f.bank);
    }
}

/* With all pairs, so that products are differentiated too. The loss has single precision. */
static void the_gradient_of_a_wide_encoding_matches_finite_differences(void **state)
{
    (void)state;
    static fixture f;
    static const qk_noise noise = {.decay = {{0.01, 0.02, 0.03}}};
    set_up(&f, (design){"ising", 25, "line", "1,2", "Y", 2}, COUNT);
    qk_bank shape = f.bank, bank;
    shape.observables = QUARK_OBSERVABLES_ALL;
    assert_ok(qk_bank_copy(&bank, &shape, &error));
    qk_patches patches;
    qk_objective objective;
    assert_ok(qk_patches_create(&patches, &(qk_dataset){&f.windows, f.values + 5, 1, 0}, 1, 2, NULL,
                                &error));
    assert_ok(qk_objective_create(&objective, &patches, &bank, 200, &noise, 12, 12, &error));
    const qk_parameter_layout layout = objective.layout;
    double *parameters = qk_alloc(4 * layout.count, sizeof *parameters);
    double *gradient = parameters + layout.count, *unused = gradient + layout.count;
    double *moved = unused + layout.count;
    size_t picks[COUNT];
    qk_rng rng = qk_rng_stream(2, "test", 0);
    for (size_t i = 0; i < COUNT; i++)
        picks[i] = i;
    for (size_t i = 0; i < layout.logs; i++)
        parameters[i] = (i < layout.angles ? 0.2 : 1) * qk_rng_normal(&rng);
    parameters[layout.logs + QK_LOG_RIDGE] = -2;
    parameters[layout.logs + QK_LOG_XI] = 2.5;
    qk_objective_evaluate(&objective, gradient, parameters, picks, 7);
    const size_t bounds[] = {0, layout.angles, (layout.angles + layout.logs) / 2, layout.logs};
    for (size_t part = 0; part < 3; part++) {
        double norm = 0, losses[2];
        for (size_t i = bounds[part]; i < bounds[part + 1]; i++)
            norm = hypot(norm, gradient[i]);
        const double step = 0.01;
        for (size_t side = 0; side < 2; side++) {
            memcpy(moved, parameters, layout.count * sizeof *moved);
            for (size_t i = bounds[part]; i < bounds[part + 1]; i++)
                moved[i] += (side ? step : -step) * gradient[i] / norm;
            losses[side] = qk_objective_evaluate(&objective, unused, moved, picks, 7);
        }
        assert_true(norm > 0.005);
        assert_close((losses[1] - losses[0]) / (2 * step), norm, 0.01 * norm);
    }
    free(parameters);
    qk_objective_free(&objective);
    qk_patches_free(&patches);
    qk_bank_free(&bank);
    qk_bank_free(&f.bank);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cones_give_the_features_of_the_whole_state),
        cmocka_unit_test(a_layer_of_couplings_widens_a_cone_by_one_link),
        cmocka_unit_test(the_gradient_of_a_wide_encoding_matches_finite_differences)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
