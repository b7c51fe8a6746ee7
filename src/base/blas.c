#include "base/blas.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>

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
    const int openmp = omp_get_max_threads();
    if (openblas_get_num_threads() != threads)
        openblas_set_num_threads(threads);
    omp_set_num_threads(openmp);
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

/* The threads that held the count do not exist in a child. */
static void forget_holders(void)
{
    shared.holders = 0;
    unlock();
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(lock, unlock, forget_holders);
}
