/* A provider's reply, and what both providers' replies have in common. */
#ifndef QK_HTTP_REPLY_H
#define QK_HTTP_REPLY_H

#include "backend.h"
#include "base/json.h"

/* Start from {0}. */
typedef struct {
    bool unsent;        /* the request certainly never left this machine */
    bool passing;       /* the exchange failed in a way that may not last */
    long status;        /* 0 unless a whole reply came */
    double retry_after; /* seconds; 0 if the provider did not say */
    qk_buffer location; /* where a redirect points */
    qk_buffer body;     /* with credentials masked */
    cJSON *json;        /* NULL unless the body is a JSON object or array */
} qk_reply;

static inline bool qk_reply_succeeded(const qk_reply *reply)
{
    return reply->status >= 200 && reply->status < 300;
}

/* Sets `json` from `body`. Python's bare NaN and Infinity are read as 0. Only memory can fail. */
quark_status qk_reply_parse(qk_reply *reply, quark_error *error);
/* The provider's own words for a failure, or else what the body looks like. */
void qk_reply_explain(char text[QK_REASON_SIZE], const qk_reply *reply);
/* What became of a submission, with the id of the job if there is one. */
qk_receipt qk_reply_receipt(const qk_reply *reply);
/* False unless `text`, which may be NULL, can be a job's id. */
bool qk_reply_id(char id[QK_ID_SIZE], const char *text);
/* The string at a dotted path, or "". */
const char *qk_reply_text(const cJSON *json, const char *path);
/* The Unix time of the stamp there, or 0. */
double qk_reply_time(const cJSON *json, const char *path);
void qk_reply_free(qk_reply *reply);

#define qk_bad_reply(error, ...) qk_fail(error, QUARK_ERROR_PROVIDER, __VA_ARGS__)

#endif
