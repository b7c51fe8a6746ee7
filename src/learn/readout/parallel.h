/* Threads for linear algebra. OpenBLAS's results vary with its thread count, and its threads
 * compete with OpenMP's. So work is cut into tiles that depend on the sizes alone, OpenMP deals
 * them out, and OpenBLAS is held to one thread meanwhile. */
#ifndef QK_READOUT_PARALLEL_H
#define QK_READOUT_PARALLEL_H

#include "base/context.h"
#include "base/memory.h"

/* `thread` is below qk_parallel_threads. */
typedef void (*qk_task)(size_t index, size_t thread, void *user);

/* Cuts rows into an even number of equal bands, as high as BLAS needs to run at its peak. */
static inline size_t qk_band_height(size_t rows)
{
    return rows ? qk_tiles(rows, 2 * qk_tiles(rows, 320)) : 1;
}

size_t qk_parallel_threads(const quark_context *context);
/* Runs tasks 0..count-1, which take about that many floating-point operations in all. Little work
 * gets few threads. Every BLAS and LAPACK call is made inside a task. */
void qk_parallel(size_t count, double operations, qk_task task, void *user,
                 const quark_context *context);
/* As qk_memory_check, before work that calls BLAS. */
quark_status qk_algebra_check(double bytes, const char *what, const char *remedy,
                              quark_error *error);
/* QUARK_ERROR_INTERRUPTED if the context asks to stop. */
quark_status qk_check_interrupt(const quark_context *context, quark_error *error);

#endif
