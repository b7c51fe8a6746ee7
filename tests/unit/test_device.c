#include "base/memory.h"
#include "hardware/compile/layout.h"
#include "hardware/simulator/simulator.h"
#include "support.h"

static quark_error error;
static const double rows[] = {0.3, -0.8, 0.5};

static qk_device *load(const char *path)
{
    qk_device *device = NULL;
    assert_ok(qk_device_load(&device, path, &error));
    return device;
}

static quark_status parse(qk_device **out, const char *text)
{
    return qk_device_parse(out, text, strlen(text), &error);
}

static qk_bank draw(size_t qubits, const char *topology)
{
    const qk_bank_recipe recipe = {.window = 3,
                                   .qubits = qubits,
                                   .inputs = 1,
                                   .locality = 1,
                                   .count = 2,
                                   .topology = topology,
                                   .gain = 1,
                                   .spread = 3,
                                   .seed = 5};
    qk_bank bank;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    return bank;
}

static qk_layout *place(const qk_device *device, const qk_bank *bank, qk_layout_options options)
{
    qk_layout *layout = NULL;
    assert_ok(qk_layout_create(&layout, device, bank, &options, NULL, &error));
    return layout;
}

static void a_calibration_is_read_in_seconds(void **state)
{
    qk_device *device = load(FIXTURE_DIR "/toy.device.json");
    (void)state;
    assert_string_equal(device->name, "ibm_toy");
    assert_int_equal(device->link_count, 34);
    assert_close(device->repetition_delay, 250e-6, 1e-15);
    assert_close(device->qubits[8].flip[0], 0.12, 0);
    assert_close(device->qubits[8].flip[1], 0.2, 0);
    assert_close(device->qubits[31].t1, 235e-6, 115e-6);
    assert_false(device->qubits[31].usable || qk_device_link_between(device, 2, 1)->usable);
    assert_null(qk_device_link_between(device, 0, 2));

    qk_circuit circuit = {.physical = true};
    qk_circuit_add(&circuit, (qk_gate){QK_GATE_SX, {3}, 0, 0});
    qk_circuit_add(&circuit, (qk_gate){QK_GATE_SX, {4}, 0, 0});
    qk_circuit_add(&circuit, (qk_gate){QK_GATE_CZ, {3, 4}, 0, 0});
    qk_circuit_add(&circuit, (qk_gate){QK_GATE_MEASURE, {4}, 0, 0});
    assert_close(qk_device_shot_time(device, &circuit), 250e-6 + 32e-9 + 68e-9 + 2000e-9, 1e-15);
    qk_circuit_free(&circuit);
    qk_device_free(device);
}

#define IBM(members) "{\"backend_name\":\"tiny\",\"n_qubits\":5," members "}"
#define BASIS "\"basis_gates\":[\"cz\",\"rz\",\"sx\",\"x\"]"

static void bad_devices_are_refused_by_name(void **state)
{
    qk_device *device = NULL;
    (void)state;
    assert_refused(parse(&device, "[1]"), "not a saved device");
    assert_refused(parse(&device, IBM("\"basis_gates\":[\"ecr\",\"rz\"]")),
                   "tiny lack cz (it entangles with ecr)");
    assert_refused(parse(&device, IBM(BASIS)), "no coupling_map");
    assert_refused(parse(&device, IBM(BASIS ",\"coupling_map\":[[0,1],[1,5]]")), "entry 2");
    assert_refused(parse(&device, "{\"backend_name\":\"a\",\"n_qubits\":1e9}"), "from 1 to 2048");
    assert_refused(parse(&device, "{\"backend\":\"a\",\"qubits\":0}"), "from 1 to 256");
    assert_null(device);
}

static void the_check_refuses_what_the_device_would(void **state)
{
    static const struct {
        qk_gate gate;
        const char *words;
    } cases[] = {{{QK_GATE_H, {0}, 0, 0}, "no such gate"},
                 {{QK_GATE_X, {32}, 0, 0}, "needs 33 qubits"},
                 {{QK_GATE_X, {31}, 0, 0}, "qubit is out of order"},
                 {{QK_GATE_RZ, {0}, 0, NAN}, "not a finite number"},
                 {{QK_GATE_CZ, {0, 2}, 0, 0}, "cz on qubits 0, 2: its qubits are not linked"},
                 {{QK_GATE_CZ, {2, 1}, 0, 0}, "link is out of order"},
                 {{QK_GATE_RZZ, {24, 25}, 0, 1}, "link is out of order"},
                 {{QK_GATE_RZZ, {0, 1}, 0, -0.1}, "outside 0 to pi/2"}};
    qk_device *device = load(FIXTURE_DIR "/toy.device.json");
    (void)state;
    for (size_t i = 0; i < QK_COUNT(cases); i++) {
        qk_circuit circuit = {.physical = true};
        qk_circuit_add(&circuit, cases[i].gate);
        assert_refused(qk_device_check(device, &circuit, &error), cases[i].words);
        qk_circuit_free(&circuit);
    }
    qk_device_free(device);
}

