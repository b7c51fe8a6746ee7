#include "http/http.h"

#include <curl/curl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/context.h"
#include "base/number.h"
#include "base/system.h"
#include "http/url.h"
#include "pause.h"

enum {
    CONNECT_SECONDS = 30,
    EXCHANGE_SECONDS = 1800,
    GRACE_SECONDS = 5, /* for a submission to finish after an interruption, and so stay clear */
    LONGEST_RETRY_AFTER = 300
};

typedef struct {
    const quark_context *context;
    const qk_request *request;
    curl_off_t moved;
    double last_moved, interrupted; /* on qk_clock; 0: not interrupted */
    char detail[CURL_ERROR_SIZE];
} transfer;

static size_t receive(char *bytes, size_t size, size_t count, void *user)
{
    qk_buffer *body = user;
    qk_buffer_append(body, bytes, size * count);
    return body->failed ? 0 : size * count;
}

/* Returns non-zero to abandon the exchange. */
static int watch(void *user, curl_off_t to_receive, curl_off_t received, curl_off_t to_send,
                 curl_off_t sent)
{
    (void)to_receive, (void)to_send;
    transfer *state = user;
    const double now = qk_clock();
    if (received + sent != state->moved) {
        state->moved = received + sent;
        state->last_moved = now;
    }
    if (state->interrupted == 0 && qk_interrupted(state->context))
        state->interrupted = now;
    const double grace = state->request->costly ? GRACE_SECONDS : 0;
    return (state->interrupted > 0 && now - state->interrupted >= grace) ||
           now - state->last_moved > state->request->patience;
}

/* "Expect:" turns off the handshake after which libcurl may send a body again. */
static struct curl_slist *header_list(const char *lines)
{
    struct curl_slist *list = curl_slist_append(NULL, "Expect:");
    while (list && *lines) {
        const size_t length = strcspn(lines, "\n");
        char *line = strndup(lines, length);
        struct curl_slist *longer = line ? curl_slist_append(list, line) : NULL;
        if (!longer)
            curl_slist_free_all(list);
        list = longer;
        free(line);
        lines += length + (lines[length] != '\0');
    }
    return list;
}

/* The settings that safety rests on. False if one of them did not take. */
static bool set_guards(const qk_http *http, const qk_request *request)
{
    CURL *curl = http->curl;
    const char *bundle = getenv("CURL_CA_BUNDLE");
    bundle = bundle && *bundle ? bundle : getenv("SSL_CERT_FILE");
    bundle = bundle && *bundle ? bundle : qk_system_certificates();
    bundle = http->ca_file.length ? http->ca_file.data : bundle;
    /* libcurl quietly sends a request again when a reused connection turns out to be dead, and
     * HTTP/2 has resends of its own. A proxy would see the credentials of a plain request. */
    return !curl_easy_setopt(curl, CURLOPT_URL, request->url) &&
           !curl_easy_setopt(curl, CURLOPT_FRESH_CONNECT, (long)request->costly) &&
           !curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           !curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method) &&
           !curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, 2L) &&
           !(bundle && curl_easy_setopt(curl, CURLOPT_CAINFO, bundle)) &&
           !(http->proxy.length && curl_easy_setopt(curl, CURLOPT_PROXY, http->proxy.data)) &&
           !(qk_url_is_plain(request->url) && curl_easy_setopt(curl, CURLOPT_PROXY, ""));
}

static void set_transfer(CURL *curl, qk_buffer *body, transfer *state)
{
    const qk_request *request = state->request;
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "quark/" QUARK_VERSION);
    curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)EXCHANGE_SECONDS);
    curl_easy_setopt(curl, CURLOPT_MAXFILESIZE_LARGE, (curl_off_t)request->most_bytes);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, state->detail);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, body);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, watch);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, state);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (strcmp(request->method, "GET") != 0) {
        const qk_buffer *content = request->body ? request->body : &(const qk_buffer){0};
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)content->length);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, qk_buffer_text(content));
    }
}

static quark_status read_reply(qk_reply *reply, qk_http *http, const qk_request *request,
                               quark_error *error)
{
    curl_off_t retry_after = 0;
    char *location = NULL;
    curl_easy_getinfo(http->curl, CURLINFO_RESPONSE_CODE, &reply->status);
    curl_easy_getinfo(http->curl, CURLINFO_RETRY_AFTER, &retry_after);
    curl_easy_getinfo(http->curl, CURLINFO_REDIRECT_URL, &location);
    reply->retry_after = fmin(fmax((double)retry_after, 0), LONGEST_RETRY_AFTER);
    if (location)
        qk_buffer_puts(&reply->location, location);
    qk_secrets_mask(&http->secrets, reply->location.data, reply->location.length);
    if (!request->brings_secret || !qk_reply_succeeded(reply))
        qk_secrets_mask(&http->secrets, reply->body.data, reply->body.length);
    return reply->location.failed ? qk_no_memory(error) : qk_reply_parse(reply, error);
}

