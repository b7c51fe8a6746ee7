#include "base/error.h"

#include <string.h>

#include "base/number.h"
#include "base/utf8.h"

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
    qk_utf8_tame(text, true);
    error->status = status;
    memcpy(error->message, text, strlen(text) + 1);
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
    qk_error_set(error, error->status, "%s: %s", place, error->message);
}
