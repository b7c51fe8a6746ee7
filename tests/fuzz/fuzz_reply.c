/* Every reader of providers' replies. Whatever one accepts must fit the circuits it is for. */
#include "fuzz.h"

#include <math.h>
#include <stdlib.h>

#include "ibm/ibm.h"
#include "ibm/packing.h"
#include "ionq/ionq.h"
#include "ionq/results.h"

enum { SHOTS = 2 };

static void insist(bool condition)
{
    if (!condition)
        abort();
}

/* `user` is the width. Circuits differ in one angle, so that they make a sweep. */
static quark_status build(qk_circuit *out, size_t index, void *user, quark_error *error)
{
    (void)error;
    out->qubits = out->bits = *(const size_t *)user;
    qk_circuit_add(out, (qk_gate){.kind = QK_GATE_RZ, .angle = (double)index});
    for (size_t j = 0; j < out->bits; j++)
        qk_circuit_add(out, (qk_gate){QK_GATE_MEASURE, {(uint16_t)j}, (uint16_t)j, 0});
    return QUARK_OK;
}

static void check_width(const qk_counts *counts)
{
    const size_t words = qk_counts_words(counts);
    for (size_t i = 0; i < counts->count; i++)
        insist(counts->outcomes[(i + 1) * words - 1] >> (counts->bits % 64) == 0);
}

static quark_status check_counts(size_t circuit, const qk_counts *counts, void *user,
                                 quark_error *error)
{
    (void)error;
    insist(circuit < *(const size_t *)user && qk_counts_shots(counts) == SHOTS);
    check_width(counts);
    return QUARK_OK;
}

static void read_results(const cJSON *json, size_t width)
{
    quark_error error;
    for (size_t circuits = 1; circuits <= 2; circuits++) {
        const qk_job job = {.circuits = circuits, .shots = SHOTS, .build = build, .user = &width};
        const qk_collector collector = {.counts = check_counts, .user = &circuits};
        (void)qk_ibm_read_results(json, &job, &collector, &error);
    }
    qk_circuit circuit = {0};
    (void)build(&circuit, 0, &width, NULL);
    for (size_t i = 0; i < (size_t)2 * QK_IONQ_FORMATS; i++) {
        qk_counts counts = {.bits = width};
        qk_ionq_reading reading = {&circuit, width, SHOTS, i % 2, qk_rng_stream(1, "fuzz", 0), 0};
        if (qk_ionq_read_result(&counts, &reading, json, &qk_ionq_formats[i / 2], &error) ==
            QUARK_OK) {
            const size_t shots = qk_counts_shots(&counts);
            insist(shots > 0 && shots <= (size_t)2 * SHOTS);
            check_width(&counts);
        }
        qk_counts_free(&counts);
    }
    qk_circuit_free(&circuit);
}

static void read_prices(const cJSON *json)
{
    for (int debias = 0; debias < 2; debias++) {
        const qk_ionq_rates rates = qk_ionq_read_rates(json, debias);
        qk_quote quote;
        qk_ionq_price(&quote, &rates, 100, 3, 2);
        insist(isnan(quote.price) || (isfinite(quote.price) && quote.price >= 0));
        insist(!(qk_ionq_read_cost(json, &rates) < 0));
    }
    insist(!(qk_ibm_read_usage(json, &(double){0}) < 0));
}

static void read_reply(qk_reply *reply)
{
    char words[QK_REASON_SIZE];
    (void)qk_reply_parse(reply, NULL);
    qk_reply_explain(words, reply);
    const qk_receipt receipt = qk_reply_receipt(reply);
    insist(receipt.delivery == (*receipt.id ? QK_SENT : QK_UNCLEAR));
    (void)qk_ibm_read_status(reply->json);
    (void)qk_ionq_read_status(reply->json);
    read_prices(reply->json);
    read_results(reply->json, 3);
    read_results(reply->json, 70);
    qk_reply_free(reply);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    qk_reply reply = {.status = 200}, wrapped = {.status = 200};
    qk_buffer_append(&reply.body, data, size);
    /* No fuzzer gets past zlib's checksum, so the input is also packed as an array. */
    if (size > 0 && data[0] == 0x93) {
        qk_buffer_puts(&wrapped.body, "{\"results\":[{\"__value__\":{\"data\":{\"__value__\":"
                                      "{\"fields\":{\"c\":{\"__value__\":{\"num_bits\":3,"
                                      "\"array\":{\"__value__\":\"");
        qk_ibm_pack(&wrapped.body, &reply.body);
        qk_buffer_puts(&wrapped.body, "\"}}}}}}}}]}");
        read_reply(&wrapped);
    }
    read_reply(&reply);
    return 0;
}
