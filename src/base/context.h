/* The library's side of quark_context. A NULL context is always allowed. */
#ifndef QK_BASE_CONTEXT_H
#define QK_BASE_CONTEXT_H

#include "base/error.h"

/* Lays the caller's context, which may be NULL or of another size, over the defaults. Fields are
 * read only from such a copy. */
quark_status qk_context_read(quark_context *out, const quark_context *given, quark_error *error);
/* The same, for a context that has been checked. */
quark_context qk_context_full(const quark_context *context);
/* For num_threads() of every parallel region. */
int qk_threads(const quark_context *context);
/* The next three call the user, so only the calling thread may use them. */
void qk_progress(const quark_context *context, const char *task, double fraction);
QK_PRINTF(3, 4)
void qk_say(const quark_context *context, quark_level level, const char *format, ...);
bool qk_interrupted(const quark_context *context);
/* A copy with the same threads, ranks and interruption, for inner loops that should stay silent. */
quark_context qk_context_silent(const quark_context *context);
/* Replaces the values with the first rank's. Ranks on unlike processors round differently, yet
 * must decide alike. */
void qk_ranks_agree(double *values, size_t count, const quark_context *context);

#endif
