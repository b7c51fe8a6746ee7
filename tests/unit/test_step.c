/* Reading OpenQASM into a step, the shipped steps, and drawings. */
#include <stdio.h>

#include "base/memory.h"
#include "quantum/qasm/parse.h"
#include "quantum/qasm/templates.h"
#include "quantum/step/drawing.h"
#include "support.h"

static quark_error error;
static qk_buffer remarks;

static void hear(quark_level level, const char *text, void *user)
{
    (void)level;
    qk_buffer_printf(user, "%s\n", text);
}

static qk_step *parsed(const char *text)
{
    const quark_context context = {.size = sizeof context, .message = hear, .user = &remarks};
    qk_step *step;
    qk_buffer_clear(&remarks);
    assert_ok(qk_step_parse(&step, text, "mine.qasm", &context, &error));
    return step;
}

/* Frees the step. */
static void assert_step(qk_step *step, const char *text)
{
    qk_step *expected = parsed(text);
    if (!qk_step_equal(step, expected))
        fail_msg("\"%s\" is not \"%s\"", step->text, text);
    qk_step_free(step);
    qk_step_free(expected);
}

static void reads_each_construct(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"qubit a; qreg b[2]; cx a, b; h b;",
         "qubit[3] q; cx q[0], q[1]; cx q[0], q[2]; h q[1]; h q[2];"},
        {"qubit[4] q; cz q[:1], q[{3, 2}]; x q[-1];",
         "qubit[4] q; cz q[0], q[3]; cz q[1], q[2]; x q[3];"},
        {"const int n = 5; qubit[n] q; for int i in [n - 1:-2:1] x q[i / 3];",
         "qubit[5] q; x q[1]; x q[0];"},
        {"qubit q; for i in [1:0] for j in {1} { x q; } for float f in {1/2} rx(f) q;",
         "qubit q; rx(0.5) q;"},
        {"qubit[3] q; let r = q[2] ++ q[0:1]; x r[0]; h r[2];", "qubit[3] q; x q[2]; h q[1];"},
        {"qubit q; rx(-2 ** 2 + 2 ** 3 ** 2 / 4 - 7 % 4) q;", "qubit q; rx(121) q;"},
        {"input float t; const float k = 2; gate g(t) h { h h; rz(k * t) h; } qubit q; g(t) q;",
         "input float t; qubit q; h q; rz(2 * t) q;"},
        {"input array[angle[32], 2] x; input array[float, 1] w; qubit q; rx(w[0] * x[1]) q;",
         "input float _x_1_; input float w_0; qubit q; rx(w_0 * _x_1_) q;"},
        {"OPENQASM 2.0; qreg q[1]; rx(tau * x[1] ^ 2) q; rz(tau) q;",
         "input float x1; input float tau; qubit q; rx(tau * x1 ** 2) q; rz(tau) q;"},
        {"\xef\xbb\xbf/* a\r\n*/ box { cx $9, $4; } // b\rx\xc2\xa0$4;",
         "qubit[2] q; cx q[1], q[0]; x q[0];"},
        {"qubit[3] q; cx q[1], q[0]; h q[2]; p(1) q[0]; cx q[1], q[0];",
         "qubit[3] q; rzz(1) q[1], q[0]; h q[2];"},
        {"gate h a { h a; x a; } qubit q; h q; y q;", "qubit q; h q; x q; ry(π) q;"},
        {"gate rzz(t) a, b { cx a, b; rz(-t) b; cx a, b; } rzz(1) $0, $1;", "rzz(-1) $0, $1;"},
        {"gate rx(t) a { rx(abs(t)) a; } rx(-1) $0;", "rx(1) $0;"},
        {"gate s a { rz(pi / 2) a; } ctrl @ s $0, $1;", "crz(pi / 2) $0, $1;"},
    };
    for (size_t i = 0; i < QK_COUNT(pairs); i++)
        assert_step(parsed(pairs[i][0]), pairs[i][1]);
}

static void folds_only_a_true_coupling(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "cx $0, $1; rz(1) $0; cx $0, $1;", "cx $0, $1; rz(1) $1; cx $1, $0;",
        "cx $1, $0; rz(1) $1; cx $0, $1;", "cx $0, $1; rz(1) $1; h $0; cx $0, $1;",
        "cx $0, $1; h $1; rz(1) $1; cx $0, $1;"};
    for (size_t i = 0; i < QK_COUNT(texts); i++) {
        qk_step *step = parsed(texts[i]);
        assert_int_equal(step->operations[0].kind, QK_GATE_CX);
        assert_int_equal(step->edge_count, 1);
        qk_step_free(step);
    }
}

