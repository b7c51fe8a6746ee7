#include "http/url.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* All NULL for text that is no address. */
typedef struct {
    char *scheme, *host, *port, *user;
} origin;

static origin origin_of(const char *url)
{
    origin parts = {0};
    CURLU *parsed = curl_url();
    if (parsed && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK) {
        (void)curl_url_get(parsed, CURLUPART_SCHEME, &parts.scheme, 0);
        (void)curl_url_get(parsed, CURLUPART_HOST, &parts.host, 0);
        (void)curl_url_get(parsed, CURLUPART_PORT, &parts.port, CURLU_DEFAULT_PORT);
        (void)curl_url_get(parsed, CURLUPART_USER, &parts.user, 0);
    }
    curl_url_cleanup(parsed);
    return parts;
}

static void origin_free(origin *parts)
{
    curl_free(parts->scheme);
    curl_free(parts->host);
    curl_free(parts->port);
    curl_free(parts->user);
}

static bool same(const char *a, const char *b)
{
    return a && b && strcasecmp(a, b) == 0;
}

static bool is_loopback(const char *host)
{
    unsigned char address[4];
    return same(host, "localhost") || same(host, "[::1]") ||
           (inet_pton(AF_INET, host, address) == 1 && address[0] == 127);
}

quark_status qk_url_check(const char *url, quark_error *error)
{
    origin parts = origin_of(url);
    quark_status status = QUARK_OK;
    if (!parts.host || !(same(parts.scheme, "https") || same(parts.scheme, "http")))
        status = qk_bad_input(error, "not a web address; write it as https://HOST/PATH");
    else if (parts.user)
        status = qk_bad_input(error, "the address holds a user name or password; leave them out");
    else if (same(parts.scheme, "http") && !is_loopback(parts.host))
        status = qk_bad_input(error,
                              "plain http is for loopback addresses only, and %s is not one; "
                              "use https",
                              parts.host);
    origin_free(&parts);
    return status;
}

quark_status qk_url_check_waits(const char *url, double wait_scale, quark_error *error)
{
    origin parts = origin_of(url);
    const bool local = parts.host && is_loopback(parts.host);
    origin_free(&parts);
    if (local || wait_scale >= 1)
        return QUARK_OK;
    return qk_bad_input(error, "QUARK_WAIT_SCALE is below 1, which is for servers on this machine "
                               "only, since a real job could be paid for twice; unset it");
}

bool qk_url_is_plain(const char *url)
{
    return strncasecmp(url, "http:", 5) == 0;
}

bool qk_url_same_origin(const char *a, const char *b)
{
    origin first = origin_of(a), second = origin_of(b);
    const bool equal = same(first.scheme, second.scheme) && same(first.host, second.host) &&
                       same(first.port, second.port);
    origin_free(&first);
    origin_free(&second);
    return equal;
}

quark_status qk_url_follow(qk_buffer *url, const char *link, quark_error *error)
{
    CURLU *parsed = curl_url();
    char *joined = NULL;
    const bool valid = parsed &&
                       curl_url_set(parsed, CURLUPART_URL, qk_buffer_text(url), 0) == CURLUE_OK &&
                       curl_url_set(parsed, CURLUPART_URL, link, 0) == CURLUE_OK &&
                       curl_url_get(parsed, CURLUPART_URL, &joined, 0) == CURLUE_OK;
    curl_url_cleanup(parsed);
    if (!valid)
        return qk_bad_input(error, "not a web address");
    /* A remote server has no business with this machine's ports. */
    const bool downgrade = qk_url_is_plain(joined) && !qk_url_is_plain(qk_buffer_text(url));
    qk_buffer_clear(url);
    qk_buffer_puts(url, joined);
    curl_free(joined);
    if (downgrade)
        return qk_bad_input(error, "it leads from https to plain http");
    return url->failed ? qk_no_memory(error) : qk_url_check(url->data, error);
}

void qk_url_escape(qk_buffer *url, const char *text)
{
    const bool only_dots = !text[strspn(text, ".")];
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        const bool letter = (*c | 0x20) >= 'a' && (*c | 0x20) <= 'z';
        if (letter || (!only_dots && strchr("0123456789-_.~", *c)))
            qk_buffer_append(url, c, 1);
        else
            qk_buffer_printf(url, "%%%02X", *c);
    }
}

quark_status qk_url_from_environment(qk_buffer *url, const char *variable, const char *usual,
                                     quark_error *error)
{
    const char *given = getenv(variable);
    const char *text = given && *given ? given : usual;
    size_t length = strlen(text);
    while (length > 0 && strchr("/ \t\r\n", text[length - 1]))
        length--;
    qk_buffer_clear(url);
    qk_buffer_puts(url, strstr(text, "://") ? "" : "https://");
    qk_buffer_append(url, text, length);
    const quark_status status = url->failed ? qk_no_memory(error) : qk_url_check(url->data, error);
    if (status == QUARK_ERROR_INPUT)
        qk_error_prefix(error, "%s", variable);
    return status;
}
