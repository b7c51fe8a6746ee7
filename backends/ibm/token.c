#include "ibm/ibm.h"

#include <math.h>

#include "http/url.h"

static const double usual_lifetime = 3600;
/* A token is renewed at this share of its life, so that it outlasts a slow upload. */
static const double renewal_point = 0.8;

static quark_status accept_token(qk_ibm *ibm, const cJSON *grant, quark_error *error)
{
    qk_service *service = &ibm->service;
    qk_buffer token = {0};
    const quark_status status = qk_secrets_admit(&token, &service->http.secrets,
                                                 qk_reply_text(grant, "access_token"), "", error);
    qk_buffer_clear(&service->headers);
    qk_buffer_printf(&service->headers,
                     "Authorization: Bearer %s\nService-CRN: %s\nIBM-API-Version: 2026-04-15\n"
                     "Accept: application/json\nContent-Type: application/json\n",
                     qk_buffer_text(&token), ibm->account.instance.data);
    qk_buffer_free(&token);
    if (status == QUARK_ERROR_INPUT)
        return qk_bad_reply(error, "IBM: the sign-in reply holds no usable token; check IAM_URL");
    if (status != QUARK_OK || service->headers.failed)
        return qk_no_memory(error);
    /* By the calendar, which goes on while a laptop sleeps. */
    const double lifetime = fmax(0, fmin(qk_json_number_at(grant, "expires_in"), usual_lifetime));
    ibm->renew_at = time(NULL) + (time_t)(renewal_point * lifetime);
    return QUARK_OK;
}

static quark_status renew_token(qk_ibm *ibm, quark_error *error)
{
    qk_buffer escaped = {0}, form = {0};
    qk_reply reply = {0};
    ibm->renew_at = 0;
    /* An error page may quote the form, so the key is a secret in this spelling too. */
    qk_url_escape(&escaped, ibm->account.key.data);
    quark_status status = qk_secrets_remember(&ibm->service.http.secrets, &escaped, error);
    qk_buffer_printf(&form,
                     "grant_type=urn%%3Aibm%%3Aparams%%3Aoauth%%3Agrant-type%%3Aapikey&apikey=%s",
                     qk_buffer_text(&escaped));
    if (status == QUARK_OK)
        status = qk_buffer_check(&form, error);
    if (status == QUARK_OK)
        status =
            qk_service_exchange(&reply, &ibm->service, ibm->account.token_url.data, &form, error);
    ibm->service.key_refused = reply.status == 400 || reply.status == 401;
    if (status == QUARK_OK) {
        status = accept_token(ibm, reply.json, error);
    } else if (status == QUARK_ERROR_PROVIDER && ibm->service.key_refused) {
        char words[QK_REASON_SIZE];
        qk_reply_explain(words, &reply);
        status = qk_bad_reply(error,
                              "IBM refused the API key (%s); check QISKIT_IBM_TOKEN or the saved "
                              "Qiskit account, or make a new key at https://quantum.cloud.ibm.com",
                              words);
    }
    qk_reply_free(&reply);
    qk_buffer_free(&escaped);
    qk_buffer_free(&form);
    return status;
}

static quark_status sign_in(qk_service *service, const qk_call *call, quark_error *error)
{
    (void)call;
    qk_ibm *ibm = (qk_ibm *)service;
    if (!ibm->account.key.data) {
        const quark_status status = qk_ibm_account_load(&ibm->account, &service->http, error);
        if (status != QUARK_OK)
            return status;
        qk_buffer_puts(&service->address, ibm->account.api_url.data);
    }
    if (service->address.failed)
        return qk_no_memory(error);
    const bool stale = service->rejections > 0 || time(NULL) >= ibm->renew_at;
    return stale ? renew_token(ibm, error) : QUARK_OK;
}

static const char *remedy(long status)
{
    switch (status) {
    case 401:
    case 403:
        return "Check that the API key may use the instance in QISKIT_IBM_INSTANCE, and that its "
               "plan includes this device";
    case 404:
        return "Check that QISKIT_IBM_INSTANCE is the right instance, in the right region";
    case 409:
        return "The instance's allowance may be spent; `quark backends ibm` shows it";
    default:
        return NULL;
    }
}

qk_service qk_ibm_service(const quark_context *context)
{
    return (qk_service){
        .http.context = context, .name = "IBM", .sign_in = sign_in, .remedy = remedy};
}
