/* Credentials: checked before use, and struck from whatever comes back. */
#ifndef QK_HTTP_SECRETS_H
#define QK_HTTP_SECRETS_H

#include "base/buffer.h"

/* Every credential seen so far. Start from {0}. */
typedef struct {
    qk_buffer texts; /* each ends in NUL */
} qk_secrets;

quark_status qk_secrets_remember(qk_secrets *secrets, const qk_buffer *secret, quark_error *error);
/* Replaces `out` with the credential, less the white space around it, and remembers it. Refuses
 * one that could not stand in a header. `source` names its origin in the message. */
quark_status qk_secrets_admit(qk_buffer *out, qk_secrets *secrets, const char *text,
                              const char *source, quark_error *error);
/* Overwrites each credential in `text` with asterisks. */
void qk_secrets_mask(const qk_secrets *secrets, char *text, size_t length);
void qk_secrets_free(qk_secrets *secrets);

#endif
