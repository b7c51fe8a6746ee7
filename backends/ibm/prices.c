/* What IBM should charge, what it did, and what is left of the allowance. */
#include "ibm/ibm.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"

/* IBM's formula charges each shot its delay and its circuit. Published bills show these besides. */
static const double shot_overhead = 5e-6, circuit_overhead = 2.5e-3;
/* Seconds of a job: IBM's figure, which a Heron's bills bear out, and what ibm_phoenix charged. */
static const double heron_job = 2, other_job = 3;
/* IBM documents no shorter delay for a Heron, though its configuration allows 0. In microseconds.
 */
static const double heron_least_delay = 20;
/* IBM states no fixed rate. One Heron job of 15 s was billed 0.236065 resource units. */
static const double resource_unit_seconds = 15 / 0.236065;

quark_status qk_ibm_set_prices(qk_ibm *ibm, const qk_backend_config *config, quark_error *error)
{
    qk_capabilities *can = &ibm->capabilities;
    const double asked = config->rep_delay, usual = can->device->repetition_delay;
    cJSON *json = NULL;
    const quark_status status =
        qk_json_parse(&json, can->device->source, strlen(can->device->source), error);
    const cJSON *configuration = qk_json_at(json, "configuration");
    configuration = configuration ? configuration : json;
    double range[2];
    const bool free_to_choose =
        qk_json_to_numbers(range, qk_json_at(configuration, "rep_delay_range"), 2) &&
        !cJSON_IsFalse(qk_json_at(configuration, "dynamic_reprate_enabled"));
    const bool heron = strcmp(qk_reply_text(configuration, "processor_type.family"), "Heron") == 0;
    cJSON_Delete(json);
    can->job_price = heron || can->device->builtin ? heron_job : other_job;
    can->default_delay = usual;
    can->delay = asked > 0 && fabs(asked / 1e6 - usual) > 1e-12 ? asked / 1e6 : usual;
    can->least_delay =
        free_to_choose ? fmin(fmax(range[0], heron ? heron_least_delay : 1) / 1e6, usual) : usual;
    if (status != QUARK_OK || asked == 0 || config->reopened)
        return status;
    if (!free_to_choose)
        return qk_bad_input(
            error, "%s states no range of delays to choose from; leave out --rep-delay", ibm->name);
    if (!(asked >= range[0] && asked <= range[1]))
        return qk_bad_input(error, "--rep-delay is %g, and %s takes %g to %g microseconds", asked,
                            ibm->name, range[0], range[1]);
    if (asked < 0.1)
        return qk_bad_input(error,
                            "--rep-delay is %g, but is in microseconds, not seconds; give %g",
                            asked, asked * 1e6);
    if (heron && asked < heron_least_delay)
        qk_say(ibm->service.http.context, QUARK_LEVEL_WARNING,
               "IBM documents no --rep-delay below %g microseconds for a Heron, and may refuse the "
               "job",
               heron_least_delay);
    return QUARK_OK;
}

/* The schedule holds every measurement and reset, wherever in the circuit it stands. */
double qk_ibm_circuit_seconds(const qk_capabilities *can, const qk_circuit *circuit, size_t shots)
{
    const double shot = can->delay + qk_device_schedule(NULL, can->device, circuit) + shot_overhead;
    return (double)shots * shot + circuit_overhead;
}

double qk_ibm_read_usage(const cJSON *metrics, double *resource_units)
{
    static const char *const places[] = {"usage.qpu_charge_time_seconds", "usage.quantum_seconds",
                                         "usage.seconds", "bss.seconds"};
    *resource_units = 0;
    if (strcmp(qk_reply_text(metrics, "usage.status"), "pending") == 0)
        return NAN;
    for (size_t i = 0; i < QK_COUNT(places); i++) {
        const double stated = qk_json_number_at(metrics, places[i]);
        if (stated >= 0)
            return stated;
    }
    const cJSON *details = qk_json_at(metrics, "usage.details"), *detail;
    double seconds = cJSON_GetArraySize(details) > 0 ? 0 : NAN;
    cJSON_ArrayForEach (detail, details)
        seconds += qk_json_number_at(detail, "metric.value");
    if (seconds >= 0)
        return seconds;
    const char *unit = qk_json_string_at(metrics, "usage.unit");
    const double value = qk_json_number_at(metrics, "usage.value");
    if (!(value >= 0 && value < 1e9) || (unit && strcmp(unit, "resource_units") != 0))
        return NAN;
    *resource_units = value;
    return round(100 * value * resource_unit_seconds) / 100;
}

qk_ibm_allowance qk_ibm_read_allowance(const cJSON *usage)
{
    qk_ibm_allowance allowance = {.used = qk_json_number_at(usage, "usage_consumed_seconds"),
                                  .limit =
                                      fmin(qk_json_number_at(usage, "usage_limit_seconds"),
                                           qk_json_number_at(usage, "usage_allocation_seconds")),
                                  .unit = "QPU seconds"};
    double seconds = 1;
    if (isnan(allowance.limit)) {
        allowance =
            (qk_ibm_allowance){.used = qk_json_number_at(usage, "usage_consumed_ru"),
                               .limit = fmin(qk_json_number_at(usage, "usage_limit_ru"),
                                             qk_json_number_at(usage, "usage_allocation_ru")),
                               .unit = "resource units"};
        seconds = resource_unit_seconds;
    }
    allowance.used = fmax(allowance.used, 0);
    allowance.seconds_left = cJSON_IsTrue(qk_json_at(usage, "usage_limit_reached")) ? 0
                             : allowance.limit >= 0
                                 ? floor(seconds * fmax(allowance.limit - allowance.used, 0))
                                 : NAN;
    return allowance;
}
