/* The engine for any step, against a naive density matrix and against finite differences. */
#include "support.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "quantum/engines/engine.h"
#include "quantum/engines/features.h"
#include "quantum/engines/gates.h"
#include "quantum/qasm/parse.h"
#include "quantum/reservoir/choice.h"
#include "quantum/reservoir/ladder.h"

enum { QUBITS = 4, SIZE = 1 << QUBITS, INPUTS = 2, ROWS = 120, WINDOWS = 19, MOST = 4000 };
typedef enum { UNITARY, RESETS, MEASURES, KINDS } step_kind;

static quark_error error;
static double values[ROWS * INPUTS];
static const char *const kernels[] = {"portable", "avx2", "avx512"};

typedef struct {
    double complex at[SIZE][SIZE];
} matrix;

static double complex entry(const qk_operation *o, double angle, size_t row, size_t column)
{
    const size_t a = 1U << o->qubits[0], b = 1U << o->qubits[1];
    const double c = cos(angle / 2), s = sin(angle / 2), h = M_SQRT1_2;
    const double complex gates[][4] = {[QK_GATE_H] = {h, h, h, -h},
                                       [QK_GATE_X] = {0, 1, 1, 0},
                                       [QK_GATE_SX] = {h, -I * h, -I * h, h},
                                       [QK_GATE_SDG] = {1, 0, 0, -I},
                                       [QK_GATE_RX] = {c, -I * s, -I * s, c},
                                       [QK_GATE_RY] = {c, -s, s, c},
                                       [QK_GATE_RZ] = {c - I * s, 0, 0, c + I * s}};
    if (o->kind == QK_GATE_CX)
        return row == (column & a ? column ^ b : column);
    if (o->kind == QK_GATE_CZ)
        return row != column ? 0 : row & a && row & b ? -1 : 1;
    if (o->kind == QK_GATE_RZZ)
        return row != column ? 0 : !(row & a) == !(row & b) ? c - I * s : c + I * s;
    return (row ^ column) & ~a ? 0 : gates[o->kind][2 * !!(row & a) + !!(column & a)];
}

/* A measurement into one of `signs` weights the outcome 1 by -1, so the trace is their parity. */
static void naive_step(matrix *rho, const qk_step *step, const double *data,
                       const double *parameters, uint32_t signs)
{
    double nodes[400];
    qk_expressions_evaluate(nodes, &step->angles, data, parameters);
    for (const qk_operation *o = step->operations; o < step->operations + step->count; o++) {
        const size_t bit = 1U << o->qubits[0];
        matrix next = {0}, u;
        for (size_t i = 0; i < SIZE * SIZE; i++) {
            const size_t r = i / SIZE, c = i % SIZE;
            if (o->kind < QK_GATE_RESET)
                u.at[r][c] = entry(o, nodes[o->angle], r, c);
            else if (o->kind == QK_GATE_RESET && !((r ^ c) & bit))
                next.at[r & ~bit][c & ~bit] += rho->at[r][c];
            else if (!((r ^ c) & bit))
                next.at[r][c] = signs >> o->bit & 1 && r & bit ? -rho->at[r][c] : rho->at[r][c];
        }
        /* Twice rho -> (U rho)+ */
        for (size_t side = 0; o->kind < QK_GATE_RESET && side < 2; side++, *rho = next) {
            next = (matrix){0};
            for (size_t i = 0; i < SIZE * SIZE; i++)
                for (size_t c = 0; u.at[i / SIZE][i % SIZE] != 0 && c < SIZE; c++)
                    next.at[c][i / SIZE] += conj(u.at[i / SIZE][i % SIZE] * rho->at[i % SIZE][c]);
        }
        *rho = next;
    }
}

static double naive_expectation(const matrix *rho, qk_masks pauli)
{
    double complex sum = 0;
    for (size_t i = 0; i < SIZE; i++)
        sum += (__builtin_parityll(i & pauli.z) ? -1 : 1) * rho->at[i][i ^ pauli.x];
    return creal(sum * cpow(I, __builtin_popcount(pauli.x & pauli.z)));
}

