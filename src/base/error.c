#include "base/error.h"

#include <string.h>

#include "base/number.h"
#include "base/utf8.h"

_Static_assert(sizeof(quark_error) == 1024, "callers allocate a quark_error, so it cannot grow");

void qk_error_set(quark_error *error, quark_status status, const char *format, ...)
{
    if (!error)
        return;
    /* An argument may be the message itself. */
    char text[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    qk_utf8_sanitize(text, true);
    error->status = status;
    error->cause = status == QUARK_ERROR_INPUT ? QUARK_CAUSE_ARGUMENT : QUARK_CAUSE_OTHER;
    memcpy(error->message, text, strlen(text) + 1);
}

void qk_error_narrow(quark_error *error, quark_cause cause)
{
    if (error && error->cause == QUARK_CAUSE_ARGUMENT)
        error->cause = cause;
}

void qk_error_prefix(quark_error *error, const char *format, ...)
{
    if (!error)
        return;
    char place[sizeof error->message / 2];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(place, sizeof place, format, arguments);
    va_end(arguments);
    const quark_cause cause = error->cause;
    qk_error_set(error, error->status, "%s: %s", place, error->message);
    qk_error_narrow(error, cause);
}
