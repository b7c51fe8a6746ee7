/* IonQ's results and prices, with no connection. */
#include "support.h"

#include "ionq/ionq.h"
#include "ionq/results.h"

#define V2(kind, map) "{\"" kind "\":{\"registers\":{\"output_all\":" map "}}}"
#define SHOT(bits, more) "{\"registers\":{\"output_all\":" bits "}" more "}"
#define LEAKED ",\"leakage_bits\":[0,1,0]"

static quark_error error;

typedef struct {
    const char *format, *payload;
    size_t width, shots;
    bool exact;
    uint64_t seed;
} sample;

/* Bit 0 of the circuit is qubit 0, and bit 1 is its last qubit. Tallies the four outcomes. */
static quark_status tally(uint64_t times[4], sample given)
{
    const qk_ionq_format *format = qk_ionq_formats;
    while (strcmp(format->name, given.format) != 0)
        format++;
    qk_gate gates[] = {{QK_GATE_MEASURE, {(uint16_t)(given.width - 1)}, 1, 0},
                       {QK_GATE_MEASURE, {0}, 0, 0}};
    const qk_circuit circuit = {.bits = 2, .gates = gates, .count = 2};
    qk_ionq_reading reading = {
        &circuit, given.width, given.shots, given.exact, qk_rng_stream(given.seed, "test", 0), 0};
    qk_counts counts = {.bits = 2};
    cJSON *payload = cJSON_Parse(given.payload);
    assert_non_null(payload);
    const quark_status status = qk_ionq_read_result(&counts, &reading, payload, format, &error);
    memset(times, 0, 4 * sizeof *times);
    for (size_t i = 0; i < counts.count; i++)
        times[counts.outcomes[i]] += counts.times[i];
    cJSON_Delete(payload);
    qk_counts_free(&counts);
    return status;
}

static void each_format_has_its_own_bit_order(void **state)
{
    (void)state;
    /* Qubit 0 alone is set in two shots, and the last qubit in one. */
    const sample samples[] = {
        {"ionq.result.histogram.json.v1", "{\"1\":2,\"6\":1}", 3, 3, false, 0},
        {"ionq.result.histogram.json.v2", V2("histogram", "{\"100\":2,\"011\":1}"), 3, 3, false, 0},
        {"ionq.result.shots.json.v1", "[\"1\",\"100\",1]", 7, 3, false, 0},
        {"shots", "[\"1\",\"633825300114114700748351602688\",\"1\"]", 100, 3, false, 0},
        {"histogram", "{\"1\":2,\"9223372036854775810\":1e0}", 64, 3, false, 0},
        {"probabilities", "{\"1\":0.667,\"4\":0.333}", 3, 3, false, 0},
        {"ionq.result.probabilities.json.v2", V2("probabilities", "{\"100\":0.66,\"001\":0.33}"), 3,
         3, false, 0},
        {"ionq.result.shots.json.v2",
         "{\"shots\":[" SHOT("[1,0,0]", "") "," SHOT("[0,1,1]", LEAKED) "," SHOT("[1,1,0]",
                                                                                 "") "]}",
         3, 3, false, 0},
        {"ionq.result.shots.json.v2",
         "{\"shots\":[" SHOT("[1,0,0]", ",\"leakage_bits\":[0,0,0]") "," SHOT(
             "[1,1,1]", LEAKED) "," SHOT("[0,0,1]", "") "," SHOT("[1,1,0]", "") "]}",
         3, 3, false, 0}};
    for (size_t i = 0; i < sizeof samples / sizeof *samples; i++) {
        uint64_t times[4];
        assert_ok(tally(times, samples[i]));
        assert_memory_equal(times, ((uint64_t[]){0, 2, 1, 0}), sizeof times);
    }
}

static void the_shots_that_came_are_counted_as_they_are(void **state)
{
    (void)state;
    for (size_t asked = 2; asked <= 4; asked += 2) {
        const sample samples[] = {{"histogram", "{\"1\":2,\"6\":1}", 3, asked, false, 0},
                                  {"shots", "[\"1\",\"6\",\"1\"]", 3, asked, false, 0}};
        for (size_t i = 0; i < 2; i++) {
            uint64_t times[4];
            assert_ok(tally(times, samples[i]));
            assert_memory_equal(times, ((uint64_t[]){0, 2, 1, 0}), sizeof times);
        }
    }
}