static void drops_only_a_final_measurement_of_all(void **state)
{
    (void)state;
    qk_step *step =
        parsed("qubit[2] q; bit[2] c;\nc[0] = measure q[0]; h q[1];\nmeasure q[1] -> c[1];");
    assert_contains(qk_buffer_text(&remarks), "mine.qasm, line 2: the final measurement");
    assert_true(step->count == 1 && !step->measures && step->bits == 0);
    qk_step_free(step);
    static const char *const kept[] = {"c[0] = measure q[0];", "c = measure q; reset q[0];",
                                       "reset q[0]; c = measure q;",
                                       "c = measure q; cx q[0], q[1];"};
    for (size_t i = 0; i < QK_COUNT(kept); i++) {
        char text[100];
        snprintf(text, sizeof text, "qubit[2] q; bit[2] c; %s", kept[i]);
        qk_step *uncoupled;
        step = parsed(text);
        assert_ok(qk_step_uncouple(&uncoupled, step, &error));
        assert_true(step->measures && uncoupled->measures && uncoupled->bits == 2 &&
                    !remarks.length);
        qk_step_free(uncoupled);
        qk_step_free(step);
    }
}

static void uncouples_whole_gates(void **state)
{
    (void)state;
    qk_step *uncoupled,
        *step = parsed("input float x2; input float q; input float b; qubit[3] r;"
                       "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; } gate mine(t) a, b { ry(t) "
                       "a; cp(t) a, b; }"
                       "rzz(b) r[0], r[1]; mine(-(q - 1) / x2) r[2], r[0]; ctrl @ h r[0], r[1];");
    assert_ok(qk_step_uncouple(&uncoupled, step, &error));
    assert_int_equal(uncoupled->data_inputs, 3);
    assert_step(qk_step_share(uncoupled), uncoupled->text);
    assert_step(uncoupled, "input float x2; input float q; input float b; qubit[3] r;"
                           "ry(-(q - 1) / x2) r[2];");
    qk_step_free(step);
}

static void names_the_line_the_construct_and_the_remedy(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"h q[0]\nh q[1];", "line 2: ';' should come before 'h'"},
        {"\nhadamard q;", "line 3: 'hadamard' is not a known gate; check its spelling"},
        {"rx(a) q;", "put 'input float a;' first"},
        {"h q[2];", "q[2] does not exist; use an index from 0 to 1"},
        {"h r;", "'r' is not a qubit"},
        {"cx q[0], q;", "the same qubit twice"},
        {"qubit[3] r; cx q, r;", "registers of 2 and 3 qubits"},
        {"rx q;", "'rx' takes 1 angle here, and is given 0"},
        {"ctrl @ x q[0];", "takes 2 qubits"},
        {"if (c[0]) x q;", "'if' is not supported: a step always"},
        {"def f() { }", "'def' is not supported: write the subroutine as a 'gate'"},
        {"gate g a {\nh q; }\ng q;", "line 3 (used on line 4): 'q' is not one of this gate's"},
        {"gate g a { g a; } g q;", "'g' is not a known gate"},
        {"gate g a { reset a; } g q;", "'reset' cannot stand inside a gate"},
        {"gate g a { h a;\n\n", "line 2: this '{' is never closed"},
        {"input float x0; input float x_0;", "declares the input x0 a second time"},
        {"input int k;", "an input cannot be an integer"},
        {"input float a; h q[a];", "an index cannot depend on an input"},
        {"float a = 1; a += 1;", "'a' cannot be assigned to"},
        {"rx(1 / 0) q;", "no finite value"},
        {"rx(2 ^ 2) q;", "write **"},
        {"rx(sinh(1)) q;", "the function 'sinh' is not known"},
        {"rx(−1) q;", "line 2: the character U+2212"},
        {"include \"mine.inc\";", "\"mine.inc\" cannot be included"},
        {"#pragma braket noise bit_flip(0.1) q[0]", "a step cannot hold noise"},
        {"pow(0.5) @ swap q[0], q[1];", "pow needs a whole number"},
        {"h $0;", "use one kind throughout"},
        {"c[0] = measure q;", "give one bit to each qubit"},
        {"/* open", "line 2: this comment never ends"},
        {"qubit[10000] r;", "more than 10000 qubits"},
        {"pow(1e9) @ swap q[0], q[1];", "more than 500000 operations"},
        {"qubit[9000] r; for i in [1:9999] { let s = r ++ r; }", "more than 20000000 words"},
        {"input float a; gate f(t) b { rx(t * t * t * t) b; } gate g(t) b { f(t * t * t * t) b; }"
         "gate k(t) b { g(t * t * t * t) b; } gate l(t) b { k(t * t * t * t) b; } l(a * a) q;",
         "more than 1000 terms"},
    };
    qk_step *step;
    qk_buffer text = {0};
    for (size_t i = 0; i < QK_COUNT(cases); i++) {
        qk_buffer_clear(&text);
        qk_buffer_printf(&text, "qubit[2] q; bit[2] c;\n%s", cases[i][0]);
        assert_refused(qk_step_parse(&step, text.data, "mine.qasm", NULL, &error), cases[i][1]);
        assert_contains(error.message, "mine.qasm, line ");
        assert_null(step);
    }
    qk_buffer_clear(&text);
    qk_buffer_puts(&text, "rx");
    for (size_t i = 0; i < 10000; i++)
        qk_buffer_puts(&text, "(");
    assert_refused(qk_step_parse(&step, text.data, "deep", NULL, &error), "more than 64 levels");
    assert_refused(qk_step_parse(&step, "", "empty", NULL, &error), "empty has no qubits");
    qk_buffer_free(&text);
}

