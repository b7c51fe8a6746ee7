#ifndef _REENTRANT
#define _REENTRANT /* macOS declares lgamma_r only then */
#endif
#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif
#ifdef __APPLE__
#include <mach/mach.h>
#else
#include <sys/syscall.h>
#endif

char *qk_strchrnul(const char *text, char wanted)
{
    while (*text && *text != wanted)
        text++;
    return (char *)text;
}

char *qk_memrchr(const char *text, char wanted, size_t length)
{
    while (length-- > 0)
        if (text[length] == wanted)
            return (char *)text + length;
    return NULL;
}

double qk_log_gamma(double x)
{
    int sign;
    return lgamma_r(x, &sign);
}

void qk_wipe(void *bytes, size_t length)
{
    for (volatile char *byte = bytes; length > 0; length--)
        *byte++ = 0;
}

bool qk_system_random(uint64_t *out)
{
    return getentropy(out, sizeof *out) == 0;
}

bool qk_lock_byte(int descriptor, int64_t offset, bool locked)
{
    struct flock byte = {
        .l_type = locked ? F_WRLCK : F_UNLCK, .l_whence = SEEK_SET, .l_start = offset, .l_len = 1};
    return fcntl(descriptor, F_OFD_SETLK, &byte) == 0;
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
            snprintf(path, sizeof path, "%s/%s%s/memory.%s", root, controllers, group,
                     *controllers ? "limit_in_bytes" : "max");
            read_numbers(&limit, 1, path);
            least = limit > 0 ? fmin(least, limit) : least;
        }
    }
    if (file)
        fclose(file);
    return least;
}

static double machine_memory(void)
{
    return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
}

#ifdef __APPLE__

typedef struct {
    int (*compare)(const void *, const void *, void *);
    void *user;
} comparison;

static int compare_with_user_first(void *wrapped, const void *a, const void *b)
{
    const comparison *own = wrapped;
    return own->compare(a, b, own->user);
}

void qk_qsort_r(void *items, size_t count, size_t size,
                int (*compare)(const void *, const void *, void *), void *user)
{
    qsort_r(items, count, size, &(comparison){compare, user}, compare_with_user_first);
}

/* They are in the keychain, which the system's libcurl reads by itself. */
const char *qk_system_certificates(void)
{
    return NULL;
}

static bool rename_unless_taken(const char *from, const char *to)
{
    return renamex_np(from, to, RENAME_EXCL) == 0;
}

/* fsync alone leaves the data in the drive's cache. */
bool qk_sync_data(int descriptor)
{
    return fcntl(descriptor, F_FULLFSYNC) == 0 || fsync(descriptor) == 0;
}

void qk_prefer_huge_pages(void *start, size_t length)
{
    (void)start, (void)length;
}

/* Hundreds of gigabytes are mapped before a program starts, so only what is resident counts. */
qk_memory_use qk_memory_used(void)
{
    mach_task_basic_info_data_t task = {0};
    mach_msg_type_number_t count = MACH_TASK_BASIC_INFO_COUNT;
    task_info(mach_task_self(), MACH_TASK_BASIC_INFO, (task_info_t)&task, &count);
    const double resident = (double)task.resident_size;
    return (qk_memory_use){resident, resident, resident};
}

double qk_memory_physical(void)
{
    return machine_memory();
}

#else

void qk_qsort_r(void *items, size_t count, size_t size,
                int (*compare)(const void *, const void *, void *), void *user)
{
    qsort_r(items, count, size, compare, user);
}

/* libcurl knows only the place that it was built with, which is wrong in a wheel. */
const char *qk_system_certificates(void)
{
    static const char *const places[] = {
        "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem", /* RHEL, Fedora */
        "/etc/ssl/certs/ca-certificates.crt",                /* Debian, Ubuntu, Arch, Alpine */
        "/etc/ssl/ca-bundle.pem",                            /* SUSE */
        "/etc/pki/tls/certs/ca-bundle.crt",
        "/etc/ssl/cert.pem",
        NULL};
    const char *const *place = places;
    while (*place && access(*place, R_OK) != 0)
        place++;
    return *place;
}

/* musl has no function for this call. */
static bool rename_unless_taken(const char *from, const char *to)
{
    enum { NO_REPLACE = 1 };
    return syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, NO_REPLACE) == 0;
}

bool qk_sync_data(int descriptor)
{
    return fdatasync(descriptor) == 0;
}

void qk_prefer_huge_pages(void *start, size_t length)
{
    madvise(start, length, MADV_HUGEPAGE);
}

qk_memory_use qk_memory_used(void)
{
    enum { MAPPED, RESIDENT, FILES, DATA = 5, FIELDS };
    const double page = (double)sysconf(_SC_PAGESIZE);
    double pages[FIELDS];
    read_numbers(pages, FIELDS, "/proc/self/statm");
    return (qk_memory_use){pages[MAPPED] * page, pages[DATA] * page,
                           (pages[RESIDENT] - pages[FILES]) * page};
}

double qk_memory_physical(void)
{
    return fmin(machine_memory(), qk_group_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
}

#endif

bool qk_rename_exclusive(const char *from, const char *to)
{
    if (rename_unless_taken(from, to))
        return true;
    if (errno == EEXIST || link(from, to) != 0) /* NFS has no such rename */
        return false;
    unlink(from);
    return true;
}

#ifdef _OPENMP

int qk_threads_granted(int asked)
{
    return asked ? asked : omp_get_max_threads();
}

void qk_threads_set_default(int threads)
{
    omp_set_num_threads(threads);
}

size_t qk_thread_number(void)
{
    return (size_t)omp_get_thread_num();
}

/* GCC's OpenMP keeps a thread's workers between calls, and a forked child would wait for them for
 * ever. So they end before a fork, and either process starts new ones. LLVM's does this itself. */
#if !defined(KMP_VERSION_MAJOR) && __GNUC__ >= 9
static void end_workers(void)
{
    omp_pause_resource_all(omp_pause_soft);
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(end_workers, NULL, NULL);
}
#endif

#else

int qk_threads_granted(int asked)
{
    (void)asked;
    return 1;
}

void qk_threads_set_default(int threads)
{
    (void)threads;
}

size_t qk_thread_number(void)
{
    return 0;
}

#endif
