#include "base/memory.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/error.h"
#include "base/system.h"

size_t qk_product(size_t a, size_t b)
{
    size_t product;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

void *qk_alloc(size_t count, size_t size)
{
    const size_t bytes = qk_product(count, size);
    char *block = bytes > PTRDIFF_MAX ? NULL : calloc(qk_max(bytes, 1), 1);
    if (block && bytes >= 2 * QK_HUGE_PAGE) {
        const size_t lead = -(uintptr_t)block % QK_HUGE_PAGE;
        qk_prefer_huge_pages(block + lead, (bytes - lead) / QK_HUGE_PAGE * QK_HUGE_PAGE);
    }
    return block;
}

void *qk_copy(const void *items, size_t count, size_t size)
{
    void *copy = qk_alloc(count, size);
    if (copy && count > 0)
        memcpy(copy, items, count * size);
    return copy;
}

void *qk_grow(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (items && needed <= *capacity)
        return items;
    const size_t count = qk_max(qk_max(needed, 16), *capacity + *capacity / 2);
    const size_t bytes = qk_product(count, size);
    void *grown = bytes > PTRDIFF_MAX ? NULL : realloc(items, qk_max(bytes, 1));
    if (grown)
        *capacity = count;
    return grown;
}

/* C libraries differ on whether a resource is signed; a char suits both. */
static double process_limit(unsigned char resource)
{
    struct rlimit limit;
    const bool set = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return set ? (double)limit.rlim_cur : INFINITY;
}

bool qk_memory_has_room(size_t bytes)
{
    if (isinf(process_limit(RLIMIT_AS)) && isinf(process_limit(RLIMIT_DATA)))
        return true;
    void *trial = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

double qk_memory_available(void)
{
    const qk_memory_use used = qk_memory_used();
    double left = qk_memory_physical() - used.resident;
    left = fmin(left, process_limit(RLIMIT_AS) - used.mapped);
    left = fmin(left, process_limit(RLIMIT_DATA) - used.data);
    return 0.9 * fmax(left, 0);
}

quark_status qk_memory_check(double bytes, const char *what, const char *remedy, quark_error *error)
{
    const double most = bytes < 16e6 ? INFINITY : qk_memory_available();
    if (bytes <= most)
        return QUARK_OK;
    return qk_over_limit(
        error, "%s would need %.2f GB of memory, and this process can have %.2f GB more; %s", what,
        bytes / 1e9, most / 1e9, remedy);
}
