#include "base/memory.h"
#include "hardware/simulator/simulator.h"
#include "quantum/circuit/qasm.h"
#include "support.h"

static quark_error error;

static qk_circuit circuit_of(const qk_gate *gates, size_t count)
{
    qk_circuit circuit = {0};
    for (size_t i = 0; i < count; i++)
        qk_circuit_add(&circuit, gates[i]);
    assert_false(circuit.failed);
    return circuit;
}

static void counts_are_sliced_across_words(void **state)
{
    qk_counts counts = {.bits = 70};
    (void)state;
    for (uint64_t i = 0; i < 100; i++)
        qk_counts_add(&counts, (uint64_t[]){UINT64_C(0xD) << 60 | i, 0x26}, i);
    assert_int_equal(qk_counts_shots(&counts), 4950);
    assert_int_equal(qk_counts_slice(&counts, 99, 60, 10), 0x26D);
    assert_int_equal(qk_counts_slice(&counts, 99, 0, 32), 99);
    qk_counts_free(&counts);
}

static void sizes_count_layers_and_entanglers(void **state)
{
    const qk_gate gates[] = {{QK_GATE_H, {0}, 0, 0},
                             {QK_GATE_H, {3}, 0, 0},
                             {QK_GATE_CZ, {0, 1}, 0, 0},
                             {QK_GATE_CSWAP, {3, 1, 2}, 0, 0},
                             {QK_GATE_MEASURE, {2}, 5, 0}};
    qk_circuit circuit = circuit_of(gates, QK_COUNT(gates));
    const qk_circuit_size size = qk_circuit_measure(&circuit);
    (void)state;
    assert_int_equal(circuit.qubits, 4);
    assert_int_equal(circuit.bits, 6);
    assert_int_equal(size.depth, 4);
    assert_int_equal(size.one_qubit, 2);
    assert_int_equal(size.two_qubit, 9);
    qk_circuit_free(&circuit);
}

static void text_stays_in_comments_and_inputs_sort(void **state)
{
    qk_circuit circuit = {.physical = true};
    qk_buffer text = {0};
    bool inputs[13] = {false};
    (void)state;
    for (size_t i = 0; i < 12; i++) {
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_RZ, {17}, 0, 0.1});
        inputs[i] = i != 1;
    }
    qk_circuit_add(&circuit, (qk_gate){QK_GATE_MEASURE, {17}, 0, 0});
    qk_qasm_write(&text, &circuit, "a\nx $0;\rx $1;\xE2\x80\xA8x $2;", inputs);
    assert_contains(text.data, "\n// a\n// x $0; x $1; ");
    assert_null(strstr(text.data, "\xE2\x80\xA8"));
    assert_contains(text.data,
                    "input float[64] p10;\nbit[1] c;\nrz(p00) $17;\nrz(0.1) $17;\nrz(p01)");
    assert_contains(text.data, "c[0] = measure $17;\n");
    qk_buffer_free(&text);
    qk_circuit_free(&circuit);
}

/* Qubit 0 is entangled with 1 and then reset, which leaves 1 mixed: H does not undo it. */
static void a_reset_mixes_what_it_was_entangled_with(void **state)
{
    const qk_gate gates[] = {
        {QK_GATE_H, {1}, 0, 0},       {QK_GATE_CX, {1, 0}, 0, 0},   {QK_GATE_RESET, {0}, 0, 0},
        {QK_GATE_H, {1}, 0, 0},       {QK_GATE_X, {2}, 0, 0},       {QK_GATE_CCX, {1, 2, 3}, 0, 0},
        {QK_GATE_MEASURE, {0}, 0, 0}, {QK_GATE_MEASURE, {1}, 1, 0}, {QK_GATE_MEASURE, {3}, 2, 0}};
    enum { SHOTS = 4000 };
    qk_circuit circuit = circuit_of(gates, QK_COUNT(gates));
    qk_counts counts = {0};
    (void)state;
    for (size_t shots = 1; shots <= SHOTS; shots *= SHOTS) {
        double tally[8] = {0};
        for (size_t seed = 0; seed < SHOTS / shots; seed++) {
            assert_ok(qk_simulate(&counts, &circuit, NULL, shots, seed, &error));
            for (size_t i = 0; i < counts.count; i++)
                tally[counts.outcomes[i]] += (double)counts.times[i];
        }
        assert_close(tally[0] + tally[6], SHOTS, 0);
        assert_close(tally[6], SHOTS / 2.0, 4 * sqrt(SHOTS / 4.0));
    }
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
}

static void wide_circuits_run_a_part_at_a_time(void **state)
{
    enum { PAIRS = 75, SHOTS = 200 };
    qk_circuit circuit = {0};
    qk_counts counts = {0}, again = {0};
    size_t agreements = 0;
    (void)state;
    for (uint16_t a = 0, b = PAIRS; a != PAIRS; a++, b++) {
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_H, {a}, 0, 0});
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_X, {b}, 0, 0});
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_CX, {a, b}, 0, 0});
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_MEASURE, {a}, a, 0});
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_MEASURE, {b}, b, 0});
    }
    assert_ok(qk_simulate(&counts, &circuit, NULL, SHOTS, 7, &error));
    assert_ok(qk_simulate(&again, &circuit, NULL, SHOTS, 7, &error));
    assert_int_equal(counts.count, SHOTS);
    assert_memory_equal(counts.outcomes, again.outcomes, sizeof(uint64_t) * 3 * SHOTS);
    for (size_t i = 0; i < SHOTS; i++) {
        for (size_t a = 0; a < PAIRS; a++)
            assert_int_not_equal(qk_counts_slice(&counts, i, a, 1),
                                 qk_counts_slice(&counts, i, PAIRS + a, 1));
        agreements += qk_counts_slice(&counts, i, 0, 1) == qk_counts_slice(&counts, i, 1, 1);
    }
    assert_close((double)agreements, SHOTS / 2.0, 4 * sqrt(SHOTS / 4.0));
    qk_counts_free(&counts);
    qk_counts_free(&again);
    qk_circuit_free(&circuit);
}

static void what_cannot_be_simulated_is_refused(void **state)
{
    qk_circuit circuit = {0};
    (void)state;
    for (size_t round = 0; round < 2; round++)
        for (uint16_t a = 0; a < 40; a++) {
            qk_circuit_add(&circuit, (qk_gate){QK_GATE_H, {a}, 0, 0});
            for (uint16_t b = 0; b < a; b++)
                qk_circuit_add(&circuit, (qk_gate){QK_GATE_CZ, {a, b}, 0, 0});
        }
    for (uint16_t q = 0; q < 40; q++)
        qk_circuit_add(&circuit, (qk_gate){QK_GATE_MEASURE, {q}, q, 0});
    assert_refused(qk_simulate_check(&circuit, NULL, &error), "more than 26 qubits");
    assert_contains(error.message, "entangles 40 of them");
    qk_circuit_free(&circuit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_are_sliced_across_words),
        cmocka_unit_test(sizes_count_layers_and_entanglers),
        cmocka_unit_test(text_stays_in_comments_and_inputs_sort),
        cmocka_unit_test(a_reset_mixes_what_it_was_entangled_with),
        cmocka_unit_test(wide_circuits_run_a_part_at_a_time),
        cmocka_unit_test(what_cannot_be_simulated_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
