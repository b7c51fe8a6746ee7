#include "http/service.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/random.h"
#include "http/url.h"
#include "pause.h"

enum {
    ATTEMPTS = 6,
    FEW_ATTEMPTS = 3,
    MOST_REDIRECTS = 5,
    MOST_RENEWALS = 2,
    READ_PATIENCE = 60,
    SUBMIT_PATIENCE = 900, /* as IBM's own client */
    USUAL_BYTES = 32 << 20,
    RESULT_BYTES = 256 << 20
};

static const double first_backoff = 0.5;
static const char accept_json[] = "Accept: application/json\n";

static quark_status locate(qk_buffer *url, const qk_service *service, const qk_call *call,
                           quark_error *error)
{
    qk_buffer_puts(url, qk_buffer_text(&service->address));
    const char *path = call->link ? "/" : call->path, *gap;
    for (size_t part = 0; (gap = strstr(path, "{}")); path = gap + 2) {
        qk_buffer_append(url, path, (size_t)(gap - path));
        qk_url_escape(url, call->parts[part++]);
    }
    qk_buffer_puts(url, path);
    return qk_buffer_check(url, error);
}

static quark_status follow(qk_buffer *url, const char *link, quark_error *error)
{
    const quark_status status = qk_url_follow(url, link, error);
    if (status != QUARK_ERROR_INPUT)
        return status;
    return qk_bad_reply(error, "its link was not followed: %s", error ? error->message : "");
}

/* Sends the call, and follows a read's redirects. Credentials stay behind, for good, as soon as a
 * link or a redirect leaves the service's origin. */
static quark_status send_call(qk_reply *reply, qk_service *service, const qk_call *call,
                              const qk_buffer *body, quark_error *error)
{
    qk_buffer url = {0};
    quark_status status = locate(&url, service, call, error);
    if (status == QUARK_OK && call->link)
        status = follow(&url, call->link, error);
    bool at_home = true;
    for (size_t hop = 0; status == QUARK_OK; hop++) {
        at_home = at_home && qk_url_same_origin(url.data, service->address.data);
        const qk_request request = {.method = call->method ? call->method : "GET",
                                    .url = url.data,
                                    .headers =
                                        at_home ? qk_buffer_text(&service->headers) : accept_json,
                                    .body = body,
                                    .most_bytes = call->large ? RESULT_BYTES : USUAL_BYTES,
                                    .patience = body ? SUBMIT_PATIENCE : READ_PATIENCE,
                                    .costly = body != NULL};
        status = qk_http_send(reply, &service->http, &request, error);
        if (status != QUARK_OK || call->method || !reply->location.data || hop == MOST_REDIRECTS)
            break;
        status = follow(&url, reply->location.data, error);
    }
    if (reply->status)
        service->rejections = reply->status == 401 ? service->rejections + 1 : 0;
    qk_buffer_free(&url);
    return status;
}

static bool may_pass(long status)
{
    return status == 408 || status == 425 || status == 429 || status >= 500;
}

static quark_status explain_answer(const qk_service *service, const qk_reply *reply,
                                   quark_error *error)
{
    char words[QK_REASON_SIZE];
    qk_reply_explain(words, reply);
    const char *remedy = reply->json ? service->remedy(reply->status) : NULL;
    if (!remedy)
        remedy = may_pass(reply->status) || !reply->json ? "Try again later" : "";
    return qk_bad_reply(error, "HTTP %ld: %s%s%s", reply->status, words, *remedy ? ". " : "",
                        remedy);
}

/* Turns a whole reply that is not the one wanted into an error, and notes whether it may pass. */
static quark_status judge(qk_reply *reply, const qk_service *service, const qk_call *call,
                          quark_error *error)
{
    if (qk_reply_succeeded(reply) && (reply->json || call->bodiless))
        return QUARK_OK;
    /* The network in front of IonQ answers a read with 409 now and then. */
    reply->passing = qk_reply_succeeded(reply) || may_pass(reply->status) ||
                     (reply->status == 409 && !call->method) ||
                     (reply->status == 403 && !reply->json) ||
                     (reply->status == 401 && service->rejections <= MOST_RENEWALS);
    return explain_answer(service, reply, error);
}

