/* Dealing windows to the ranks of a parallel job, and gathering the results. */
#include "reservoir/features.h"

#include "base/memory.h"

static size_t first_window(size_t count, size_t rank, size_t ranks)
{
    return count / ranks * rank + qk_min(rank, count % ranks);
}

static quark_status lost_contact(quark_error *error)
{
    return qk_fail(error, QUARK_ERROR_IO,
                   "the processes of this job could not exchange their results; check the "
                   "launcher's messages, and give every process the same command and files");
}

/* Every rank learns how the others fared, so that all go on or all stop. */
static quark_status agree(quark_status status, double *outcomes, size_t *counts,
                          const quark_context *context, quark_error *error)
{
    for (size_t rank = 0; rank < context->ranks; rank++)
        counts[rank] = 1;
    outcomes[context->rank] = status;
    const bool shared = context->share(outcomes, counts, context->user);
    if (status != QUARK_OK)
        return status;
    if (!shared)
        return lost_contact(error);
    for (size_t rank = 0; rank < context->ranks; rank++) {
        const quark_status other = (quark_status)outcomes[rank];
        if (other != QUARK_OK)
            return qk_fail(error, other, "rank %zu of %zu %s", rank, context->ranks,
                           other == QUARK_ERROR_INTERRUPTED
                               ? "was interrupted"
                               : "could not compute its windows; check that its machine has as "
                                 "much memory as the others, or lower --threads");
    }
    return QUARK_OK;
}

static quark_status fill_share(double *out, size_t width, const qk_windows *windows,
                               qk_window_task fill, void *user, const quark_context *context,
                               quark_error *error)
{
    const size_t first = first_window(windows->count, context->rank, context->ranks);
    qk_windows share = *windows;
    share.count = first_window(windows->count, context->rank + 1, context->ranks) - first;
    if (share.count == 0)
        return QUARK_OK;
    share.ends += first;
    share.labels = windows->labels ? windows->labels + first : NULL;
    return fill(out + first * width, &share, user, error);
}

quark_status qk_windows_spread(double *out, size_t width, const qk_windows *windows,
                               qk_window_task fill, void *user, const quark_context *context,
                               quark_error *error)
{
    if (!context || context->ranks <= 1)
        return fill(out, windows, user, error);
    const size_t ranks = context->ranks;
    if (context->rank >= ranks || !context->share)
        return qk_bad_input(error, "a context with %zu ranks needs a rank below that, and share",
                            ranks);
    size_t *counts = qk_alloc(ranks, sizeof *counts);
    double *outcomes = qk_alloc(ranks, sizeof *outcomes);
    quark_status status;
    if (!counts || !outcomes) {
        status = qk_no_memory(error);
        goto cleanup;
    }
    status = fill_share(out, width, windows, fill, user, context, error);
    status = agree(status, outcomes, counts, context, error);
    for (size_t rank = 0; rank < ranks; rank++)
        counts[rank] = width * (first_window(windows->count, rank + 1, ranks) -
                                first_window(windows->count, rank, ranks));
    if (status == QUARK_OK && !context->share(out, counts, context->user))
        status = lost_contact(error);
cleanup:
    free(counts);
    free(outcomes);
    return status;
}
