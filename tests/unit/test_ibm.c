/* IBM's accounts and replies, with no connection. */
#include "support.h"

#include <stdlib.h>

#include "base/file.h"
#include "ibm/ibm.h"
#include "ibm/packing.h"

#define CRN(region) "crn:v1:bluemix:public:quantum-computing:" region ":a/1:b::"
#define PUB(bits, samples) "{\"data\":{\"c\":{\"num_bits\":" #bits ",\"samples\":[" samples "]}}}"
#define SAMPLER(pubs) "{\"results\":[" pubs "]}"
/* Shots 100, 011, 110 and 001, each listed from c[0]. */
#define EXECUTOR(shape)                                                                            \
    "{\"data\":[{\"results\":{\"c\":{\"data\":\"eJz7yAEAAewA+g==\",\"dtype\":\"bool\","            \
    "\"shape\":" shape "}}}]}"

static quark_error error;
static qk_buffer seen;

static quark_status build(qk_circuit *out, size_t index, void *user, quark_error *unused)
{
    (void)unused;
    out->bits = *(const size_t *)user;
    qk_circuit_add(out, (qk_gate){.kind = QK_GATE_RZ, .angle = (double)index});
    return QUARK_OK;
}

/* Notes "circuit:" and then the bits that are set in each shot. */
static quark_status note(size_t circuit, const qk_counts *counts, void *user, quark_error *unused)
{
    (void)user, (void)unused;
    qk_buffer_printf(&seen, "%zu:", circuit);
    for (size_t i = 0; i < counts->count; i++) {
        for (size_t j = 0; j < counts->bits; j++)
            if (qk_counts_slice(counts, i, j, 1))
                qk_buffer_printf(&seen, " %zu", j);
        qk_buffer_puts(&seen, ";");
    }
    return QUARK_OK;
}

/* What was handed over, or else the error. */
static const char *read_result(const char *text, size_t circuits, size_t shots, size_t bits)
{
    cJSON *json = cJSON_Parse(text);
    const qk_job job = {.circuits = circuits, .shots = shots, .build = build, .user = &bits};
    qk_buffer_clear(&seen);
    const quark_status status =
        qk_ibm_read_results(json, &job, &(qk_collector){.counts = note}, &error);
    cJSON_Delete(json);
    return status == QUARK_OK ? seen.data : error.message;
}

static void samples_are_read_from_the_lowest_bit(void **state)
{
    (void)state;
    assert_string_equal(
        read_result(SAMPLER(PUB(70, "\"0x218000000000000001\",\"0x0\",\"0x00A\"")), 1, 3, 70),
        "0: 0 63 64 69;; 1 3;");
    assert_string_equal(read_result(EXECUTOR("[4,3]"), 1, 4, 3), "0: 0; 1 2; 0 1; 2;");
    assert_string_equal(read_result(EXECUTOR("[2,2,3]"), 2, 2, 3), "0: 0; 1 2;1: 0 1; 2;");
}

static void a_table_of_samples_may_be_nested_or_flat_or_a_pub_for_each_circuit(void **state)
{
    (void)state;
    const char *const results[] = {
        SAMPLER(PUB(3, "[\"0x1\",\"0x6\",\"0x0\"],[\"0x3\",\"0x4\",\"0x2\"]")),
        SAMPLER(PUB(3, "\"0x1\",\"0x6\",\"0x0\",\"0x3\",\"0x4\",\"0x2\"")),
        SAMPLER(PUB(3, "\"0x1\",\"0x6\",\"0x0\"") "," PUB(3, "\"0x3\",\"0x4\",\"0x2\""))};
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        assert_string_equal(read_result(results[i], 2, 3, 3), "0: 0; 1 2;;1: 0 1; 2; 1;");
    assert_contains(read_result(results[0], 3, 2, 3), "2 sets of samples, where 3");
    assert_contains(read_result(SAMPLER(PUB(3, "[\"0x1\"],[]")), 2, 1, 3), "0 shots, where 1");
    assert_contains(read_result(SAMPLER(PUB(3, "[\"0x1\"],\"0x1\"")), 2, 1, 3), "0 shots, where 1");
    assert_contains(read_result(results[2], 3, 3, 3), "2 sweeps, where 1");
}

