/* The error model's moments against the simulator, its slopes against differences, and
 * compensation against the model. */
#include "support.h"

#include "base/memory.h"
#include "base/random.h"
#include "hardware/compile/compensate.h"
#include "hardware/simulator/simulator.h"
#include "run/diagnosis/evidence.h"
#include "run/diagnosis/moments.h"

enum { SHOTS = 40000 };

static quark_error error;

/* Layers on a line. A native one has only rz, sx and cz; a recurrent one reads and resets. */
static qk_circuit random_circuit(qk_rng *rng, size_t qubits, bool native, bool recurrent)
{
    static const qk_gate_kind singles[] = {QK_GATE_RX, QK_GATE_RY, QK_GATE_RZ, QK_GATE_H,
                                           QK_GATE_X,  QK_GATE_SX, QK_GATE_SDG};
    static const qk_gate_kind pairs[] = {QK_GATE_CZ, QK_GATE_CX, QK_GATE_RZZ};
    qk_circuit out = {.physical = native};
    for (size_t layer = 0; layer < 3; layer++) {
        for (size_t i = 0; i < 4 * qubits; i++) {
            const qk_gate_kind kind = !native ? singles[qk_rng_below(rng, QK_COUNT(singles))]
                                      : i % 2 ? QK_GATE_SX
                                              : QK_GATE_RZ;
            const double angle =
                qk_gate_type_of(kind)->has_angle ? 0.5 + 2 * qk_rng_uniform(rng) : 0;
            qk_circuit_add(&out, (qk_gate){kind, {(uint16_t)(i / 4)}, 0, angle});
        }
        for (size_t a = layer % 2; a + 1 < qubits && layer < 2; a += 2) {
            const qk_gate_kind kind = native ? QK_GATE_CZ : pairs[qk_rng_below(rng, 3)];
            const size_t flip = qk_rng_below(rng, 2);
            qk_circuit_add(&out, (qk_gate){kind,
                                           {(uint16_t)(a + flip), (uint16_t)(a + !flip)},
                                           0,
                                           kind == QK_GATE_RZZ ? qk_rng_normal(rng) : 0});
        }
        for (size_t q = 0; q < qubits; q++)
            if (layer == 2 || (recurrent && q % 2 == 0)) {
                qk_circuit_add(&out,
                               (qk_gate){QK_GATE_MEASURE, {(uint16_t)q}, (uint16_t)out.bits, 0});
                if (layer == 0)
                    qk_circuit_add(&out, (qk_gate){QK_GATE_RESET, {(uint16_t)q}, 0, 0});
            }
    }
    return out;
}

static void evaluate(qk_moments *work, const qk_evidence *evidence, const double *values,
                     size_t sample, bool slopes)
{
    const double *angles = evidence->shapes[0].samples[sample].numbers;
    double own[400];
    for (size_t t = 0; t < work->cone->term_count; t++)
        own[t] = values[work->cone->terms[t]];
    qk_moments_evaluate(work, (const double *const[]){angles, angles, angles, angles}, own, slopes);
}

/* Adds a sample of one shot, so that the model has all its terms. */
static void add_blank(qk_evidence *evidence, const qk_circuit *circuit)
{
    qk_counts counts = {.bits = circuit->bits};
    qk_counts_add(&counts, &(uint64_t){0}, 1);
    assert_ok(qk_evidence_add(evidence, circuit, circuit, &counts, &(qk_sample_origin){0}, &error));
    qk_counts_free(&counts);
}

static qk_device *device_with(const qk_fault_model *model, const double *values)
{
    qk_buffer text = {0};
    qk_device *device = NULL;
    assert_ok(qk_fault_model_write(&text, model, values, "2026-01-02", "a test", &error));
    assert_ok(qk_device_parse(&device, text.data, text.length, &error));
    qk_buffer_free(&text);
    return device;
}

static void check_block(const qk_evidence *evidence, const qk_evidence_block *block, double *values)
{
    const size_t outcomes = qk_block_outcomes(block);
    qk_moments work, moved;
    assert_true(qk_moments_create(&work, &block->cone, true));
    assert_true(qk_moments_create(&moved, &block->cone, false));
    evaluate(&work, evidence, values, 1, true);
    /* A moment's deviation is at most 1 / sqrt(shots), and there are about 600 of them. */
    for (size_t set = 0; set < outcomes; set++)
        assert_close(work.moments[set][0],
                     evidence->shapes[0].samples[1].numbers[block->place + set], 4.8 / sqrt(SHOTS));
    for (size_t t = 0; t < block->cone.term_count; t++) {
        values[block->cone.terms[t]] += 1e-7;
        evaluate(&moved, evidence, values, 1, false);
        values[block->cone.terms[t]] -= 1e-7;
        for (size_t set = 0; set < outcomes; set++)
            assert_close(work.slopes[t * outcomes + set][1],
                         (moved.moments[set][2] - work.moments[set][3]) / 1e-7, 1e-4);
    }
    qk_moments_free(&work);
    qk_moments_free(&moved);
}