static void a_result_that_does_not_fit_is_an_error(void **state)
{
    (void)state;
    const char *cases[][3] = {
        {"histogram", "{\"8\":2}", "3 qubits"},
        {"histogram", "{\"18446744073709551617\":2}", "3 qubits"},
        {"histogram", "{\"1\":5}", "5 shots, where 2"},
        {"histogram", "{\"1\":3,\"2\":-1}", "weight"},
        {"shots", "[]", "0 shots, where 2"},
        {"shots", "{}", "no list"},
        {"probabilities", "{\"1\":0.5}", "add up to 0.5"},
        {"probabilities", "{}", "add up to 0"},
        {"ionq.result.histogram.json.v2", V2("histogram", "{\"10\":2}"), "3 qubits"},
        {"ionq.result.histogram.json.v2", V2("histogram", "{\"1000\":2}"), "3 qubits"},
        {"ionq.result.histogram.json.v2", "{\"100\":2}", "no map"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        uint64_t times[4];
        const sample given = {cases[i][0], cases[i][1], 3, 2, false, 0};
        assert_int_equal(tally(times, given), QUARK_ERROR_PROVIDER);
        assert_contains(error.message, cases[i][2]);
    }
}

/* Exact probabilities gain binomial noise. Measured ones are only rounded, without bias. */
static void probabilities_become_shots(void **state)
{
    (void)state;
    enum { DRAWS = 2000, SHOTS = 10 };
    const double p = 0.27, variances[] = {0.7 * 0.3, SHOTS * p * (1 - p)};
    for (int exact = 0; exact < 2; exact++) {
        double sum = 0, squares = 0;
        for (uint64_t seed = 0; seed < DRAWS; seed++) {
            uint64_t times[4];
            const char *map = "{\"0\":0.33,\"1\":0.27,\"4\":0.4,\"5\":0}";
            assert_ok(tally(times, (sample){"probabilities", map, 3, SHOTS, exact, seed}));
            assert_int_equal(times[0] + times[1] + times[2], SHOTS);
            sum += (double)times[1];
            squares += pow((double)times[1] - SHOTS * p, 2);
        }
        assert_close(sum / DRAWS, SHOTS * p, 4 * sqrt(variances[exact] / DRAWS));
        assert_close(squares / DRAWS / variances[exact], 1, 4 * sqrt(2.0 / DRAWS));
    }
}

static double price(const char *document, bool debias, size_t shots)
{
    cJSON *json = cJSON_Parse(document);
    assert_non_null(json);
    const qk_ionq_rates rates = qk_ionq_read_rates(json, debias);
    qk_quote quote;
    qk_ionq_price(&quote, &rates, shots, 400, 150);
    cJSON_Delete(json);
    return quote.price;
}

static void prices_follow_the_rate_card(void **state)
{
    (void)state;
#define RATES "\"cost_1q_gate\":0.000164,\"cost_2q_gate\":0.001121,\"job_cost_minimum\":25.79"
#define CARD "\"estimated_unit\":\"usd\",\"rate_card\":{\"rates\":[{\"unit\":\"gates\"," RATES "}]}"
    /* IonQ's own example. */
    assert_close(price("{\"estimate\":{" CARD "}}", false, 1000), 233.75, 1e-9);
    assert_close(price("{\"estimate\":{" CARD "}}", false, 10), 25.79, 0);
    assert_close(price("{\"estimate\":{\"cost_unit\":\"usd\",\"rate_information\":{" RATES "}}}",
                       false, 1000),
                 233.75, 1e-9);
    assert_close(
        price("{\"estimate_debiased\":{\"estimated_total_cost\":168.2," CARD "}}", true, 500),
        168.2, 0);
    assert_true(isnan(price("{\"estimate\":{" CARD "}}", true, 500)));
    assert_true(isnan(price(
        "{\"estimate\":{\"estimated_unit\":\"usd\",\"rate_card\":{\"rates\":[]}}}", false, 10)));
}

static void a_minimum_that_the_card_leaves_out_is_still_applied(void **state)
{
    (void)state;
#define BARE(total)                                                                                \
    "{\"estimate\":{\"estimated_total_cost\":" total ",\"estimated_unit\":\"usd\",\"rate_card\":"  \
    "{\"rates\":[{\"unit\":\"gates\",\"cost_1q_gate\":0.000164,\"cost_2q_gate\":0.001121}]}}}"
    assert_close(price(BARE("25.79"), false, 10), 25.79, 0);
    /* This total is the price of the gates that were asked about, to the nearest cent. */
    assert_close(price(BARE("6.43"), false, 10), 2.3375, 1e-9);
    assert_close(price("{\"estimate\":{" CARD "},\"estimate_debiased\":{" CARD "}}", true, 500),
                 168.2, 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_has_its_own_bit_order),
        cmocka_unit_test(the_shots_that_came_are_counted_as_they_are),
        cmocka_unit_test(a_minimum_that_the_card_leaves_out_is_still_applied),
        cmocka_unit_test(a_result_that_does_not_fit_is_an_error),
        cmocka_unit_test(probabilities_become_shots),
        cmocka_unit_test(prices_follow_the_rate_card)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
