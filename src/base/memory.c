#include "base/memory.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"
#include "base/number.h"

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

/* The numbers that a file begins with; 0 for those that it lacks. */
static void read_numbers(double *out, size_t count, const char *path)
{
    char text[256] = "", *at = text;
    FILE *file = fopen(path, "re");
    if (file && !fgets(text, sizeof text, file))
        *text = '\0';
    if (file)
        fclose(file);
    for (size_t i = 0; i < count; i++)
        out[i] = (double)strtoull(at, &at, 10);
}

/* A line is "0::/group" in version 2, and "4:memory:/group" in version 1. Slurm sets the limit on
 * the job, some levels above the task's own group. */
double qk_group_memory_limit(const char *membership, const char *root)
{
    double least = INFINITY;
    char line[PATH_MAX], path[2 * PATH_MAX];
    FILE *file = fopen(membership, "re");
    while (file && fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        if (*controllers && !strstr(controllers, "memory"))
            continue;
        for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
            double limit = 0;
            *end = '\0';
            qk_format(path, sizeof path, "%s/%s%s/memory.%s", root, controllers, group,
                      *controllers ? "limit_in_bytes" : "max");
            read_numbers(&limit, 1, path);
            least = limit > 0 ? fmin(least, limit) : least;
        }
    }
    if (file)
        fclose(file);
    return least;
}

double qk_memory_available(void)
{
    enum { MAPPED, RESIDENT, FILES, DATA = 5, FIELDS };
    const double page = (double)sysconf(_SC_PAGESIZE);
    double held[FIELDS];
    read_numbers(held, FIELDS, "/proc/self/statm");
    const double physical = fmin((double)sysconf(_SC_PHYS_PAGES) * page,
                                 qk_group_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
    double left = physical - (held[RESIDENT] - held[FILES]) * page;
    left = fmin(left, process_limit(RLIMIT_AS) - held[MAPPED] * page);
    left = fmin(left, process_limit(RLIMIT_DATA) - held[DATA] * page);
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