static void the_simulator_reproduces_the_model(void **state)
{
    (void)state;
    for (size_t trial = 0; trial < 8; trial++) {
        qk_rng rng = qk_rng_stream(1, "diagnosis", trial);
        const bool native = trial % 2;
        const size_t qubits = trial < 6 ? 4 : 9;
        qk_circuit circuit = random_circuit(&rng, qubits, native, trial / 2 == 2);
        qk_device *device = NULL;
        assert_ok(native ? qk_device_load(&device, "builtin:heron", &error)
                         : qk_device_bare(&device, qubits, &error));
        qk_evidence evidence = {.model.device = device, .crosstalk = trial < 6};
        add_blank(&evidence, &circuit);
        double *values = qk_alloc(evidence.model.count, sizeof *values);
        for (size_t t = 0; t < evidence.model.count; t++) {
            const qk_fault_term *term = &evidence.model.terms[t];
            values[t] = qk_fault_type_of(term->kind)->coherent
                            ? 0.2 * qk_rng_normal(&rng)
                            : 0.2 * term->fault * qk_rng_uniform(&rng);
        }
        qk_device *faulty = device_with(&evidence.model, values);
        qk_counts counts = {0};
        assert_ok(qk_simulate(&counts, &circuit, faulty, SHOTS, trial, &error));
        assert_ok(qk_evidence_add(&evidence, &circuit, &circuit, &counts, &(qk_sample_origin){0},
                                  &error));
        size_t bits = 0;
        for (size_t b = 0; b < evidence.block_count; b++) {
            check_block(&evidence, &evidence.blocks[b], values);
            bits += evidence.blocks[b].cone.bit_count;
        }
        assert_int_equal(bits, circuit.bits);
        free(values);
        qk_counts_free(&counts);
        qk_evidence_free(&evidence);
        qk_device_free(faulty);
        qk_device_free(device);
        qk_circuit_free(&circuit);
    }
}

static void add_squared_errors(double errors[2], const qk_evidence *evidence, const double *values)
{
    double *none = qk_alloc(evidence->model.count, sizeof *none);
    for (size_t b = 0; b < evidence->block_count; b++) {
        qk_moments exact, faulty;
        assert_true(qk_moments_create(&exact, &evidence->blocks[b].cone, false));
        assert_true(qk_moments_create(&faulty, &evidence->blocks[b].cone, false));
        evaluate(&exact, evidence, none, 0, false);
        for (size_t sample = 0; sample < 2; sample++) {
            evaluate(&faulty, evidence, values, sample, false);
            for (size_t set = 0; set < qk_block_outcomes(&evidence->blocks[b]); set++)
                errors[sample] += pow(faulty.moments[set][0] - exact.moments[set][0], 2);
        }
        qk_moments_free(&exact);
        qk_moments_free(&faulty);
    }
    free(none);
}

/* A cz's own coupling error is left out: between two unknown states, no rotation can mend it. */
static void compensation_cancels_the_errors_of_fixed_gates(void **state)
{
    (void)state;
    qk_device *device = NULL;
    assert_ok(qk_device_load(&device, "builtin:heron", &error));
    double errors[2] = {0};
    for (size_t trial = 0; trial < 6; trial++) {
        qk_rng rng = qk_rng_stream(2, "diagnosis", trial);
        qk_circuit circuit = random_circuit(&rng, 9, true, trial % 2);
        qk_evidence evidence = {.model.device = device};
        add_blank(&evidence, &circuit);
        double *values = qk_alloc(evidence.model.count, sizeof *values);
        for (size_t t = 0; t < evidence.model.count; t++)
            if (qk_fault_type_of(evidence.model.terms[t].kind)->cause == QK_CAUSE_ROTATION)
                values[t] = 0.05 * qk_rng_normal(&rng);
        qk_device *faulty = device_with(&evidence.model, values);
        assert_true(qk_circuit_compensate(&circuit, 0, faulty));
        add_blank(&evidence, &circuit);
        assert_int_equal(evidence.shape_count, 1); /* the same gates */
        add_squared_errors(errors, &evidence, values);
        free(values);
        qk_evidence_free(&evidence);
        qk_device_free(faulty);
        qk_circuit_free(&circuit);
    }
    assert_true(errors[0] > 1);
    assert_close(sqrt(errors[1] / errors[0]), 0, 0.1);
    qk_device_free(device);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_simulator_reproduces_the_model),
        cmocka_unit_test(compensation_cancels_the_errors_of_fixed_gates)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
