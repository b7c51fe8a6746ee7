#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"

#define HUGE_PAGE ((size_t)2 << 20)

size_t qk_product(size_t a, size_t b)
{
    size_t product;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

void *qk_alloc(size_t count, size_t size)
{
    const size_t bytes = qk_product(count, size);
    char *block = bytes > PTRDIFF_MAX ? NULL : calloc(qk_max(bytes, 1), 1);
    /* A large block fills sooner in huge pages, which take one fault where small ones take 512. */
    if (block && bytes >= 2 * HUGE_PAGE) {
        const size_t lead = -(uintptr_t)block % HUGE_PAGE;
        madvise(block + lead, (bytes - lead) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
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

static double process_limit(int resource)
{
    struct rlimit limit;
    const bool set = getrlimit((unsigned)resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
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

/* Containers and batch schedulers limit memory through a control group. */
static double group_limit(const char *path)
{
    char text[32] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    const double bytes = fgets(text, sizeof text, file) ? (double)strtoull(text, NULL, 10) : 0;
    fclose(file);
    return bytes > 0 ? bytes : INFINITY;
}

quark_status qk_memory_check(double bytes, const char *what, const char *remedy, quark_error *error)
{
    if (bytes < 16e6)
        return QUARK_OK;
    double most = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    most = fmin(most, fmin(process_limit(RLIMIT_AS), process_limit(RLIMIT_DATA)));
    most = fmin(most, group_limit("/sys/fs/cgroup/memory.max"));
    most = fmin(most, group_limit("/sys/fs/cgroup/memory/memory.limit_in_bytes"));
    if (bytes <= 0.9 * most)
        return QUARK_OK;
    return qk_over_limit(error,
                         "%s would need %.2f GB of memory, and this process can have %.2f GB; %s",
                         what, bytes / 1e9, 0.9 * most / 1e9, remedy);
}