static bool is_untrusted(CURLcode code)
{
    return code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE;
}

static bool never_left(CURL *curl, CURLcode code)
{
    if (is_untrusted(code) || code == CURLE_COULDNT_RESOLVE_HOST || code == CURLE_COULDNT_CONNECT ||
        code == CURLE_COULDNT_RESOLVE_PROXY || code == CURLE_SSL_CONNECT_ERROR)
        return true;
    long tunnel = 0;
    curl_easy_getinfo(curl, CURLINFO_HTTP_CONNECTCODE, &tunnel);
    return tunnel >= 300; /* a proxy would not open the way */
}

static quark_status explain_failure(qk_reply *reply, CURL *curl, CURLcode code,
                                    const transfer *state, quark_error *error)
{
    /* libcurl quotes a proxy's address that it cannot parse, password and all. */
    const bool shown = *state->detail && !strchr(state->detail, '@');
    const char *detail = shown ? state->detail : curl_easy_strerror(code);
    reply->unsent = never_left(curl, code);
    if (state->interrupted > 0)
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
    if (reply->body.over_limit || code == CURLE_FILESIZE_EXCEEDED)
        return qk_bad_reply(error, "the reply is larger than the limit of %zu bytes",
                            state->request->most_bytes);
    if (reply->body.failed || code == CURLE_OUT_OF_MEMORY)
        return qk_no_memory(error);
    if (is_untrusted(code))
        return qk_bad_reply(error,
                            "the server's certificate is not trusted (%s); if your network "
                            "inspects TLS, set CURL_CA_BUNDLE to the file of its certificate",
                            detail);
    reply->passing = true;
    if (code == CURLE_ABORTED_BY_CALLBACK)
        return qk_bad_reply(error, "no answer for %g seconds; check the network and try again",
                            state->request->patience);
    return qk_bad_reply(error,
                        "%s (%s); check the network and any proxy (HTTPS_PROXY), and try again",
                        reply->unsent ? "could not connect" : "the connection broke", detail);
}

/* Headers and bodies are never shown. Nor is a query, if it is not ours: it may be a signature. */
static void trace(const qk_http *http, const qk_request *request, const qk_reply *reply,
                  CURLcode code, double seconds)
{
    const bool signed_in = strstr(request->headers, "Authorization:") != NULL;
    const size_t shown = strcspn(request->url, signed_in ? "" : "?");
    char outcome[CURL_ERROR_SIZE];
    if (code == CURLE_OK)
        qk_format(outcome, sizeof outcome, "HTTP %ld, %zu bytes", reply->status,
                  reply->body.length);
    else
        qk_format(outcome, sizeof outcome, "%s", curl_easy_strerror(code));
    qk_say(http->context, QUARK_LEVEL_TRACE, "%s %.*s%s (%s%zu bytes) -> %s, %.3f s",
           request->method, (int)shown, request->url, request->url[shown] ? "?***" : "",
           signed_in ? "Authorization: ***, " : "", request->body ? request->body->length : 0,
           outcome, seconds);
}

static bool start_curl(qk_http *http)
{
    if (!http->curl && curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK) {
        http->curl = curl_easy_init();
        if (!http->curl)
            curl_global_cleanup();
    }
    return http->curl != NULL;
}

quark_status qk_http_send(qk_reply *reply, qk_http *http, const qk_request *request,
                          quark_error *error)
{
    qk_reply_free(reply);
    *reply = (qk_reply){.unsent = true, .body.limit = request->most_bytes};
    quark_status status = qk_url_check(request->url, error);
    if (status == QUARK_OK)
        status = qk_url_check_waits(request->url, qk_wait_scale(), error);
    if (status != QUARK_OK)
        return status;
    if (!start_curl(http))
        return qk_no_memory(error);
    const double start = qk_clock();
    transfer state = {.context = http->context, .request = request, .last_moved = start};
    struct curl_slist *headers = header_list(request->headers);
    if (headers && set_guards(http, request)) {
        curl_easy_setopt(http->curl, CURLOPT_HTTPHEADER, headers);
        set_transfer(http->curl, &reply->body, &state);
        reply->unsent = false;
        const CURLcode code = curl_easy_perform(http->curl);
        status = code == CURLE_OK ? read_reply(reply, http, request, error)
                                  : explain_failure(reply, http->curl, code, &state, error);
        trace(http, request, reply, code, qk_clock() - start);
    } else {
        status = qk_no_memory(error);
    }
    curl_easy_reset(http->curl);
    curl_slist_free_all(headers);
    return status;
}

void qk_http_free(qk_http *http)
{
    if (http->curl) {
        curl_easy_cleanup(http->curl);
        curl_global_cleanup();
    }
    qk_secrets_free(&http->secrets);
    qk_buffer_free(&http->proxy);
    qk_buffer_free(&http->ca_file);
    http->curl = NULL;
}
