/* Filling the caller's error. Each function returns the status, to be returned in turn. */
#ifndef QK_BASE_ERROR_H
#define QK_BASE_ERROR_H

#include <quark/common.h>

#define QK_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

QK_PRINTF(3, 4)
void qk_error_set(quark_error *error, quark_status status, const char *format, ...);
/* Puts the place, such as a file's name, and ": " before the message that is there. */
QK_PRINTF(2, 3)
void qk_error_prefix(quark_error *error, const char *format, ...);

/* Macros, so that static analysis sees the status. It is evaluated twice. */
#define qk_fail(error, status, ...)                                                                \
    (qk_error_set(error, status, __VA_ARGS__), (quark_status)(status))
#define qk_bad_input(error, ...) qk_fail(error, QUARK_ERROR_INPUT, __VA_ARGS__)
#define qk_no_memory(error)                                                                        \
    qk_fail(error, QUARK_ERROR_MEMORY, "out of memory; close other programs, or use less data")

#endif