/* Whether to try again after a failed attempt, counted from 1. If so, it has waited. */
static bool back_off(quark_status *status, const qk_service *service, const qk_reply *reply,
                     const qk_call *call, unsigned attempt, quark_error *error)
{
    const unsigned attempts = reply->unsent || call->optional ? FEW_ATTEMPTS : ATTEMPTS;
    if (*status != QUARK_ERROR_PROVIDER || !reply->passing || attempt >= attempts)
        return false;
    /* The jitter is meant to differ between processes, so it does not come from the run's seed. */
    qk_rng rng = qk_rng_stream((uint64_t)(qk_clock() * 1e9), "jitter", attempt);
    const double doubled = ldexp(first_backoff, (int)attempt - 1);
    const double seconds =
        fmax(reply->retry_after, doubled / 2) + doubled / 2 * qk_rng_uniform(&rng);
    qk_say(service->http.context, seconds < 10 ? QUARK_LEVEL_TRACE : QUARK_LEVEL_INFO,
           "%s did not answer as expected; trying again in %.1f s", service->name, seconds);
    *status = qk_wait(seconds, service->http.context, error);
    return *status == QUARK_OK;
}

static quark_status name_service(const qk_service *service, quark_status status, quark_error *error)
{
    if (status == QUARK_ERROR_PROVIDER)
        qk_error_prefix(error, "%s", service->name);
    return status;
}

quark_status qk_service_call(qk_reply *reply, qk_service *service, const qk_call *call,
                             quark_error *error)
{
    quark_status status;
    unsigned attempt = 0;
    do {
        qk_reply_free(reply);
        status = service->sign_in(service, call, error);
        if (status != QUARK_OK)
            return status;
        status = send_call(reply, service, call, NULL, error);
        if (status == QUARK_OK)
            status = judge(reply, service, call, error);
    } while (back_off(&status, service, reply, call, ++attempt, error));
    return name_service(service, status, error);
}

quark_status qk_service_exchange(qk_reply *reply, qk_service *service, const char *url,
                                 const qk_buffer *form, quark_error *error)
{
    const qk_call call = {.method = "POST"};
    const qk_request request = {.method = call.method,
                                .url = url,
                                .headers = "Accept: application/json\n"
                                           "Content-Type: application/x-www-form-urlencoded\n",
                                .body = form,
                                .most_bytes = USUAL_BYTES,
                                .patience = READ_PATIENCE,
                                .brings_secret = true};
    quark_status status;
    unsigned attempt = 0;
    do {
        status = qk_http_send(reply, &service->http, &request, error);
        if (status == QUARK_OK && qk_reply_succeeded(reply) && !reply->json)
            qk_buffer_clear(&reply->body); /* unmasked, so it must not reach a message */
        if (status == QUARK_OK)
            status = judge(reply, service, &call, error);
    } while (back_off(&status, service, reply, &call, ++attempt, error));
    return name_service(service, status, error);
}

quark_status qk_service_submit(qk_receipt *out, qk_service *service, const qk_buffer *body,
                               quark_error *error)
{
    const qk_call call = {.method = "POST", .path = "/jobs"};
    quark_status status = service->sign_in(service, &call, error);
    if (status != QUARK_OK) {
        const bool lasting = status == QUARK_ERROR_INPUT || service->key_refused;
        *out = (qk_receipt){.delivery = lasting ? QK_REFUSED : QK_BUSY};
        return status;
    }
    qk_reply reply = {.unsent = true};
    status = send_call(&reply, service, &call, body, error);
    *out = qk_reply_receipt(&reply);
    if (reply.status == 401 && service->rejections > MOST_RENEWALS)
        out->delivery = QK_REFUSED;
    if (status == QUARK_OK && out->delivery != QK_SENT)
        status = explain_answer(service, &reply, error);
    qk_reply_free(&reply);
    return out->delivery == QK_SENT ? QUARK_OK : name_service(service, status, error);
}

void qk_service_free(qk_service *service)
{
    qk_http_free(&service->http);
    qk_buffer_free(&service->address);
    qk_buffer_free(&service->headers);
}
