/* The way that the simulator takes only for the largest states, against the density matrix. */
#include "hardware/device/device.h"
#include "hardware/simulator/state.h"
#include "support.h"
#include <stdlib.h>

enum { SHOTS = 40000, OUTCOMES = 8 };

static quark_status run_both_ways(const qk_subcircuit *part, void *user, quark_error *error)
{
    qk_program program = {0};
    double entries[OUTCOMES * OUTCOMES] = {0}, by_slots[OUTCOMES], seen[OUTCOMES] = {0},
                              expected[OUTCOMES] = {0};
    (void)error;
    qk_program_read_last(&program, part, user);
    assert_int_equal(program.slots, 3);
    qk_density_run(by_slots, entries, &program);
    for (size_t index = 0; index < OUTCOMES; index++) {
        size_t outcome = 0;
        for (size_t slot = 0; slot < 3; slot++)
            outcome |= (index >> slot & 1) << program.readings[slot].bit;
        expected[outcome] = by_slots[index];
    }
    qk_program_in_order(&program, part, user, NULL);
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (size_t shot = 0; shot < SHOTS; shot++) {
        qk_complex amplitudes[OUTCOMES];
        uint64_t outcome = 0;
        qk_vector_run(amplitudes, &outcome, &program, &rng);
        seen[outcome] += 1.0 / SHOTS;
    }
    for (size_t i = 0; i < OUTCOMES; i++)
        assert_close(seen[i], expected[i], 4 * sqrt(expected[i] / SHOTS));
    free(program.ops);
    return QUARK_OK;
}

static void one_shot_at_a_time_gives_the_mean(void **state)
{
    const qk_gate gates[] = {
        {QK_GATE_RY, {0}, 0, 2.1},     {QK_GATE_H, {1}, 0, 0},       {QK_GATE_CX, {0, 1}, 0, 0},
        {QK_GATE_RX, {0}, 0, 0.7},     {QK_GATE_MEASURE, {0}, 2, 0}, {QK_GATE_RY, {0}, 0, 1},
        {QK_GATE_RZZ, {1, 0}, 0, 0.9}, {QK_GATE_RESET, {0}, 0, 0},   {QK_GATE_RX, {1}, 0, 1.2},
        {QK_GATE_CX, {1, 0}, 0, 0},    {QK_GATE_RY, {2}, 0, 2.5},    {QK_GATE_CZ, {1, 2}, 0, 0},
        {QK_GATE_RY, {2}, 0, 0.4},     {QK_GATE_MEASURE, {0}, 1, 0}, {QK_GATE_MEASURE, {1}, 2, 0},
        {QK_GATE_MEASURE, {2}, 0, 0}};
    qk_circuit circuit = {0};
    qk_device *device = NULL;
    quark_error failure;
    (void)state;
    for (size_t i = 0; i < sizeof gates / sizeof *gates; i++)
        qk_circuit_add(&circuit, gates[i]);
    assert_int_equal(
        qk_device_load(&device,
                       "{\"qubits\": 3, \"errors\": {\"qubits\": ["
                       "{\"qubit\": 0, \"preparation\": 0.1, \"depolarizing\": 0.1},"
                       "{\"qubit\": 1, \"relaxation\": 0.15}, {\"qubit\": 2, \"dephasing\": 0.3}],"
                       "\"links\": [{\"qubits\": [1, 2], \"depolarizing\": 0.2}]}}",
                       &failure),
        QUARK_OK);
    assert_int_equal(qk_parts_visit(&circuit, device, run_both_ways, device, &failure), QUARK_OK);
    qk_device_free(device);
    qk_circuit_free(&circuit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(one_shot_at_a_time_gives_the_mean)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