static void one_way_links_and_islands_are_respected(void **state)
{
    qk_device *device = NULL;
    qk_bank small = draw(3, "ring"), large = draw(4, "line");
    qk_circuit circuit = {0};
    uint16_t read_from[3];
    (void)state;
    assert_ok(parse(&device, IBM(BASIS ",\"coupling_map\":[[1,0],[1,2],[3,4]]")));
    qk_layout *layout = place(device, &small, (qk_layout_options){0});
    assert_ok(qk_layout_compile(&circuit, read_from, layout, 0,
                                &(qk_experiment){&small, 0, rows, 2, {{{0, 7}}}, false}, &error));
    assert_ok(qk_device_check(device, &circuit, &error));
    qk_layout_free(layout);
    assert_refused(qk_layout_create(&layout, device, &large, &(qk_layout_options){0}, NULL, &error),
                   "no connected group of 4");
    qk_circuit_free(&circuit);
    qk_bank_free(&small);
    qk_bank_free(&large);
    qk_device_free(device);
}

static qk_layout *reload(const qk_layout *layout, const qk_device *device, const qk_bank *bank)
{
    qk_json json = {0};
    cJSON *parsed = NULL;
    qk_layout *copy = NULL, *damaged = NULL;
    qk_layout_write(&json, NULL, layout);
    assert_ok(qk_json_parse(&parsed, json.text.data, json.text.length, &error));
    assert_ok(qk_layout_parse(&copy, parsed, device, bank, &error));
    cJSON_DeleteItemFromArray(cJSON_GetObjectItem(parsed, "moves"), 0);
    assert_refused(qk_layout_parse(&damaged, parsed, device, bank, &error), "damaged");
    cJSON_Delete(parsed);
    qk_buffer_free(&json.text);
    return copy;
}

/* A stored layout gives the same gates, whatever the reservoir and the setting. */
static void check_tiles(const char *path, size_t qubits, qk_layout_options options)
{
    qk_device *device = load(path);
    qk_bank bank = draw(qubits, "ring");
    qk_layout *layout = place(device, &bank, options), *copy = reload(layout, device, &bank);
    qk_circuit first = {0}, second = {0}, calibration = {0};
    size_t owner[64] = {0};
    assert_in_range(qk_layout_tiles(layout), 2, options.most_tiles ? options.most_tiles : 64);
    for (size_t tile = 0; tile < qk_layout_tiles(layout); tile++) {
        const size_t depth = 1 + tile % 3, begin = first.count;
        uint16_t read[3][QK_MAX_QUBITS] = {{0}};
        assert_ok(qk_layout_compile(
            &first, read[0], layout, tile,
            &(qk_experiment){&bank, 0, rows, depth, {{{0, 63}}}, options.dilation}, &error));
        assert_ok(qk_layout_compile(
            &second, read[1], copy, tile,
            &(qk_experiment){&bank, 1, rows, depth, {{{63, 5}}}, options.dilation}, &error));
        assert_ok(qk_layout_calibrate(&calibration, read[2], layout, tile, &(qk_setting){{{5, 0}}},
                                      &error));
        assert_memory_equal(read[0], read[1], sizeof read[0]);
        assert_memory_equal(read[0], read[2], sizeof read[0]);
        assert_int_equal(first.count, second.count);
        for (size_t i = begin; i < first.count; i++) {
            const qk_gate *gate = &first.gates[i];
            assert_int_equal(gate->kind, second.gates[i].kind);
            assert_memory_equal(gate->qubits, second.gates[i].qubits, sizeof gate->qubits);
            assert_true(owner[gate->qubits[0]] == 0 || owner[gate->qubits[0]] == tile + 1);
            owner[gate->qubits[0]] = tile + 1;
        }
    }
    assert_true(device->vendor == QK_VENDOR_IONQ || owner[8] == 0);
    assert_int_equal(first.bits, qubits * qk_layout_tiles(layout));
    assert_ok(qk_device_check(device, &first, &error));
    assert_ok(qk_device_check(device, &second, &error));
    assert_ok(qk_device_check(device, &calibration, &error));
    qk_circuit_free(&first);
    qk_circuit_free(&second);
    qk_circuit_free(&calibration);
    qk_layout_free(layout);
    qk_layout_free(copy);
    qk_bank_free(&bank);
    qk_device_free(device);
}

