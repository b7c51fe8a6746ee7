/* Jobs are split by their circuits' quotes, so a quote must bound what its circuit adds. */
#include "support.h"

#include "backend.h"

enum { CIRCUITS = 2, ROUNDS = 300 };

/* Every gate that the device takes, with angles of the most digits. */
static quark_status build(qk_circuit *out, size_t index, void *user, quark_error *error)
{
    (void)error;
    const qk_device *device = user;
    const qk_device_link *link = &device->links[device->link_count - 1];
    while (!link->usable || link->rzz_error >= 1)
        link--;
    const uint16_t a = (uint16_t)link->a, b = (uint16_t)link->b;
    const double angle = 1.2345678901234567e-100 * (double)(1 + 2 * index);
    const qk_gate gates[] = {{QK_GATE_RZ, {a}, 0, -angle},    {QK_GATE_RX, {b}, 0, -angle},
                             {QK_GATE_RZZ, {a, b}, 0, angle}, {QK_GATE_SX, {a}, 0, 0},
                             {QK_GATE_CZ, {a, b}, 0, 0},      {QK_GATE_RESET, {b}, 0, 0}};
    out->physical = device->vendor == QK_VENDOR_IBM;
    out->qubits = device->qubit_count;
    out->bits = 1;
    for (size_t i = 0; i < ROUNDS; i++)
        qk_circuit_add(out, gates[i % (out->physical ? 6 : 3)]);
    qk_circuit_add(out, (qk_gate){QK_GATE_MEASURE, {a}, 0, 0});
    return QUARK_OK;
}

static void check_quotes(const qk_backend *backend, const char *path, const char *program)
{
    quark_error error;
    qk_device *device;
    void *state;
    assert_ok(qk_device_load(&device, path, &error));
    const qk_backend_config config = {.device = device, .ibm_program = program};
    assert_ok(backend->open(&state, &config, NULL, &error));

    qk_circuit circuit = {0};
    qk_quote quote;
    assert_ok(build(&circuit, 0, device, &error));
    assert_ok(backend->quote(&quote, state, &circuit, 10, &error));
    qk_buffer body = {0};
    const qk_job job = {"tag", 1, CIRCUITS, 10, 5, build, device, false};
    assert_ok(backend->encode(&body, state, &job, &error));
    assert_in_range(body.length, quote.bytes / 2, quote.shared_bytes + CIRCUITS * quote.bytes);

    qk_buffer_free(&body);
    qk_circuit_free(&circuit);
    backend->free(state);
    qk_device_free(device);
}

static void quotes_bound_requests(void **state)
{
    (void)state;
    check_quotes(&qk_backend_ibm, FIXTURE_DIR "/toy.device.json", "sampler");
    check_quotes(&qk_backend_ibm, FIXTURE_DIR "/toy.device.json", "executor");
    check_quotes(&qk_backend_ionq, FIXTURE_DIR "/ions.device.json", NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(quotes_bound_requests)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
