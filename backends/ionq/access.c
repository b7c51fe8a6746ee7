#include "ionq/ionq.h"

#include <stdlib.h>

#include "base/memory.h"
#include "http/url.h"

/* The name of the variable that holds the key, or NULL. The last two are qiskit-ionq's. */
static const char *key_variable(void)
{
    static const char *const names[] = {"IONQ_API_KEY", "QISKIT_IONQ_API_TOKEN", "IONQ_API_TOKEN"};
    for (size_t i = 0; i < QK_COUNT(names); i++) {
        const char *value = getenv(names[i]);
        if (value && *value)
            return names[i];
    }
    return NULL;
}

bool qk_ionq_has_key(void)
{
    return key_variable() != NULL;
}

static quark_status sign_in(qk_service *service, const qk_call *call, quark_error *error)
{
    const char *variable = key_variable();
    if (!variable && !call->keyless)
        return qk_bad_input(error, "no IonQ key was found; set IONQ_API_KEY to one from "
                                   "https://cloud.ionq.com/settings/keys");
    if (service->headers.data)
        return qk_buffer_check(&service->headers, error);
    qk_buffer key = {0};
    quark_status status = qk_url_from_environment(&service->address, "IONQ_API_URL",
                                                  "https://api.ionq.co/v0.4", error);
    if (status == QUARK_OK && variable)
        status = qk_secrets_admit(&key, &service->http.secrets, getenv(variable), variable, error);
    if (status == QUARK_OK) {
        if (variable)
            qk_buffer_printf(&service->headers, "Authorization: apiKey %s\n", key.data);
        qk_buffer_puts(&service->headers,
                       "Accept: application/json\nContent-Type: application/json\n");
        status = qk_buffer_check(&service->headers, error);
    }
    qk_buffer_free(&key);
    return status;
}

static const char *remedy(long status)
{
    switch (status) {
    case 401:
    case 403:
        return "Check IONQ_API_KEY, and that its project may use this device";
    case 404:
        return "Check that IONQ_API_KEY belongs to the project that the run began in";
    default:
        return NULL;
    }
}

qk_service qk_ionq_service(const quark_context *context)
{
    return (qk_service){
        .http.context = context, .name = "IonQ", .sign_in = sign_in, .remedy = remedy};
}
