/* One HTTP exchange, on libcurl. It never follows a redirect and never tries again. */
#ifndef QK_HTTP_HTTP_H
#define QK_HTTP_HTTP_H

#include "http/reply.h"
#include "http/secrets.h"

/* Start from {.context = context}. */
typedef struct {
    const quark_context *context;
    qk_secrets secrets;
    qk_buffer proxy, ca_file; /* if not empty, they replace the environment's */
    void *curl;               /* kept, so that reads share a connection */
} qk_http;

typedef struct {
    const char *method, *url;
    const char *headers;   /* lines, each ending in "\n" */
    const qk_buffer *body; /* NULL for none */
    size_t most_bytes;     /* of the reply, once decompressed */
    double patience;       /* seconds without a byte in either direction */
    bool costly;           /* sending it twice could cost money */
    bool brings_secret;    /* a successful reply holds a credential, and is left unmasked */
} qk_request;

/* Replaces `reply`. QUARK_OK means that a whole reply came, whatever its status. */
quark_status qk_http_send(qk_reply *reply, qk_http *http, const qk_request *request,
                          quark_error *error);
void qk_http_free(qk_http *http);

#endif
