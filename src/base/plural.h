/* Counting things in messages. */
#ifndef QK_BASE_PLURAL_H
#define QK_BASE_PLURAL_H

#include <stddef.h>

static inline const char *qk_plural(size_t count)
{
    return count == 1 ? "" : "s";
}

#endif
