#include "ionq/prices.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/context.h"
#include "base/number.h"
#include "base/utf8.h"

/* A price by time follows from no published formula, so it is fitted to IonQ's own totals for
 * four circuits: the first, and the first with each of its numbers raised by a step. */
enum { PROBES = 4, PROBE_SHOTS = 500, PROBE_GATES = 10, PROBE_STEP = 500 };

static const double list_minimums[] = {25.79, 168.20}; /* without debiasing and with it */

/* Keys of a device's document, without debiasing and with it. */
static const char *const estimate_keys[] = {"estimate", "estimate_debiased"};
static const char *const totals_keys[] = {"totals", "totals_debiased"};

static double total_of(const cJSON *estimate)
{
    return fmax(qk_json_number_at(estimate, "estimated_total_cost"),
                qk_json_number_at(estimate, "estimated_cost"));
}

static bool is_by_time(const cJSON *estimate)
{
    const cJSON *rates = qk_json_at(estimate, "rate_card.rates"), *rate;
    bool seconds = false, gates = false;
    cJSON_ArrayForEach (rate, rates) {
        seconds |= strcmp(qk_reply_text(rate, "unit"), "compute_second") == 0;
        gates |= strcmp(qk_reply_text(rate, "unit"), "gates") == 0;
    }
    return seconds &&
           (!gates || qk_json_number_at(estimate, "estimated_quantum_compute_time_us") > 0);
}

static quark_status fetch_estimate(qk_reply *reply, qk_service *service, const char *name,
                                   double qubits, bool debias, size_t probe, quark_error *error)
{
    char path[256];
    qk_format(path, sizeof path,
              "/jobs/estimate?backend={}&type=ionq.circuit.v1&qubits=%.0f&shots=%d&1q_gates=%d"
              "&2q_gates=%d&error_mitigation=%s",
              fmin(fmax(qubits, 2), 1000), PROBE_SHOTS + PROBE_STEP * (probe == 1),
              PROBE_GATES + PROBE_STEP * (probe == 2), PROBE_GATES + PROBE_STEP * (probe == 3),
              debias ? "true" : "false");
    return qk_service_call(reply, service, &(qk_call){.path = path, .parts = {name}}, error);
}

static quark_status fetch_card(qk_json *document, qk_service *service, const char *name,
                               double qubits, bool debias, quark_error *error)
{
    qk_reply reply = {0};
    quark_status status = fetch_estimate(&reply, service, name, qubits, debias, 0, error);
    if (status == QUARK_OK)
        qk_json_raw(document, estimate_keys[debias], reply.body.data);
    if (status == QUARK_OK && is_by_time(reply.json)) {
        double totals[PROBES] = {total_of(reply.json)};
        for (size_t probe = 1; probe < PROBES && status == QUARK_OK; probe++) {
            status = fetch_estimate(&reply, service, name, qubits, debias, probe, error);
            totals[probe] = total_of(reply.json);
        }
        if (status == QUARK_OK)
            qk_json_numbers(document, totals_keys[debias], totals, PROBES);
    }
    qk_reply_free(&reply);
    return status;
}

quark_status qk_ionq_fetch_rates(qk_json *document, qk_service *service, const char *name,
                                 double qubits, quark_error *error)
{
    quark_error cause;
    quark_status status = fetch_card(document, service, name, qubits, false, &cause);
    if (status == QUARK_OK)
        status = fetch_card(document, service, name, qubits, true, &cause);
    if (status == QUARK_ERROR_PROVIDER)
        qk_say(service->http.context, QUARK_LEVEL_WARNING, "a price for %s is missing. %s", name,
               cause.message);
    else if (status != QUARK_OK)
        return qk_fail(error, status, "%s", cause.message);
    return QUARK_OK;
}

static void take_dearer(qk_ionq_rates *rates, const cJSON *entry)
{
    const double one = qk_json_number_at(entry, "cost_1q_gate");
    const double two = qk_json_number_at(entry, "cost_2q_gate");
    if (!(one >= 0 && two >= 0))
        return;
    rates->one_qubit = fmax(rates->one_qubit, one);
    rates->two_qubit = fmax(rates->two_qubit, two);
    rates->minimum = fmax(rates->minimum, qk_json_number_at(entry, "job_cost_minimum"));
}