static void naive_features(double *out, const qk_bank *bank, const double *rows)
{
    const size_t steps = qk_bank_steps(bank);
    const bool measures = bank->step->measures;
    memset(out, 0, qk_bank_features(bank) * sizeof *out);
    for (size_t i = 0; i < bank->count * qk_bank_levels(bank) * (steps + 1); i++) {
        const size_t depth = i % (steps + 1), level = i / (steps + 1) % qk_bank_levels(bank);
        const size_t r = i / (steps + 1) / qk_bank_levels(bank);
        const double weight = qk_level_weight(bank, r, level, depth, steps);
        double data[QUBITS];
        matrix rho = {{{1}}};
        if (weight == 0)
            continue;
        if (bank->prepare)
            naive_step(&rho, bank->prepare, values, values, 0);
        for (size_t k = depth; k > 0; k--) {
            qk_bank_encode(data, bank, rows + (bank->window - k * bank->patch) * bank->inputs);
            if (k > 1 || !measures)
                naive_step(&rho, bank->step, data, bank->reservoirs[r].parameters, 0);
        }
        for (size_t p = 0; p < bank->pauli_count; p++) {
            const qk_masks pauli = qk_pauli_masks(&bank->paulis[p]);
            matrix last = rho;
            if (measures)
                naive_step(&last, bank->step, data, bank->reservoirs[r].parameters, pauli.z);
            out[i / (steps + 1) * bank->pauli_count + p] +=
                weight * naive_expectation(&last, measures ? (qk_masks){0} : pauli);
        }
    }
}

static qk_step *parsed(const char *declarations, const char *gates)
{
    char text[MOST];
    qk_step *step;
    qk_format(text, sizeof text, "OPENQASM 3.0; include \"stdgates.inc\"; qubit[4] q;\n%s\n%s",
              declarations, gates);
    assert_ok(qk_step_parse(&step, text, "test", NULL, &error));
    return step;
}

#define DECLARATIONS "input float x0; input float x1; input float a; input float b; bit[3] c;"

static qk_step *random_step(step_kind kind, uint64_t seed)
{
    static const char *const single[] = {"h",      "x",          "sx",         "sdg",
                                         "rz(a)",  "rx(x0 * b)", "ry(x1 + a)", "rz(sin(x0))",
                                         "ry(-b)", "rz(pi)",     "ry(pi / 2)", "rx(0.7)"};
    static const char *const pairs[] = {"cx", "cx", "cz", "rzz(a * b)", "rzz(x0 - x1)", "crx(b)"};
    qk_rng rng = qk_rng_stream(seed, "step", kind);
    qk_buffer text = {0};
    qk_buffer_puts(&text, "ry(x0) q[0]; rx(a * x1) q[2];");
    for (size_t i = 0, count = 8 + qk_rng_next(&rng) % 30, bit = 0; i < count; i++) {
        const size_t a = qk_rng_next(&rng) % QUBITS, b = (a + 1 + qk_rng_next(&rng) % 3) % QUBITS;
        const size_t choice = qk_rng_next(&rng) % 1000;
        if (kind == MEASURES && bit < 3 && (choice % 7 == 0 || i == 5))
            qk_buffer_printf(&text, "c[%zu] = measure q[%zu];", (size_t)(bit++ + seed) % 3, a);
        if (kind != UNITARY && (choice % 7 == 1 || i == 5))
            qk_buffer_printf(&text, "reset q[%zu];", a);
        if (choice % 5 < 2)
            qk_buffer_printf(&text, "%s q[%zu], q[%zu];", pairs[choice / 5 % QK_COUNT(pairs)], a,
                             b);
        else
            qk_buffer_printf(&text, "%s q[%zu];", single[choice / 5 % QK_COUNT(single)], b);
    }
    qk_step *step = parsed(DECLARATIONS, qk_buffer_text(&text));
    qk_buffer_free(&text);
    return step;
}

/* Takes the steps. With `depths`, a ladder. */
static qk_bank bank_of(qk_step_choice choice, const char *depths, size_t patch)
{
    qk_ladder ladder = {0};
    if (depths) {
        assert_ok(qk_ladder_parse_depths(&ladder, depths, &error));
        assert_ok(qk_ladder_parse_settings(&ladder, "XYZZ,YZXY", QUBITS, &error));
    }
    const qk_bank_recipe recipe = {.window = 4 * patch,
                                   .qubits = QUBITS,
                                   .inputs = INPUTS,
                                   .locality = 3,
                                   .count = 2,
                                   .topology = "line",
                                   .gain = 1,
                                   .spread = 2,
                                   .patch = patch,
                                   .ladder = &ladder,
                                   .choice = &choice};
    qk_bank bank;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    qk_step_choice_free(&choice);
    return bank;
}

