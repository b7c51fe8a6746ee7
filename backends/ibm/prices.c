/* What IBM should charge, what it did, and what is left of the allowance. */
#include "ibm/ibm.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* IBM's rule of thumb is 350 us a shot, of which 250 us is the repetition delay. */
static const double shortest_circuit = 100e-6;
/* IBM splits a job into sub-jobs, by a rule that it does not publish. Its devices report
 * max_experiments = 300, so each circuit is charged a 300th of one more sub-job. */
static const double sub_job_circuits = 300;
/* IBM states no fixed rate. One Heron job of 15 s was billed 0.236065 resource units. */
static const double resource_unit_seconds = 15 / 0.236065;

double qk_ibm_circuit_seconds(const qk_device *device, const qk_circuit *circuit, size_t shots)
{
    const double shot =
        fmax(qk_device_shot_time(device, circuit), device->repetition_delay + shortest_circuit);
    return (double)shots * shot + QK_IBM_SUB_JOB_SECONDS / sub_job_circuits;
}

double qk_ibm_read_usage(const cJSON *metrics, double *resource_units)
{
    static const char *const places[] = {"usage.qpu_charge_time_seconds", "usage.quantum_seconds",
                                         "usage.seconds", "bss.seconds"};
    *resource_units = 0;
    if (strcmp(qk_reply_text(metrics, "usage.status"), "pending") == 0)
        return NAN;
    for (size_t i = 0; i < QK_COUNT(places); i++) {
        const double seconds = qk_json_number_at(metrics, places[i]);
        if (seconds >= 0)
            return seconds;
    }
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
