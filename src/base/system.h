/* All that differs between glibc, musl and macOS, and between builds with and without OpenMP.
 * The rest of the source keeps to C11 and POSIX. */
#ifndef QK_BASE_SYSTEM_H
#define QK_BASE_SYSTEM_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Compiles a function for each of the x86 targets too, if the loader can choose among them. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define QK_CLONED_FOR(...) __attribute__((target_clones(__VA_ARGS__, "default")))
#else
#define QK_CLONED_FOR(...)
#endif

/* To or from the processor's order of bytes. */
static inline uint64_t qk_little_endian(uint64_t word)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

/* These four do what GNU's functions of the same names do. */
static inline void *qk_mempcpy(void *to, const void *from, size_t length)
{
    return (char *)memcpy(to, from, length) + length;
}
char *qk_strchrnul(const char *text, char wanted);
char *qk_memrchr(const char *text, char wanted, size_t length);
void qk_qsort_r(void *items, size_t count, size_t size,
                int (*compare)(const void *, const void *, void *), void *user);

/* ln |gamma(x)|, without the global that lgamma writes. */
double qk_log_gamma(double x);
/* Zeroes memory, even just before it is freed. */
void qk_wipe(void *bytes, size_t length);
/* The certificates that the system trusts, or NULL if they are in no usual place. */
const char *qk_system_certificates(void);

/* On failure the next four set errno. */
bool qk_system_random(uint64_t *out);
/* Fails with EEXIST if something has the new name. */
bool qk_rename_exclusive(const char *from, const char *to);
/* Waits until the file's content is on the disk. */
bool qk_sync_data(int descriptor);
/* Locks or unlocks one byte without waiting. The lock belongs to the open file, not the process. */
bool qk_lock_byte(int descriptor, int64_t offset, bool locked);

/* A large block fills sooner in huge pages, which take one fault where small ones take 512. */
#define QK_HUGE_PAGE ((size_t)2 << 20)
void qk_prefer_huge_pages(void *start, size_t length);

/* In bytes: the process's address space, its writable part, and what is in memory and no file. */
typedef struct {
    double mapped, data, resident;
} qk_memory_use;
qk_memory_use qk_memory_used(void);
/* The machine's memory, or the limit of the process's control groups if that is less. */
double qk_memory_physical(void);
/* The least limit of the control groups that the file `membership` lists, and of their ancestors,
 * in a hierarchy mounted at `root`. Infinite if there is none. */
double qk_group_memory_limit(const char *membership, const char *root);

/* Without OpenMP there is one thread, whatever is asked for. 0 asks for OpenMP's default. */
int qk_threads_granted(int asked);
void qk_threads_set_default(int threads);
/* Within a parallel region, from 0. */
size_t qk_thread_number(void);

#endif
