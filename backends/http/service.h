/* A provider's REST service: patient calls that are safe to repeat, and single submissions. */
#ifndef QK_HTTP_SERVICE_H
#define QK_HTTP_SERVICE_H

#include "http/http.h"

typedef struct {
    const char *method; /* NULL: GET */
    const char *path;   /* under the service's address; each "{}" takes the next part, escaped */
    const char *parts[3];
    const char *link; /* in place of the path: one that the provider gave */
    bool large;       /* the reply is a result, and may pass the usual limit */
    bool bodiless;    /* the reply need not be JSON */
    bool keyless;     /* it works without credentials */
    bool optional;    /* not worth a long wait */
} qk_call;

typedef struct qk_service qk_service;

/* Start with `http`, `name`, `sign_in` and `remedy` set, and the rest zero. */
struct qk_service {
    qk_http http;
    const char *name;
    /* Runs before every request, to set or renew `address` and `headers`. */
    quark_status (*sign_in)(qk_service *service, const qk_call *call, quark_error *error);
    /* What a user can do about an HTTP status, or NULL. */
    const char *(*remedy)(long status);
    qk_buffer address;
    qk_buffer headers;   /* sent to the address's own origin and nowhere else */
    unsigned rejections; /* how many requests in a row were answered 401 */
    bool key_refused;    /* signing in again will not help */
};

/* Replaces `reply` with a successful one. It backs off and tries again after faults that may
 * pass, and follows a read's redirects. After a failure `reply` holds the last answer. */
quark_status qk_service_call(qk_reply *reply, qk_service *service, const qk_call *call,
                             quark_error *error);
/* Likewise posts a form that holds a key, and so follows no redirect. */
quark_status qk_service_exchange(qk_reply *reply, qk_service *service, const char *url,
                                 const qk_buffer *form, quark_error *error);
/* Posts a job to /jobs at most once, as qk_backend.submit does. */
quark_status qk_service_submit(qk_receipt *out, qk_service *service, const qk_buffer *body,
                               quark_error *error);
void qk_service_free(qk_service *service);

#endif