typedef struct {
    const qk_bank *bank;
    double *out;
} summing;

static void sum_states(size_t window, size_t reservoir, const double complex *states, size_t thread,
                       void *user)
{
    (void)thread;
    const qk_bank *bank = ((summing *)user)->bank;
    double *out =
        ((summing *)user)->out + (window * bank->count + reservoir) * qk_reservoir_features(bank);
    memset(out, 0, qk_reservoir_features(bank) * sizeof *out);
    for (size_t depth = 0; depth <= 4; depth++) {
        double each[256];
        qk_state_expectations(each, bank, states + depth * qk_state_size(bank));
        for (size_t i = 0; i < qk_reservoir_features(bank); i++)
            out[i] += each[i % bank->pauli_count] *
                      qk_level_weight(bank, reservoir, i / bank->pauli_count, depth, 4);
    }
}

/* By every kernel, as features and from visited states. Frees the bank. */
static void check_bank(qk_bank bank, const qk_engine *engine)
{
    size_t ends[WINDOWS];
    for (size_t i = 0; i < WINDOWS; i++)
        ends[i] = 8 + i * bank.patch + (i > 3) + (i > 10 ? 20 : 0);
    const qk_windows windows = {values, ROWS, INPUTS, bank.window, WINDOWS, .ends = ends};
    const size_t width = qk_bank_features(&bank), checked[] = {4, WINDOWS - 2};
    double *expected = qk_alloc(2 * width, sizeof(double));
    double *found = qk_alloc(WINDOWS * width, sizeof(double));
    assert_ptr_equal(qk_engine_choose(&bank), engine);
    for (size_t i = 0; i < 2; i++)
        naive_features(expected + i * width, &bank, qk_window_rows(&windows, checked[i]));
    for (size_t k = 0; k < 2 * QK_COUNT(kernels); k++) {
        const quark_context context = {.threads = 1};
        setenv("QUARK_KERNEL", kernels[k / 2], 1);
        const quark_status status =
            k % 2 ? qk_states_visit(&bank, &windows, (size_t[]){4, 4}, sum_states,
                                    &(summing){&bank, found}, &context, &error)
                  : qk_features_exact(found, &bank, &windows, &context, &error);
        if (k > 1 && status != QUARK_OK && strstr(error.message, "QUARK_KERNEL"))
            break;
        assert_ok(status);
        for (size_t i = 0; i < 2 * width; i++)
            assert_close(found[checked[i / width] * width + i % width], expected[i], 1e-12);
    }
    unsetenv("QUARK_KERNEL");
    free(expected);
    free(found);
    qk_bank_free(&bank);
}

static qk_step *first_state(uint64_t seed)
{
    return seed % 3 ? parsed("", seed % 3 == 1 ? "h q;" : "ry(0.4) q[1]; cx q[1], q[3]; sx q[3];")
                    : NULL;
}

static void any_step_matches_the_density_matrix(void **state)
{
    (void)state;
    static const char *const depths[] = {NULL, "1,4", NULL, "2,3,4"};
    for (step_kind kind = 0; kind < KINDS; kind++)
        for (uint64_t seed = 0; seed < 8; seed++) {
            const qk_step_choice choice = {.step = random_step(kind, seed),
                                           .prepare = first_state(seed),
                                           .unprojected = seed == 4};
            check_bank(
                bank_of(choice, kind == MEASURES ? NULL : depths[seed % 4], seed == 3 ? 2 : 1),
                &qk_engine_gates);
        }
}

