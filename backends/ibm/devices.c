#include "ibm/ibm.h"

#include <math.h>

#include "base/context.h"

static const qk_call list_call = {.path = "/backends?include_mocks=true"};
static const qk_call usage_call = {.path = "/instances/usage", .optional = true};

static quark_status refuse_name(qk_ibm *ibm, quark_error *error)
{
    qk_reply reply = {0};
    quark_status status = qk_service_call(&reply, &ibm->service, &list_call, error);
    if (status == QUARK_OK)
        status = qk_provider_unknown_device(&ibm->service, ibm->name,
                                            qk_json_at(reply.json, "devices"), "name", error);
    qk_reply_free(&reply);
    return status;
}

static quark_status fetch_part(qk_json *document, qk_ibm *ibm, const char *part, quark_error *error)
{
    qk_reply reply = {0};
    const qk_call call = {.path = "/backends/{}/{}", .parts = {ibm->name, part}};
    quark_status status = qk_service_call(&reply, &ibm->service, &call, error);
    const bool first = !document->needs_comma;
    if (status == QUARK_OK)
        qk_json_raw(document, part, reply.body.data);
    else if (reply.status == 404 && first)
        status = refuse_name(ibm, error);
    else if (!first && !ibm->capabilities.paid &&
             (reply.status == 404 || qk_reply_succeeded(&reply)))
        status = QUARK_OK; /* a mock device need not have a calibration */
    qk_reply_free(&reply);
    return status;
}

static void warn_if_paused(qk_ibm *ibm)
{
    qk_reply reply = {0};
    const qk_call call = {.path = "/backends/{}/status", .parts = {ibm->name}, .optional = true};
    if (qk_service_call(&reply, &ibm->service, &call, NULL) == QUARK_OK &&
        cJSON_IsFalse(qk_json_at(reply.json, "state")))
        qk_say(ibm->service.http.context, QUARK_LEVEL_WARNING,
               "%s is not running jobs at present (%.80s); they would wait in its queue", ibm->name,
               qk_reply_text(reply.json, "status"));
    qk_reply_free(&reply);
}

static qk_ibm_allowance fetch_allowance(qk_ibm *ibm)
{
    qk_reply reply = {0};
    const bool known = qk_service_call(&reply, &ibm->service, &usage_call, NULL) == QUARK_OK;
    const qk_ibm_allowance allowance = qk_ibm_read_allowance(known ? reply.json : NULL);
    qk_reply_free(&reply);
    return allowance;
}

double qk_ibm_seconds_left(void *state)
{
    qk_ibm *ibm = state;
    if (!ibm->asked_allowance)
        ibm->seconds_left = fetch_allowance(ibm).seconds_left;
    ibm->asked_allowance = true;
    return ibm->seconds_left;
}

static void warn_if_spent(qk_ibm *ibm)
{
    if (ibm->capabilities.paid && qk_ibm_seconds_left(ibm) == 0)
        qk_say(ibm->service.http.context, QUARK_LEVEL_WARNING,
               "this IBM instance has spent its allowance; jobs would wait until it has more");
}

quark_status qk_ibm_fetch_device(qk_ibm *ibm, quark_error *error)
{
    qk_json document = {0};
    qk_json_object(&document, NULL);
    quark_status status = fetch_part(&document, ibm, "configuration", error);
    if (status == QUARK_OK)
        status = fetch_part(&document, ibm, "properties", error);
    qk_json_object_end(&document);
    if (status == QUARK_OK)
        status = qk_provider_parse_device(&ibm->fetched, &ibm->service, &document, error);
    if (status == QUARK_OK) {
        warn_if_paused(ibm);
        warn_if_spent(ibm);
    }
    qk_buffer_free(&document.text);
    return status;
}

static void show_allowance(qk_buffer *text, qk_ibm *ibm)
{
    const qk_ibm_allowance allowance = fetch_allowance(ibm);
    if (allowance.limit >= 0)
        qk_buffer_printf(text, "This IBM instance has used %g of its %g %s.\n", allowance.used,
                         allowance.limit, allowance.unit);
}

quark_status qk_ibm_list_devices(quark_summary *summary, qk_ibm *ibm, quark_error *error)
{
    qk_reply reply = {0};
    quark_status status = qk_service_call(&reply, &ibm->service, &list_call, error);
    const cJSON *devices = qk_json_at(reply.json, "devices"), *device;
    if (status == QUARK_OK && !cJSON_IsArray(devices))
        status = qk_bad_reply(error, "IBM: the reply lists no devices; check QUARK_IBM_API_URL");
    if (status == QUARK_OK) {
        cJSON_ArrayForEach (device, devices) {
            const qk_listing listing = {.provider = "ibm",
                                        .name = qk_json_string_at(device, "name"),
                                        .status = qk_reply_text(device, "status.name"),
                                        .qubits = qk_json_number_at(device, "qubits"),
                                        .queued_jobs = qk_json_number_at(device, "queue_length"),
                                        .queue_seconds = NAN};
            qk_provider_list(summary, &listing);
        }
        show_allowance(&summary->text, ibm);
    }
    qk_reply_free(&reply);
    return status;
}
