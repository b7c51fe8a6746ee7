#include "base/context.h"

#include <omp.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/utf8.h"

enum { MOST_THREADS = 1024 };

const char *quark_version(void)
{
    return QUARK_VERSION;
}

void quark_context_init(quark_context *context, size_t size)
{
    const quark_context defaults = {0};
    qk_options_init(context, size, &defaults, sizeof defaults);
}

int qk_threads(const quark_context *context)
{
    return context && context->threads ? (int)qk_min(context->threads, MOST_THREADS)
                                       : omp_get_max_threads();
}

void qk_progress(const quark_context *context, const char *task, double fraction)
{
    if (context && context->progress)
        context->progress(task, fraction, context->user);
}

void qk_say(const quark_context *context, quark_level level, const char *format, ...)
{
    if (!context || !context->message)
        return;
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    qk_utf8_tame(text, true);
    context->message(level, text, context->user);
}

bool qk_interrupted(const quark_context *context)
{
    return context && context->interrupted && context->interrupted(context->user);
}

quark_context qk_context_silent(const quark_context *context)
{
    quark_context silent = {.size = sizeof silent};
    (void)qk_options_read(&silent, sizeof silent, context, NULL);
    silent.progress = NULL;
    silent.message = NULL;
    return silent;
}