static void the_papers_form_is_recognised_in_any_writing(void **state)
{
    (void)state;
    static const char *const steps[] = {"ry(x1) q[0]; ry(x0) q[1]; rz(a) q[0]; cx q[1], q[0]; rz(a "
                                        "* b) q[0]; cx q[1], q[0]; rx(b) q[0];"
                                        "ry(x0) q[2]; ry(x1) q[3]; rzz(0.3) q[1], q[3]; "
                                        "rzz(sin(b)) q[3], q[1]; rx(1) q[3]; rx(a) q[3];",
                                        "ry(x0) q; rx(a) q[1]; rzz(b) q[1], q[2];",
                                        "ry(x0) q; rz(x1) q[1];", "ry(a * x0) q; rx(x1) q;"};
    for (uint64_t i = 0; i < 6; i++) {
        const qk_step_choice choice = {.step = parsed(DECLARATIONS, steps[0]),
                                       .prepare = first_state(i),
                                       .unprojected = i > 2};
        check_bank(bank_of(choice, i % 2 ? "1,3" : NULL, 1),
                   i % 3 < 2 ? &qk_engine_ising : &qk_engine_gates);
        check_bank(
            bank_of((qk_step_choice){.step = parsed(DECLARATIONS, steps[1 + i % 3])}, "2", 1),
            &qk_engine_gates);
    }
    check_bank(bank_of((qk_step_choice){0}, NULL, 1), &qk_engine_ising);
}

static void check_gradient(const qk_gates_request *request, size_t results)
{
    enum { COUNT = 9, DEPTH = 3, DATA = COUNT * DEPTH * INPUTS };
    double point[DATA + 2], gradient[DATA + 2] = {0}, slopes[COUNT * 2 * SIZE],
                                            out[COUNT * 2 * SIZE];
    const qk_gates_input input = {point, COUNT, DEPTH};
    memcpy(point, values, sizeof point);
    for (size_t i = 0; i < QK_COUNT(slopes); i++)
        slopes[i] = sin((double)(i * i));
    qk_gates *gates;
    assert_ok(qk_gates_create(&gates, request, &error));
    qk_gates_bind(gates, point + DATA);
    qk_gates_differentiate(gates, gradient, gradient + DATA, slopes, &input);
    for (size_t i = DATA - 14; i < DATA + 2; i++) {
        const double middle = point[i], step = 1e-5;
        double difference = 0;
        for (int sign = -1; sign <= 1; sign += 2) {
            point[i] = middle + sign * step;
            qk_gates_bind(gates, point + DATA);
            qk_gates_read(gates, out, &input);
            for (size_t k = 0; k < COUNT * results; k++)
                difference += sign * slopes[k] * out[k];
        }
        point[i] = middle;
        assert_close(gradient[i], difference / (2 * step), 1e-6);
    }
    qk_gates_free(gates);
}

static void gradients_match_finite_differences(void **state)
{
    (void)state;
    static const qk_masks paulis[] = {{1, 1}, {6, 10}, {0, 9}}, settings[] = {{5, 11}, {0, 15}};
    static const qk_masks parities[] = {{0, 7}, {0, 1}, {0, 6}};
    for (step_kind kind = 0; kind < KINDS; kind++)
        for (uint64_t seed = 10; seed < 16; seed++) {
            qk_step *step = random_step(kind, seed), *prepare = first_state(seed);
            qk_gates_request request = {step, prepare, step->measures ? parities : paulis, 3, false,
                                        3,    true};
            check_gradient(&request, 3);
            request.observables = step->measures ? parities : settings;
            request.count = step->measures ? 1 : 2;
            request.outcomes = true;
            check_gradient(&request, step->measures ? 8 : 2 * SIZE);
            qk_step_free(step);
            qk_step_free(prepare);
        }
}

static void an_angle_that_is_no_number_is_refused_with_its_line(void **state)
{
    (void)state;
    static const char *const steps[] = {"ry(arcsin(9 * x0 + x1)) q;",
                                        "ry(x0) q; rz(log(-a * a)) q;",
                                        "reset q[0]; ry(sqrt(x0 - 9)) q;"};
    size_t end = 30;
    double features[1000];
    for (size_t i = 0; i < QK_COUNT(steps); i++) {
        qk_bank bank = bank_of((qk_step_choice){.step = parsed(DECLARATIONS, steps[i])}, NULL, 1);
        const qk_windows windows = {values, ROWS, INPUTS, bank.window, 1, .ends = &end};
        assert_refused(qk_features_exact(features, &bank, &windows, NULL, &error), "line 3");
        qk_bank_free(&bank);
    }
}

int main(void)
{
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (size_t i = 0; i < QK_COUNT(values); i++)
        values[i] = qk_rng_normal(&rng);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_step_matches_the_density_matrix),
        cmocka_unit_test(the_papers_form_is_recognised_in_any_writing),
        cmocka_unit_test(gradients_match_finite_differences),
        cmocka_unit_test(an_angle_that_is_no_number_is_refused_with_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