static qk_step *shipped(const char *name, size_t qubits)
{
    qk_edge *line = qk_alloc(qubits, sizeof *line);
    assert_non_null(line);
    for (size_t j = 0; j < qubits; j++)
        line[j] = (qk_edge){j, j + 1};
    char *text, *prepare;
    assert_ok(qk_template_expand(&text, &prepare, name, qubits, line, qubits - 1, &error));
    qk_step_free(prepare ? parsed(prepare) : NULL);
    qk_step *step = parsed(text);
    free(text);
    free(prepare);
    free(line);
    return step;
}

static void shipped_steps_size_themselves(void **state)
{
    (void)state;
    const size_t sizes[] = {1, 2, 5, 1000};
    for (size_t i = 0; qk_template_name(i); i++)
        for (size_t k = 0; k < QK_COUNT(sizes); k++) {
            qk_step *step = shipped(qk_template_name(i), sizes[k]);
            assert_true(step->qubits == sizes[k] && step->data_inputs > 0);
            assert_true(step->edge_count >= sizes[k] / 2);
            qk_step_free(step);
        }
    assert_step(shipped("ising", 2),
                "input float x0; input float x1; input float rzz0; input float rz0;"
                "input float rz1; input float rx0; input float rx1; ry(x0) $0; ry(x1) $1;"
                "rzz(rzz0) $0, $1; rz(rz0) $0; rz(rz1) $1; rx(rx0) $0; rx(rx1) $1;");
    assert_string_equal(qk_template_topology("kicked-ising"), "ring");
    assert_null(qk_template_topology("ising"));
    char *text, *prepare;
    assert_refused(qk_template_expand(&text, &prepare, "izing", 1, NULL, 0, &error), "ising, ");
}

static void draws_a_step(void **state)
{
    (void)state;
    qk_buffer text = {0};
    qk_step *step = parsed("input float x0; input float θ; bit c; ry((x0 + 1) / θ) $0; t $1;"
                           "cx $2, $0; rzz(-θ) $1, $2; c = measure $0;");
    assert_ok(qk_drawing_write(&text, step, &error));
    assert_string_equal(text.data, "q0 ─ry((x0+1)/θ)─⊕─measure→c0─\n"
                                   "                 │\n"
                                   "q1 ─rz(π/4)──────┼─rzz(-θ)────\n"
                                   "                 │ │\n"
                                   "q2 ──────────────●─rzz────────\n");
    qk_step_free(step);
    qk_buffer_clear(&text);
    step = shipped("ising", 1000);
    assert_ok(qk_drawing_write(&text, step, &error));
    assert_contains(text.data, "This shows 32 of 3999 operations, on 8 of 1000 qubits.");
    qk_step_free(step);
    qk_buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_each_construct),
        cmocka_unit_test(folds_only_a_true_coupling),
        cmocka_unit_test(drops_only_a_final_measurement_of_all),
        cmocka_unit_test(uncouples_whole_gates),
        cmocka_unit_test(names_the_line_the_construct_and_the_remedy),
        cmocka_unit_test(shipped_steps_size_themselves),
        cmocka_unit_test(draws_a_step),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    qk_buffer_free(&remarks);
    return failed;
}
