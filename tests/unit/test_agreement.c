/* Counts against their simulation: a noisy device passes, and a wrong bit order does not. */
#include "support.h"

#include "agreement.h"
#include "base/random.h"
#include "hardware/compile/layout.h"
#include "hardware/simulator/simulator.h"
#include "learn/model/model.h"

enum { SEEDS = 8, TILES = 6, SHOTS = 300 };

typedef enum { FAITHFUL, NOISIER, REVERSED, TILES_REVERSED, RANDOM, CASES } treatment;

static quark_error error;

static qk_counts treat(const qk_counts *counts, treatment how, size_t width, qk_rng *rng)
{
    qk_counts out = {.bits = counts->bits};
    const double flip = how == RANDOM ? 0.5 : how == NOISIER ? 0.06 : 0;
    for (size_t i = 0; i < counts->count; i++)
        for (uint64_t shot = 0; shot < counts->times[i]; shot++) {
            uint64_t outcome = 0;
            for (size_t j = 0; j < out.bits; j++) {
                const size_t from = how == REVERSED         ? out.bits - 1 - j
                                    : how == TILES_REVERSED ? j - j % width + width - 1 - j % width
                                                            : j;
                outcome |= ((counts->outcomes[i] >> from & 1) ^ (qk_rng_uniform(rng) < flip)) << j;
            }
            qk_counts_add(&out, &outcome, 1);
        }
    return out;
}

/* Tiles of random windows, depths and bases, side by side. */
static void compile_random(qk_circuit *out, const qk_layout *layout, const qk_bank *bank,
                           qk_rng *rng)
{
    double rows[256];
    uint16_t read_from[QK_MAX_QUBITS];
    assert_true(bank->window * bank->inputs <= 256);
    qk_circuit_clear(out);
    for (size_t tile = 0; tile < TILES; tile++) {
        qk_experiment experiment = {bank, 0, rows, .depth = 1 + qk_rng_below(rng, bank->window)};
        for (size_t i = 0; i < 256; i++)
            rows[i] = 2 * qk_rng_uniform(rng) - 1;
        for (size_t j = 0; j < bank->qubits; j++) {
            const uint32_t letter = 1 + (uint32_t)qk_rng_below(rng, 3);
            experiment.setting.blocks[0].x |= (letter & 1) << j;
            experiment.setting.blocks[0].z |= (letter >> 1) << j;
        }
        assert_ok(qk_layout_compile(out, read_from, layout, tile, &experiment, &error));
    }
}

static void check_device(const char *name)
{
    qk_device *device = NULL;
    qk_layout *layout = NULL;
    quark_model *model = NULL;
    assert_ok(qk_device_load(&device, name, &error));
    assert_ok(quark_model_load(&model, GOLDEN_DIR "/pair.model.json", &error));
    const qk_bank *bank = &model->bank;
    assert_ok(qk_layout_create(&layout, device, bank, &(qk_layout_options){.most_tiles = TILES},
                               NULL, &error));
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        qk_rng rng = qk_rng_stream(seed, "test", 0);
        qk_agreement agreements[CASES] = {{0}};
        for (uint64_t i = 0; i < 2; i++) {
            compile_random(&circuit, layout, bank, &rng);
            assert_ok(qk_simulate(&counts, &circuit, device, SHOTS, 2 * seed + i, &error));
            for (size_t how = 0; how < CASES; how++) {
                qk_counts seen = treat(&counts, (treatment)how, bank->qubits, &rng);
                assert_ok(
                    qk_agreement_add(&agreements[how], &circuit, TILES, &seen, 1, device, &error));
                qk_counts_free(&seen);
            }
        }
        for (size_t how = 0; how < CASES; how++) {
            const qk_agreement_verdict verdict = qk_agreement_judge(&agreements[how]);
            assert_true(verdict.conclusive);
            assert_int_equal(verdict.reversed, how == REVERSED || how == TILES_REVERSED);
            if (!verdict.reversed)
                assert_int_equal(verdict.weak, how == RANDOM);
            /* The prediction is itself a sample, of about as many shots. */
            if (how == FAITHFUL)
                assert_close(verdict.signal, verdict.expected, 6 * verdict.standard_error);
        }
    }
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    quark_model_free(model);
    qk_device_free(device);
}

static void noise_passes_and_wrong_bits_do_not(void **state)
{
    (void)state;
    check_device("builtin:heron");
    check_device("builtin:forte");
}

static void a_symmetric_circuit_is_never_called_reversed(void **state)
{
    (void)state;
    qk_circuit circuit = {0};
    for (uint16_t j = 0; j < 2; j++) {
        qk_circuit_add(&circuit, (qk_gate){.kind = QK_GATE_RY, .qubits = {j}, .angle = 1});
        qk_circuit_add(&circuit, (qk_gate){.kind = QK_GATE_MEASURE, .qubits = {j}, .bit = j});
    }
    /* A million shots each way round, from a device that reads one qubit far worse. */
    for (uint64_t bad = 1; bad <= 2; bad++) {
        qk_counts counts = {.bits = 2};
        qk_agreement agreement = {0};
        qk_counts_add(&counts, &(uint64_t){0}, 500000);
        qk_counts_add(&counts, &bad, 270000);
        qk_counts_add(&counts, &(uint64_t){3 - bad}, 150000);
        qk_counts_add(&counts, &(uint64_t){3}, 80000);
        assert_ok(qk_agreement_add(&agreement, &circuit, 1, &counts, 1, NULL, &error));
        assert_false(qk_agreement_judge(&agreement).reversed);
        qk_counts_free(&counts);
    }
    assert_false(qk_agreement_judge(&(qk_agreement){0}).conclusive);
    qk_circuit_free(&circuit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(noise_passes_and_wrong_bits_do_not),
        cmocka_unit_test(a_symmetric_circuit_is_never_called_reversed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
