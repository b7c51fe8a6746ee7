/* Allocation with checked sizes. Release everything with free. */
#ifndef QK_BASE_MEMORY_H
#define QK_BASE_MEMORY_H

#include <quark/common.h>
#include <stdlib.h>

#define QK_COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t qk_min(size_t a, size_t b)
{
    return a < b ? a : b;
}
static inline size_t qk_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* The tiles of `size` that cover `count`. */
static inline size_t qk_tiles(size_t count, size_t size)
{
    return (count + size - 1) / size;
}

/* a * b, or SIZE_MAX on overflow, which no allocation or limit accepts. */
size_t qk_product(size_t a, size_t b);
/* Zeroed; not NULL for a count of 0. */
void *qk_alloc(size_t count, size_t size);
void *qk_copy(const void *items, size_t count, size_t size);
/* Returns `items` or its new place, with room for `needed`. On NULL, `items` is still valid. */
void *qk_grow(void *items, size_t *capacity, size_t needed, size_t size);
/* Whether a further mapping of this size would stay within the process's limits (ulimit). */
bool qk_memory_has_room(size_t bytes);
/* The bytes that the process can still take: nine tenths of the least of the machine's memory, its
 * ulimits and its control groups' limits, each less what it holds already. */
double qk_memory_available(void);
/* Refuses `what` with the amount it would need, if the machine or its limits cannot give it. */
quark_status qk_memory_check(double bytes, const char *what, const char *remedy,
                             quark_error *error);

#endif
