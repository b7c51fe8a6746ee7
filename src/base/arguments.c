/* The checks with which every public function begins. */
#include <string.h>

#include "base/context.h"

bool qk_arguments_are_valid(const char *function, const char *names, const void *const *pointers,
                            const quark_context *context, quark_error *error)
{
    for (; *names; pointers++) {
        const size_t length = strcspn(names, ",");
        if (!*pointers) {
            qk_error_set(error, QUARK_ERROR_INPUT, "%s needs its argument %.*s, which is NULL",
                         function, (int)length, names);
            return false;
        }
        names += length + strspn(names + length, ", ");
    }
    quark_context full;
    return qk_context_read(&full, context, error) == QUARK_OK;
}

void *qk_output_clear(void *out)
{
    const void *const nothing = NULL;
    return out ? memcpy(out, &nothing, sizeof nothing) : NULL;
}
