/* Which addresses may be contacted, and how addresses are put together. */
#ifndef QK_HTTP_URL_H
#define QK_HTTP_URL_H

#include "base/buffer.h"

/* Allows https, and plain http to this machine. It looks up no name and opens no connection. */
quark_status qk_url_check(const char *url, quark_error *error);
/* Likewise allows shortened waits only for this machine. A provider's list would not have time to
 * show a new job, which might then be sent twice. */
quark_status qk_url_check_waits(const char *url, double wait_scale, quark_error *error);
bool qk_url_is_plain(const char *url);
/* The same scheme, host and port. */
bool qk_url_same_origin(const char *a, const char *b);
/* Replaces `url` with the place that a link found there leads to. */
quark_status qk_url_follow(qk_buffer *url, const char *link, quark_error *error);
/* Appends text as one segment of a path or one value of a query. */
void qk_url_escape(qk_buffer *url, const char *text);
/* Replaces `url` with the checked address in an environment variable, or else with `usual`. */
quark_status qk_url_from_environment(qk_buffer *url, const char *variable, const char *usual,
                                     quark_error *error);

#endif
