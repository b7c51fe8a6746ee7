#include "base/options.h"

#include <string.h>

#include "base/error.h"
#include "base/memory.h"

enum { LARGEST = 4096 };

void qk_options_init(void *options, size_t size, const void *defaults, size_t known)
{
    if (!options)
        return;
    memset(options, 0, size);
    memcpy(options, defaults, qk_min(size, known));
    if (size >= sizeof size)
        memcpy(options, &size, sizeof size);
}

quark_status qk_options_read(void *full, size_t known, const void *given, quark_error *error)
{
    if (!given)
        return QUARK_OK;
    size_t size;
    memcpy(&size, given, sizeof size);
    if (size < sizeof size || size > LARGEST || size % sizeof(uint32_t))
        return qk_bad_input(
            error,
            "an option struct or a context has no valid size; set it up with its _init function");
    for (size_t i = known; i < size; i++)
        if (((const unsigned char *)given)[i] != 0)
            return qk_bad_input(error, "an option is set that libquark " QUARK_VERSION
                                       " does not have; upgrade the library");
    memcpy(full, given, qk_min(size, known));
    memcpy(full, &known, sizeof known);
    return QUARK_OK;
}