/* Until mid-2026 the one rate stood under "rate_information". */
static void read_gate_rates(qk_ionq_rates *rates, const cJSON *estimate)
{
    const cJSON *entries = qk_json_at(estimate, "rate_card.rates"), *entry;
    cJSON_ArrayForEach (entry, entries)
        take_dearer(rates, entry);
    take_dearer(rates, qk_json_at(estimate, "rate_information"));
    rates->known = rates->one_qubit + rates->two_qubit > 0;
    /* A minimum that the card does not show may show in the total for a tiny circuit. */
    const double gates = PROBE_SHOTS * PROBE_GATES * (rates->one_qubit + rates->two_qubit);
    if (total_of(estimate) > 1.01 * gates)
        rates->minimum = fmax(rates->minimum, total_of(estimate));
}

static void fit_time_rates(qk_ionq_rates *rates, const cJSON *saved)
{
    double totals[PROBES];
    if (!qk_json_to_numbers(totals, saved, PROBES) || !(totals[0] > 0))
        return;
    const double whole_shot = fmax(0, totals[1] - totals[0]) / PROBE_STEP;
    rates->one_qubit = fmax(0, totals[2] - totals[0]) / (PROBE_SHOTS * PROBE_STEP);
    rates->two_qubit = fmax(0, totals[3] - totals[0]) / (PROBE_SHOTS * PROBE_STEP);
    rates->shot = fmax(0, whole_shot - PROBE_GATES * (rates->one_qubit + rates->two_qubit));
    rates->base = fmax(0, totals[0] - PROBE_SHOTS * whole_shot);
    rates->known = true;
}

qk_ionq_rates qk_ionq_read_rates(const cJSON *document, bool debias)
{
    const cJSON *estimate = qk_json_at(document, estimate_keys[debias]);
    qk_ionq_rates rates = {.unit = "usd"};
    if (is_by_time(estimate))
        fit_time_rates(&rates, qk_json_at(document, totals_keys[debias]));
    else
        read_gate_rates(&rates, estimate);
    /* Debiasing raises the minimum. If neither card nor total says how far, the list's ratio does.
     */
    const double plain = debias ? qk_ionq_read_rates(document, false).minimum : 0;
    if (rates.minimum <= plain)
        rates.minimum = plain * list_minimums[true] / list_minimums[false];
    const char *unit = qk_json_string_at(estimate, "estimated_unit");
    unit = unit ? unit : qk_reply_text(estimate, "cost_unit");
    rates.known &= *unit != '\0';
    if (*unit && strcasecmp(unit, "usd") != 0)
        qk_format(rates.unit, sizeof rates.unit, "%s",
                  strncasecmp(unit, "credit", 6) == 0 ? "credits" : unit);
    qk_utf8_sanitize(rates.unit, false);
    return rates;
}

qk_ionq_rates qk_ionq_list_rates(const char *name, bool debias)
{
    return (qk_ionq_rates){.known = strncmp(name, "qpu.forte", 9) == 0,
                           .unit = "usd",
                           .minimum = list_minimums[debias],
                           .one_qubit = 0.000164,
                           .two_qubit = 0.001121};
}

void qk_ionq_price(qk_quote *quote, const qk_ionq_rates *rates, size_t shots, size_t one_qubit,
                   size_t two_qubit)
{
    const double shot =
        rates->shot + (double)one_qubit * rates->one_qubit + (double)two_qubit * rates->two_qubit;
    const double price = rates->base + (double)shots * shot;
    quote->at_minimum = rates->known && price < rates->minimum;
    quote->included_shots =
        quote->at_minimum ? (size_t)fmin((rates->minimum - rates->base) / shot, UINT32_MAX) : 0;
    quote->price = rates->known && isfinite(price) ? fmax(price, rates->minimum) : NAN;
}

double qk_ionq_read_cost(const cJSON *amount, const qk_ionq_rates *rates)
{
    const double value = qk_json_number_at(amount, "value");
    const char *unit = qk_reply_text(amount, "unit");
    /* IonQ writes both "credit" and "credits". */
    const bool same_unit = strncasecmp(unit, rates->unit, strlen("credit")) == 0;
    return value == 0 || (value > 0 && same_unit) ? value : NAN;
}