static void a_result_that_does_not_fit_is_an_error(void **state)
{
    (void)state;
    assert_contains(read_result(SAMPLER(PUB(3, "\"0x1\"")), 2, 1, 3), "1 shots, where 2");
    assert_contains(read_result(SAMPLER(PUB(3, "\"0x1\"")), 1, 2, 3), "1 shots, where 2");
    assert_contains(read_result(SAMPLER(PUB(4, "\"0x1\"")), 1, 1, 3), "4 bits, where 3");
    assert_contains(read_result(SAMPLER(PUB(3, "\"0x8\"")), 1, 1, 3), "of 3 bits");
    assert_contains(read_result(SAMPLER(PUB(3, "\"101\"")), 1, 1, 3), "hexadecimal");
    assert_contains(read_result(EXECUTOR("[3,4]"), 1, 4, 3), "4 shots of 3 bits");
    assert_contains(read_result(EXECUTOR("[2,3]"), 1, 2, 3), "larger than its shape");
    assert_contains(read_result(EXECUTOR("[9,3]"), 1, 9, 3), "9 shots of 3 bits");
    assert_contains(read_result("{}", 1, 1, 3), "neither");
}

static void arrays_are_packed_as_ibm_does(void **state)
{
    (void)state;
    qk_buffer bytes = {0}, text = {0};
    qk_ibm_pack(&text, &bytes);
    assert_string_equal(text.data, "eJwDAAAAAAE=");
    assert_ok(qk_ibm_unpack(&bytes, "eJxjYACBB/ZgiuGLPQANLgJT", &error));
    assert_memory_equal(bytes.data, "\0\0\0\0\0\0\xE0\x3F\0\0\0\0\0\0\xF4\x3F", 16);
    assert_int_equal(qk_ibm_unpack(&bytes, "eJxjYACBB/ZgiuGLPQANLg", &error), QUARK_ERROR_PROVIDER);
    qk_buffer_free(&bytes);
    qk_buffer_free(&text);
}

static void recorded_replies_are_understood(void **state)
{
    (void)state;
    const char *path = SHARED_DIR "/providers/ibm/metrics_2026-11-16.json";
    need_shared(path);
    cJSON *json;
    assert_ok(qk_json_load(&json, path, 1 << 20, "reply", &error));
    double resource_units = 1;
    assert_close(qk_ibm_read_usage(json, &resource_units), 15, 0);
    assert_close(resource_units, 0, 0);
    cJSON_Delete(json);

    path = SHARED_DIR "/providers/ibm/sampler_results_2026-11-16.excerpt.json";
    assert_ok(qk_json_load(&json, path, 1 << 20, "reply", &error));
    cJSON *data = cJSON_GetObjectItem(qk_json_at(json, "results")->child, "data");
    cJSON_AddItemToObject(data, "c", cJSON_DetachItemFromObject(data, "trace"));
    char *text = cJSON_PrintUnformatted(json);
    assert_contains(read_result(text, 1, 22, 10), "0: 0 3 6 9; 0 3 6 9;");
    cJSON_free(text);
    cJSON_Delete(json);
}

static void statuses_become_phases(void **state)
{
    (void)state;
    const struct {
        const char *record, *reason;
        qk_job_phase phase;
    } cases[] = {
        {"{\"status\":\"Queued\"}", "", QK_JOB_WAITING},
        {"{\"state\":{\"status\":\"Validating\"}}", "Validating", QK_JOB_UNKNOWN},
        {"{\"state\":{\"status\":\"Cancelled\"}}", "", QK_JOB_CANCELLED},
        {"{\"state\":{\"status\":\"Cancelled\",\"reason_code\":1305}}", "--budget", QK_JOB_FAILED},
        {"{\"status\":\"Cancelled - Ran too long\"}", "--budget", QK_JOB_FAILED},
        {"{\"state\":{\"status\":\"Failed\",\"reason\":\"No cz\",\"reason_code\":\"1517\"}}",
         "No cz (code 1517). The device lacks", QK_JOB_FAILED}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        cJSON *json = cJSON_Parse(cases[i].record);
        const qk_job_status report = qk_ibm_read_status(json);
        assert_int_equal(report.phase, cases[i].phase);
        assert_contains(report.reason, cases[i].reason);
        cJSON_Delete(json);
    }
}

