#include "ionq/ionq.h"

#include <math.h>
#include <string.h>

#include "base/context.h"

static const qk_call list_call = {.path = "/backends", .keyless = true};

static quark_status fetch_backend(qk_reply *reply, qk_ionq *ionq, quark_error *error)
{
    const qk_call call = {.path = "/backends/{}", .parts = {ionq->name}, .keyless = true};
    quark_status status = qk_service_call(reply, &ionq->service, &call, error);
    if (reply->status != 404 && reply->status != 400)
        return status;
    status = qk_service_call(reply, &ionq->service, &list_call, error);
    if (status != QUARK_OK)
        return status;
    return qk_provider_unknown_device(&ionq->service, ionq->name, reply->json, "backend", error);
}

/* A device can be used without its calibration, so a failure here is only a warning. */
static void add_characterization(qk_json *document, qk_ionq *ionq, const char *id)
{
    const qk_call call = {.path = id ? "/backends/{}/characterizations/{}"
                                     : "/backends/{}/characterizations?limit=1",
                          .parts = {ionq->name, id},
                          .keyless = true,
                          .optional = true};
    qk_reply reply = {0};
    const cJSON *found = NULL;
    if (qk_service_call(&reply, &ionq->service, &call, NULL) == QUARK_OK)
        found =
            id ? reply.json : cJSON_GetArrayItem(qk_json_at(reply.json, "characterizations"), 0);
    char *text = cJSON_IsObject(found) ? cJSON_PrintUnformatted(found) : NULL;
    if (text)
        qk_json_raw(document, "characterization", text);
    else if (id)
        add_characterization(document, ionq, NULL);
    else
        qk_say(ionq->service.http.context, QUARK_LEVEL_WARNING,
               "IonQ gave no calibration for %s, so its error rates are not known", ionq->name);
    cJSON_free(text);
    qk_reply_free(&reply);
}

quark_status qk_ionq_fetch_device(qk_ionq *ionq, quark_error *error)
{
    qk_reply backend = {0};
    qk_json document = {0};
    quark_status status = fetch_backend(&backend, ionq, error);
    if (status != QUARK_OK)
        goto done;
    qk_json_object(&document, NULL);
    qk_json_raw(&document, "backend", backend.body.data);
    if (ionq->capabilities.paid)
        add_characterization(&document, ionq,
                             qk_json_string_at(backend.json, "characterization_id"));
    if (ionq->capabilities.paid && qk_ionq_has_key())
        status = qk_ionq_fetch_rates(&document, &ionq->service, ionq->name,
                                     qk_json_number_at(backend.json, "qubits"), error);
    qk_json_object_end(&document);
    if (status == QUARK_OK)
        status = qk_provider_parse_device(&ionq->fetched, &ionq->service, &document, error);
done:
    qk_buffer_free(&document.text);
    qk_reply_free(&backend);
    return status;
}

quark_status qk_ionq_list_devices(quark_summary *summary, const quark_context *context,
                                  quark_error *error)
{
    qk_service service = qk_ionq_service(context);
    qk_reply reply = {0};
    quark_status status = qk_service_call(&reply, &service, &list_call, error);
    if (status == QUARK_OK && !cJSON_IsArray(reply.json))
        status = qk_bad_reply(error, "IonQ: the reply lists no devices; check IONQ_API_URL");
    const cJSON *devices = status == QUARK_OK ? reply.json : NULL, *device;
    cJSON_ArrayForEach (device, devices) {
        const char *state = qk_reply_text(device, "status");
        const bool retired = strcmp(state, "retired") == 0;
        const qk_listing listing = {
            .provider = "ionq",
            .name = qk_json_string_at(device, "backend"),
            .status = state,
            .qubits = qk_json_number_at(device, "qubits"),
            .queued_jobs = NAN,
            .queue_seconds =
                retired ? NAN : qk_json_number_at(device, "average_queue_time") / 1000};
        qk_provider_list(summary, &listing);
    }
    qk_reply_free(&reply);
    qk_service_free(&service);
    return status;
}
