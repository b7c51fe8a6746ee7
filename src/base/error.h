/* Filling the caller's error. Each function returns the status, to be returned in turn. */
#ifndef QK_BASE_ERROR_H
#define QK_BASE_ERROR_H

#include "base/number.h"
#include <quark/common.h>

QK_PRINTF(3, 4)
void qk_error_set(quark_error *error, quark_status status, const char *format, ...);
/* Narrows QUARK_ERROR_INPUT from a bad argument to `cause`. One that is narrowed already stays. */
void qk_error_narrow(quark_error *error, quark_cause cause);
/* For a reader's result: what it refused was a file's content, unless a cause was given. */
static inline quark_status qk_blame_content(quark_status status, quark_error *error)
{
    if (status == QUARK_ERROR_INPUT)
        qk_error_narrow(error, QUARK_CAUSE_MALFORMED);
    return status;
}
/* Puts the place, such as a file's name, and ": " before the message that is there. */
QK_PRINTF(2, 3)
void qk_error_prefix(quark_error *error, const char *format, ...);

/* Macros, so that static analysis sees the status. It is evaluated twice. */
#define qk_fail(error, status, ...)                                                                \
    (qk_error_set(error, status, __VA_ARGS__), (quark_status)(status))
#define qk_bad_input(error, ...) qk_fail(error, QUARK_ERROR_INPUT, __VA_ARGS__)
#define qk_bad_input_of(cause, error, ...)                                                         \
    (qk_error_set(error, QUARK_ERROR_INPUT, __VA_ARGS__), qk_error_narrow(error, cause),           \
     (quark_status)QUARK_ERROR_INPUT)
#define qk_unreadable(error, ...) qk_bad_input_of(QUARK_CAUSE_UNREADABLE, error, __VA_ARGS__)
#define qk_malformed(error, ...) qk_bad_input_of(QUARK_CAUSE_MALFORMED, error, __VA_ARGS__)
#define qk_over_limit(error, ...) qk_bad_input_of(QUARK_CAUSE_LIMIT, error, __VA_ARGS__)
#define qk_no_memory(error)                                                                        \
    qk_fail(error, QUARK_ERROR_MEMORY, "out of memory; close other programs, or use less data")

/* The first line of a public function: false, with QUARK_ERROR_INPUT in `error`, if the context is
 * not valid or one of the pointers that follow is NULL. */
#define qk_check_call(context, error, ...)                                                         \
    qk_arguments_are_valid(__func__, #__VA_ARGS__, (const void *const[]){__VA_ARGS__}, context,    \
                           error)
/* The same for one with an output, which it sets to NULL. */
#define qk_begin_call(out, context, error, ...)                                                    \
    qk_arguments_are_valid(__func__, #out ", " #__VA_ARGS__,                                       \
                           (const void *const[]){qk_output_clear(out), __VA_ARGS__}, context,      \
                           error)
bool qk_arguments_are_valid(const char *function, const char *names, const void *const *pointers,
                            const quark_context *context, quark_error *error);
/* Sets the pointer at `out` to NULL, unless `out` is NULL. Returns `out`. */
void *qk_output_clear(void *out);

#endif