/* "KEY API TOKEN-SERVICE", or else the error. */
static const char *load_account(void)
{
    qk_ibm_account account = {0};
    qk_http http = {0};
    const quark_status status = qk_ibm_account_load(&account, &http, &error);
    qk_buffer_clear(&seen);
    if (status == QUARK_OK)
        qk_buffer_printf(&seen, "%s %s %s", account.key.data, account.api_url.data,
                         account.token_url.data);
    qk_ibm_account_free(&account);
    qk_http_free(&http);
    return status == QUARK_OK ? seen.data : error.message;
}

static void accounts_are_found_as_qiskit_finds_them(void **state)
{
    (void)state;
    const char *names[] = {"QISKIT_IBM_TOKEN",   "QISKIT_IBM_INSTANCE", "QISKIT_IBM_URL",
                           "QISKIT_IBM_CHANNEL", "QUARK_IBM_API_URL",   "IAM_URL"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        unsetenv(names[i]);
    setenv("HOME", scratch_path("home"), 1);
    assert_contains(load_account(), "set QISKIT_IBM_TOKEN");

    assert_ok(qk_directory_make(scratch_path("home/.qiskit"), &error));
    scratch_file(
        "home/.qiskit/qiskit-ibm.json",
        "{\"default-ibm-quantum\":{\"channel\":\"ibm_quantum\",\"token\":\"old\"},"
        "\"mine\":{\"channel\":\"ibm_cloud\",\"token\":\"marked\",\"private_endpoint\":"
        "true,\"is_default_account\":true,\"instance\":\"" CRN(
            "us-east") "\"},"
                       "\"default-ibm-quantum-platform\":{\"channel\":\"ibm_quantum_platform\","
                       "\"token\":\"usual\"}}");
    assert_string_equal(load_account(),
                        "marked https://private.us-east.quantum.cloud.ibm.com/api/v1 "
                        "https://private.iam.cloud.ibm.com/identity/token");

    setenv("QISKIT_IBM_TOKEN", "key", 1);
    assert_contains(load_account(), "QISKIT_IBM_INSTANCE is missing");
    setenv("QISKIT_IBM_INSTANCE", "my-instance", 1);
    assert_contains(load_account(), "not a CRN");
    setenv("QISKIT_IBM_INSTANCE", CRN("example.invalid/"), 1);
    assert_contains(load_account(), "not a CRN");
    setenv("QISKIT_IBM_INSTANCE", CRN("us-east"), 1);
    assert_string_equal(load_account(), "key https://quantum.cloud.ibm.com/api/v1 "
                                        "https://iam.cloud.ibm.com/identity/token");
    setenv("QISKIT_IBM_INSTANCE", CRN("eu-de"), 1);
    setenv("QISKIT_IBM_URL", "https://quantum.cloud.ibm.com/", 1);
    setenv("IAM_URL", "iam.example.invalid/", 1);
    assert_string_equal(load_account(), "key https://eu-de.quantum.cloud.ibm.com/api/v1 "
                                        "https://iam.example.invalid/identity/token");
    setenv("QUARK_IBM_API_URL", "http://example.invalid/api/v1", 1);
    assert_contains(load_account(), "QUARK_IBM_API_URL: plain http");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_are_read_from_the_lowest_bit),
        cmocka_unit_test(a_table_of_samples_may_be_nested_or_flat_or_a_pub_for_each_circuit),
        cmocka_unit_test(a_result_that_does_not_fit_is_an_error),
        cmocka_unit_test(arrays_are_packed_as_ibm_does),
        cmocka_unit_test(recorded_replies_are_understood),
        cmocka_unit_test(statuses_become_phases),
        cmocka_unit_test(accounts_are_found_as_qiskit_finds_them)};
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    qk_buffer_free(&seen);
    return failures;
}
