/* What the engines share: threads with progress and interruption, their memory, and the choice of
 * an instruction set. */
#ifndef QK_ENGINES_TASKS_H
#define QK_ENGINES_TASKS_H

#include <quark/common.h>

enum { QK_ALIGNMENT = 128 }; /* whole vectors, and no cache line shared by threads */

typedef enum { QK_PORTABLE, QK_AVX2, QK_AVX512 } qk_instruction_set;

/* The fastest that the processor can run, or the one that QUARK_KERNEL names. */
quark_status qk_instruction_set_choose(qk_instruction_set *out, quark_error *error);

typedef struct {
    const quark_context *context;
    size_t count, threads;
    double effort;           /* of one task, in vectors stepped */
    size_t total;            /* pairs of window and reservoir */
    _Atomic size_t finished; /* of those, as last reported */
    _Atomic bool stopped;
} qk_tasks;

quark_status qk_tasks_run(qk_tasks *tasks, void (*run)(size_t task, size_t thread, void *user),
                          void *user, quark_error *error);

/* What a thread has done since it last asked whether to go on. */
typedef struct {
    size_t vectors, deliveries;
} qk_effort;

/* Reports the effort and zeroes it. False once the threads should stop. */
bool qk_tasks_report(qk_tasks *tasks, qk_effort *effort, size_t thread);

/* Does that every few milliseconds. */
static inline bool qk_tasks_continue(qk_tasks *tasks, qk_effort *effort, size_t thread)
{
    return effort->vectors < 1 << 19 || qk_tasks_report(tasks, effort, thread);
}

/* The next part of `memory`, which may be NULL while the bytes are counted. */
static inline void *qk_reserve(size_t *used, char *memory, size_t count, size_t size)
{
    char *start = memory ? memory + *used : NULL;
    *used += (count * size + QK_ALIGNMENT - 1) / QK_ALIGNMENT * QK_ALIGNMENT;
    return start;
}

#endif
