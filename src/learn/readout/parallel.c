#include "learn/readout/parallel.h"

#include <cblas.h>

#include "base/blas.h"
#include "base/memory.h"
#include "base/system.h"

/* OpenBLAS keeps a fixed number of work areas for the threads that call it. */
enum { MOST_CALLERS = 64 };

/* It maps 128 MiB for each on first use and, if a limit forbids that, tries again for ever. */
#define WORK_AREA ((size_t)144 << 20)

/* Less work than this is done sooner than a sleeping thread is woken and waited for. */
#define OPERATIONS_FOR_A_THREAD 6e6

size_t qk_parallel_threads(const quark_context *context)
{
    return qk_min((size_t)qk_threads(context), MOST_CALLERS);
}

void qk_parallel(size_t count, double operations, qk_task task, void *user,
                 const quark_context *context)
{
    const size_t worthwhile = (size_t)(operations / OPERATIONS_FOR_A_THREAD);
    size_t threads = qk_min(qk_parallel_threads(context), qk_min(count, worthwhile));
    while (threads > 1 && !qk_memory_has_room(threads * WORK_AREA))
        threads /= 2;
    qk_blas_hold();
    if (threads > 1) {
#pragma omp parallel for schedule(dynamic) num_threads((int)threads)
        for (size_t index = 0; index < count; index++)
            task(index, qk_thread_number(), user);
    } else {
        for (size_t index = 0; index < count; index++)
            task(index, 0, user);
    }
    qk_blas_release();
}

quark_status qk_algebra_check(double bytes, const char *what, const char *remedy,
                              quark_error *error)
{
    const quark_status status = qk_memory_check(bytes, what, remedy, error);
    if (status != QUARK_OK)
        return status;
    if (!qk_memory_has_room(WORK_AREA))
        return qk_over_limit(error,
                             "%s would need %zu MB of memory for OpenBLAS, which this process's "
                             "limit does not leave; raise it with ulimit -v",
                             what, WORK_AREA / 1000000);
    /* Any call takes the first area, before other allocations can use up its room. */
    const double one = 1;
    double square = 0;
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, 1, 1, 1, &one, 1, 0, &square, 1);
    return QUARK_OK;
}

quark_status qk_check_interrupt(const quark_context *context, quark_error *error)
{
    return qk_interrupted(context) ? qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted")
                                   : QUARK_OK;
}
