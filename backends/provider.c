#include "provider.h"

#include <math.h>
#include <string.h>

#include "base/context.h"

quark_status qk_provider_name(char name[QK_ID_SIZE], const qk_backend_config *config,
                              qk_vendor vendor, quark_error *error)
{
    const char *provider = vendor == QK_VENDOR_IBM ? "ibm" : "ionq";
    const qk_device *device = config->device;
    if (device && device->bare)
        return qk_bad_input(error,
                            "--device holds only errors, and no gates or links, so it serves only "
                            "--backend sim and external; leave it out");
    if (device && device->vendor != vendor)
        return qk_bad_input(
            error,
            "--device holds %s, which is another provider's; save a device with "
            "`quark backends %s:NAME --save FILE`, or try a dry run with builtin:%s",
            device->name, provider, vendor == QK_VENDOR_IBM ? "heron" : "forte");
    const bool named = config->name && *config->name;
    if (!qk_reply_id(name, named ? config->name : device ? device->name : NULL))
        return qk_bad_input(error, "name a device, as in %s:%s; `quark backends %s` lists them",
                            provider, vendor == QK_VENDOR_IBM ? "ibm_kingston" : "simulator",
                            provider);
    return QUARK_OK;
}

/* IBM's snapshots and mock devices differ from the real one in the prefix alone. */
static const char *without_prefix(const char *name)
{
    const char *mark = strrchr(name, '_');
    return mark ? mark + 1 : name;
}

quark_status qk_provider_check_device(const char *name, const qk_backend_config *config,
                                      const quark_context *context, quark_error *error)
{
    const qk_device *device = config->device;
    if (!device || config->reopened ||
        strcmp(without_prefix(name), without_prefix(device->name)) == 0)
        return QUARK_OK;
    if (device->builtin && !config->dry_run)
        return qk_bad_input(
            error,
            "--device holds %s, which serves for dry runs and --backend sim; leave "
            "out --device, so that the circuits are placed and priced for %s itself",
            device->name, name);
    if (!config->dry_run)
        return qk_bad_input(error,
                            "--device holds %s, but --backend names %s, which would charge for "
                            "circuits that do not suit it; leave out --device",
                            device->name, name);
    qk_say(context, QUARK_LEVEL_WARNING, "--device holds %s, so %s %s", device->name,
           device->builtin ? "the tiles and the price will differ on" : "the circuits may not suit",
           name);
    return QUARK_OK;
}

quark_status qk_provider_parse_device(qk_device **out, const qk_service *service,
                                      const qk_json *document, quark_error *error)
{
    quark_status status = qk_buffer_check(&document->text, error);
    if (status == QUARK_OK)
        status = qk_device_parse(out, document->text.data, document->text.length, error);
    if (status != QUARK_ERROR_INPUT)
        return status;
    return qk_bad_reply(error, "%s's description of the device cannot be used: %s", service->name,
                        error ? error->message : "");
}

quark_status qk_provider_unknown_device(const qk_service *service, const char *name,
                                        const cJSON *devices, const char *key, quark_error *error)
{
    qk_buffer known = {0};
    const cJSON *device;
    cJSON_ArrayForEach (device, devices)
        qk_buffer_printf(&known, "%s%.60s", known.length ? ", " : "; choose one of ",
                         qk_reply_text(device, key));
    qk_error_set(error, QUARK_ERROR_INPUT, "%s offers this account no device named %s%s",
                 service->name, name, qk_buffer_text(&known));
    qk_buffer_free(&known);
    return QUARK_ERROR_INPUT;
}

void qk_provider_list(quark_summary *summary, const qk_listing *listing)
{
    char name[QK_ID_SIZE];
    if (!qk_reply_id(name, listing->name))
        return;
    qk_buffer spec = {0}, *text = &summary->text;
    qk_buffer_printf(&spec, "%s:%s", listing->provider, name);
    qk_buffer_printf(text, "%-30s ", qk_buffer_text(&spec));
    if (isnan(listing->qubits))
        qk_buffer_printf(text, "%12s", "");
    else
        qk_buffer_printf(text, "%3.0f qubits  ", listing->qubits);
    qk_buffer_plain(text, listing->status);
    if (listing->queued_jobs > 0)
        qk_buffer_printf(text, ", %.0f jobs queued", listing->queued_jobs);
    if (listing->queue_seconds >= 60)
        qk_buffer_printf(text, ", queue about %.2f hours", listing->queue_seconds / 3600);
    qk_buffer_puts(text, "\n");
    text->failed |= spec.failed;

    qk_json *json = &summary->json;
    qk_json_object(json, NULL);
    qk_json_string(json, "backend", qk_buffer_text(&spec));
    qk_json_string(json, "provider", listing->provider);
    qk_json_string(json, "name", name);
    qk_json_number(json, "qubits", listing->qubits);
    qk_json_string(json, "status", listing->status);
    qk_json_number(json, "queued_jobs", listing->queued_jobs);
    qk_json_number(json, "queue_seconds", listing->queue_seconds);
    qk_json_object_end(json);
    qk_buffer_free(&spec);
}

quark_status qk_provider_build(qk_circuit *out, const qk_job *job, size_t index,
                               const qk_device *device, quark_error *error)
{
    qk_circuit_clear(out);
    const quark_status status = job->build(out, index, job->user, error);
    if (status != QUARK_OK)
        return status;
    if (out->failed)
        return qk_no_memory(error);
    return device ? qk_device_check(device, out, error) : QUARK_OK;
}

quark_status qk_provider_finish_body(qk_buffer *body, qk_json *request, quark_status status,
                                     quark_error *error)
{
    if (status == QUARK_OK)
        status = qk_buffer_check(&request->text, error);
    if (status == QUARK_OK) {
        qk_buffer_append(body, request->text.data, request->text.length);
        status = qk_buffer_check(body, error);
    }
    qk_buffer_free(&request->text);
    return status;
}

quark_status qk_provider_sign_in(void *state, quark_error *error)
{
    qk_service *service = state;
    return service->sign_in(service, &(qk_call){0}, error);
}

quark_status qk_provider_submit(qk_receipt *out, void *state, const qk_job *job,
                                const qk_buffer *body, quark_error *error)
{
    (void)job;
    return qk_service_submit(out, state, body, error);
}
