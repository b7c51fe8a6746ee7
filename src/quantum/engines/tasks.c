#include "quantum/engines/tasks.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/context.h"
#include "base/system.h"

#define LONG_TASK_EFFORT 1e7 /* some tens of milliseconds */

quark_status qk_instruction_set_choose(qk_instruction_set *out, quark_error *error)
{
    static const char *const names[] = {"portable", "avx2", "avx512"};
    qk_instruction_set fastest = QK_PORTABLE;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        fastest = __builtin_cpu_supports("avx512f") ? QK_AVX512 : QK_AVX2;
#endif
    const char *name = getenv("QUARK_KERNEL");
    *out = fastest;
    for (qk_instruction_set set = QK_PORTABLE; name && *name; set++) {
        if (set > fastest)
            return qk_bad_input(error,
                                "QUARK_KERNEL is \"%.40s\", which is no kernel that this processor "
                                "can run; unset it to use the fastest, which is %s",
                                name, names[fastest]);
        if (strcmp(name, names[set]) == 0) {
            *out = set;
            break;
        }
    }
    return QUARK_OK;
}

bool qk_tasks_report(qk_tasks *tasks, qk_effort *effort, size_t thread)
{
    const size_t finished =
        atomic_fetch_add(&tasks->finished, effort->deliveries) + effort->deliveries;
    *effort = (qk_effort){0};
    if (thread == 0) {
        qk_progress(tasks->context, "simulating", (double)finished / (double)tasks->total);
        if (qk_interrupted(tasks->context))
            tasks->stopped = true;
    }
    return !tasks->stopped;
}

quark_status qk_tasks_run(qk_tasks *tasks, void (*run)(size_t task, size_t thread, void *user),
                          void *user, quark_error *error)
{
    _Atomic size_t done = 0;
    qk_effort none = {0};
    qk_tasks_report(tasks, &none, 0);
#pragma omp parallel num_threads((int)tasks->threads)
    {
        const size_t thread = qk_thread_number();
#pragma omp for schedule(dynamic, 1 + tasks->count / tasks->threads / 128) nowait
        for (size_t task = 0; task < tasks->count; task++) {
            if (!tasks->stopped)
                run(task, thread, user);
            done++;
        }
        /* Only the first thread may call the user, so it watches while others end long tasks. */
        while (thread == 0 && tasks->effort > LONG_TASK_EFFORT && done < tasks->count &&
               qk_tasks_report(tasks, &none, 0))
            nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    if (tasks->stopped)
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
    qk_progress(tasks->context, "simulating", 1);
    return QUARK_OK;
}
