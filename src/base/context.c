#include "base/context.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/system.h"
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

quark_status qk_context_read(quark_context *out, const quark_context *given, quark_error *error)
{
    *out = (quark_context){.size = sizeof *out};
    if (!given || given->size)
        return qk_options_read(out, sizeof *out, given, error);
    /* Version 0.1.0 took a context whose size was left at 0. */
    memcpy(out, given, offsetof(quark_context, share) + sizeof out->share);
    out->size = sizeof *out;
    return QUARK_OK;
}

quark_context qk_context_full(const quark_context *context)
{
    quark_context full;
    (void)qk_context_read(&full, context, NULL);
    return full;
}

int qk_threads(const quark_context *context)
{
    return qk_threads_granted((int)qk_min(qk_context_full(context).threads, MOST_THREADS));
}

void qk_progress(const quark_context *context, const char *task, double fraction)
{
    const quark_context full = qk_context_full(context);
    if (full.progress)
        full.progress(task, fraction, full.user);
}

void qk_say(const quark_context *context, quark_level level, const char *format, ...)
{
    const quark_context full = qk_context_full(context);
    if (!full.message)
        return;
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    qk_utf8_sanitize(text, true);
    full.message(level, text, full.user);
}

bool qk_interrupted(const quark_context *context)
{
    const quark_context full = qk_context_full(context);
    return full.interrupted && full.interrupted(full.user);
}

quark_context qk_context_silent(const quark_context *context)
{
    quark_context silent = qk_context_full(context);
    silent.progress = NULL;
    silent.message = NULL;
    return silent;
}

/* If sharing fails here, it fails again with the next features, which reports it. */
void qk_ranks_agree(double *values, size_t count, const quark_context *context)
{
    const quark_context full = qk_context_full(context);
    size_t *counts = full.ranks > 1 && full.share ? qk_alloc(full.ranks, sizeof *counts) : NULL;
    if (counts) {
        counts[0] = count;
        (void)full.share(values, counts, full.user);
    }
    free(counts);
}
