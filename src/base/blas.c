#include "base/blas.h"

#include <cblas.h>
#include <pthread.h>

#include "base/system.h"

/* The library's only mutable global: it guards a setting that is global in OpenBLAS. */
static struct {
    pthread_mutex_t mutex;
    size_t holders;
    int host_threads;
} shared = {PTHREAD_MUTEX_INITIALIZER, 0, 1};

static void lock(void)
{
    pthread_mutex_lock(&shared.mutex);
}

static void unlock(void)
{
    pthread_mutex_unlock(&shared.mutex);
}

/* OpenBLAS's OpenMP build changes OpenMP's count too. */
static void set_threads(int threads)
{
    const int openmp = qk_threads_granted(0);
    if (openblas_get_num_threads() != threads)
        openblas_set_num_threads(threads);
    qk_threads_set_default(openmp);
}

void qk_blas_hold(void)
{
    lock();
    if (shared.holders++ == 0)
        shared.host_threads = openblas_get_num_threads();
    set_threads(1);
    unlock();
}

void qk_blas_release(void)
{
    lock();
    if (shared.holders && --shared.holders == 0)
        set_threads(shared.host_threads);
    unlock();
}

/* The threads that held the count do not exist in a child, so it gets the host's value back. */
static void forget_holders(void)
{
    if (shared.holders)
        set_threads(shared.host_threads);
    shared.holders = 0;
    unlock();
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(lock, unlock, forget_holders);
}
