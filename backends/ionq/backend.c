#include "ionq/ionq.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"

/* The API allows a million shots, but IonQ's client for Qiskit gives its QPUs ten thousand. */
static const qk_capabilities limits = {
    .most_circuits = 5000, .most_gates = 150000, .most_bytes = 10000000, .most_shots = 10000};

static void ionq_free(void *state)
{
    qk_ionq *ionq = state;
    if (!ionq)
        return;
    qk_service_free(&ionq->service);
    qk_device_free(ionq->fetched);
    free(ionq);
}

static quark_status set_mode(qk_ionq *ionq, const qk_backend_config *config, quark_error *error)
{
    const bool simulator = strcmp(ionq->name, "simulator") == 0;
    if (simulator && config->debias)
        return qk_bad_input(error, "IonQ's simulator never debiases; leave out --debias");
    if (!simulator && config->ionq_noise)
        return qk_bad_input(error, "--ionq-noise is for ionq:simulator, and %s is a real device",
                            ionq->name);
    if (simulator && !qk_reply_id(ionq->noise, config->ionq_noise ? config->ionq_noise : "ideal"))
        return qk_bad_input(error, "--ionq-noise takes a noise model's name, such as forte-1");
    ionq->debias = config->debias;
    ionq->seed = config->seed;
    ionq->capabilities = limits;
    ionq->capabilities.paid = !simulator;
    ionq->capabilities.simulated = simulator;
    ionq->capabilities.unit = ionq->rates.unit;
    /* The simulator is free, and its work and its result double with each qubit. */
    ionq->capabilities.tiles = simulator;
    return QUARK_OK;
}

static quark_status check_noise(const qk_ionq *ionq, const cJSON *models, quark_error *error)
{
    qk_buffer known = {0};
    bool found = strcmp(ionq->noise, "ideal") == 0 || cJSON_GetArraySize(models) == 0;
    const cJSON *model;
    cJSON_ArrayForEach (model, models) {
        const char *name = cJSON_IsString(model) ? model->valuestring : "";
        found |= strcmp(name, ionq->noise) == 0;
        qk_buffer_printf(&known, "%s%.60s", known.length ? ", " : "", name);
    }
    const quark_status status =
        found ? QUARK_OK
              : qk_bad_input(error, "IonQ's simulator has no --ionq-noise %s; choose one of %s",
                             ionq->noise, qk_buffer_text(&known));
    qk_buffer_free(&known);
    return status;
}

static quark_status check_availability(const qk_ionq *ionq, const char *state, bool dry_run,
                                       quark_error *error)
{
    if (strcmp(state, "retired") == 0 && !dry_run)
        return qk_bad_input(error, "%s is retired; `quark backends ionq` lists the devices in use",
                            ionq->name);
    if (*state && strcmp(state, "available") != 0)
        qk_say(ionq->service.http.context, QUARK_LEVEL_WARNING,
               "%s is %.40s, and runs no jobs at present", ionq->name, state);
    return QUARK_OK;
}

/* Rates depend on the contract, so list prices serve only where nothing will be spent. */
static void set_rates(qk_ionq *ionq, const cJSON *document, bool dry_run)
{
    const quark_context *context = ionq->service.http.context;
    ionq->rates = qk_ionq_read_rates(document, ionq->debias);
    if (ionq->rates.known)
        return;
    const qk_ionq_rates listed = qk_ionq_list_rates(ionq->name, ionq->debias);
    if (dry_run && listed.known && !cJSON_IsObject(qk_json_at(document, "estimate"))) {
        ionq->rates = listed;
        qk_say(context, QUARK_LEVEL_WARNING,
               "without your account's rate card, prices are Forte's list prices of 2026, which "
               "your contract may not follow; for your own, set IONQ_API_KEY%s",
               ionq->fetched ? "" : " and leave out --device");
        return;
    }
    ionq->capabilities.job_price = NAN;
    qk_say(context, QUARK_LEVEL_WARNING, "%s",
           ionq->fetched ? "IonQ gave no usable rate card; check the project's access to this "
                           "device at https://cloud.ionq.com"
                         : "the saved device holds no usable rate card; leave out --device, or "
                           "save it again with IONQ_API_KEY set");
}

static quark_status read_terms(qk_ionq *ionq, bool dry_run, quark_error *error)
{
    const char *source = ionq->capabilities.device->source;
    cJSON *document;
    quark_status status = qk_json_parse(&document, source, strlen(source), error);
    if (status == QUARK_OK && ionq->fetched)
        status =
            check_availability(ionq, qk_reply_text(document, "backend.status"), dry_run, error);
    if (status == QUARK_OK && ionq->capabilities.paid) {
        set_rates(ionq, document, dry_run);
        ionq->capabilities.minimum_price = ionq->rates.known ? ionq->rates.minimum : 0;
    } else if (status == QUARK_OK) {
        ionq->rates = (qk_ionq_rates){.known = true, .unit = "usd"};
        status = check_noise(ionq, qk_json_at(document, "backend.noise_models"), error);
    }
    cJSON_Delete(document);
    return status;
}

static quark_status configure(qk_ionq *ionq, const qk_backend_config *config, quark_error *error)
{
    quark_status status = qk_provider_name(ionq->name, config, QK_VENDOR_IONQ, error);
    if (status == QUARK_OK)
        status = set_mode(ionq, config, error);
    if (status == QUARK_OK && ionq->capabilities.paid)
        status = qk_provider_check_device(ionq->name, config, ionq->service.http.context, error);
    /* A missing key should be the first thing that a real run reports. */
    if (status == QUARK_OK && !config->device && !config->dry_run)
        status = qk_provider_sign_in(ionq, error);
    if (status == QUARK_OK && !config->device)
        status = qk_ionq_fetch_device(ionq, error);
    if (status != QUARK_OK)
        return status;
    ionq->capabilities.device = config->device ? config->device : ionq->fetched;
    return read_terms(ionq, config->dry_run, error);
}

static quark_status ionq_open(void **state, const qk_backend_config *config,
                              const quark_context *context, quark_error *error)
{
    qk_ionq *ionq = qk_alloc(1, sizeof *ionq);
    if (ionq)
        ionq->service = qk_ionq_service(context);
    const quark_status status = ionq ? configure(ionq, config, error) : qk_no_memory(error);
    if (status != QUARK_OK)
        ionq_free(ionq);
    *state = status == QUARK_OK ? ionq : NULL;
    return status;
}

static const qk_capabilities *ionq_capabilities(void *state)
{
    return &((qk_ionq *)state)->capabilities;
}

const qk_backend qk_backend_ionq = {.provider = "ionq",
                                    .open = ionq_open,
                                    .free = ionq_free,
                                    .capabilities = ionq_capabilities,
                                    .sign_in = qk_provider_sign_in,
                                    .quote = qk_ionq_quote,
                                    .price = qk_ionq_ask_price,
                                    .encode = qk_ionq_encode,
                                    .submit = qk_provider_submit,
                                    .find = qk_ionq_find,
                                    .poll = qk_ionq_poll,
                                    .collect = qk_ionq_collect,
                                    .cancel = qk_ionq_cancel,
                                    .list = qk_ionq_list_devices};