static double seconds_on_tiles(const qk_layout *layout, size_t tiles, size_t depth)
{
    const double window[40] = {0.3};
    const qk_experiment experiment = {.bank = layout->bank,
                                      .rows = window,
                                      .depth = depth,
                                      .setting =
                                          qk_setting_uniform(QK_LETTER_Z, layout->bank->qubits)};
    qk_circuit circuit = {0};
    uint16_t read_from[QK_MAX_QUBITS];
    for (size_t tile = 0; tile < tiles; tile++)
        assert_ok(qk_layout_compile(&circuit, read_from, layout, tile, &experiment, &error));
    const double seconds = qk_device_schedule(NULL, layout->device, &circuit);
    qk_circuit_free(&circuit);
    return seconds;
}

static void ions_take_as_many_tiles_as_fit_in_a_tenth_of_t2(void **state)
{
    (void)state;
    qk_device *device = load("builtin:forte");
    qk_bank bank = draw(5, "ring");
    bank.window = 40;
    qk_layout *layout = place(device, &bank, (qk_layout_options){0});
    qk_layout *forced = place(device, &bank, (qk_layout_options){.most_tiles = 7});
    assert_int_equal(qk_layout_tiles_at(layout, 2), 7);
    for (size_t depth = 1; depth <= bank.window; depth++) {
        const size_t tiles = qk_layout_tiles_at(layout, depth);
        assert_true(tiles == 1 || seconds_on_tiles(layout, tiles, depth) <= 0.1);
        assert_true(tiles == 7 || seconds_on_tiles(layout, tiles + 1, depth) > 0.1);
        assert_int_equal(qk_layout_tiles_at(forced, depth), 7);
    }
    qk_layout_free(layout);
    qk_layout_free(forced);
    qk_bank_free(&bank);
    qk_device_free(device);
}

static void tiles_are_disjoint_and_survive_storage(void **state)
{
    (void)state;
    check_tiles(FIXTURE_DIR "/toy.device.json", 5, (qk_layout_options){0});
    check_tiles(FIXTURE_DIR "/toy.device.json", 4,
                (qk_layout_options){.fractional = true, .most_tiles = 3});
    check_tiles(FIXTURE_DIR "/toy.device.json", 3, (qk_layout_options){.dilation = true});
    check_tiles(FIXTURE_DIR "/ions.device.json", 5, (qk_layout_options){0});
    check_tiles(FIXTURE_DIR "/ions.device.json", 3, (qk_layout_options){.dilation = true});
}

static void calibration_circuits_show_the_readout_error(void **state)
{
    enum { SHOTS = 40000 };
    qk_device *device = load(FIXTURE_DIR "/toy.device.json");
    qk_bank bank = draw(3, "line");
    qk_layout *layout = place(device, &bank, (qk_layout_options){.most_tiles = 1});
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    uint16_t read_from[3];
    (void)state;
    assert_ok(qk_layout_calibrate(&circuit, read_from, layout, 0, &(qk_setting){{{1, 0}}}, &error));
    assert_ok(qk_simulate(&counts, &circuit, device, SHOTS, 1, &error));
    for (size_t j = 0; j < 3; j++) {
        const double expected = device->qubits[read_from[j]].flip[j == 0];
        double wrong = 0;
        for (size_t i = 0; i < counts.count; i++)
            wrong += qk_counts_slice(&counts, i, j, 1) != (j == 0) ? (double)counts.times[i] : 0;
        assert_close(wrong / SHOTS, expected,
                     4 * sqrt(expected / SHOTS) + device->qubits[read_from[j]].gate_error);
    }
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    qk_layout_free(layout);
    qk_bank_free(&bank);
    qk_device_free(device);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_calibration_is_read_in_seconds),
        cmocka_unit_test(bad_devices_are_refused_by_name),
        cmocka_unit_test(the_check_refuses_what_the_device_would),
        cmocka_unit_test(one_way_links_and_islands_are_respected),
        cmocka_unit_test(ions_take_as_many_tiles_as_fit_in_a_tenth_of_t2),
        cmocka_unit_test(tiles_are_disjoint_and_survive_storage),
        cmocka_unit_test(calibration_circuits_show_the_readout_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
