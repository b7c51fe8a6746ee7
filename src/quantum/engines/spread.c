/* Dealing windows to the ranks of a parallel job, and gathering the results. */
#include "quantum/engines/features.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/random.h"

/* What each rank tells the others before results are exchanged. */
typedef struct {
    double status, fingerprint;
} outcome;

/* The last bits are left out, since machines may round a scaling or a draw differently. */
static uint64_t mix_numbers(uint64_t hash, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        hash = qk_rotate_left(hash, 23) * 0x9E3779B97F4A7C15U + ((bits + (1U << 31)) >> 32);
    }
    return hash;
}

static double fingerprint(const qk_bank *bank, const qk_windows *windows)
{
    uint64_t hash = mix_numbers(bank->window, bank->projection, qk_projection_size(bank));
    hash = mix_numbers(hash, bank->offset, bank->projected);
    for (size_t i = 0; i < bank->ladder.depth_count; i++)
        hash = qk_seed_mix(hash, bank->ladder.depths[i]);
    for (size_t i = 0; i < bank->ladder.setting_count * bank->ladder.setting_blocks; i++)
        hash = qk_seed_mix(qk_seed_mix(hash, bank->ladder.blocks[i].x), bank->ladder.blocks[i].z);
    for (const qk_reservoir *r = bank->reservoirs; r < bank->reservoirs + bank->count; r++) {
        hash =
            mix_numbers(mix_numbers(hash, &r->lambda, 1), r->parameters, qk_parameter_count(bank));
    }
    for (const char *text = bank->step->text; *text; text++)
        hash = qk_seed_mix(hash, (unsigned char)*text);
    for (size_t i = 0; i < windows->count; i++)
        hash = qk_seed_mix(hash, windows->ends[i]);
    hash = mix_numbers(hash, windows->values, windows->rows * windows->inputs);
    return (double)(qk_seed_mix(hash, bank->pauli_count) >> 11);
}

static size_t first_window(size_t count, size_t rank, size_t ranks)
{
    return count / ranks * rank + qk_min(rank, count % ranks);
}

static quark_status lost_contact(quark_error *error)
{
    return qk_fail(error, QUARK_ERROR_IO,
                   "another rank has stopped or is out of step; see its message, and give every "
                   "rank the same command and files");
}

/* Every rank learns how the others fared, so that all go on or all stop. */
static quark_status agree(outcome *outcomes, size_t *counts, const quark_context *context,
                          quark_error *error)
{
    const outcome own = outcomes[context->rank];
    const quark_status status = (quark_status)own.status;
    for (size_t rank = 0; rank < context->ranks; rank++)
        counts[rank] = sizeof own / sizeof(double);
    const bool shared = context->share((double *)outcomes, counts, context->user);
    if (status != QUARK_OK)
        return status;
    if (!shared)
        return lost_contact(error);
    for (size_t rank = 0; rank < context->ranks; rank++) {
        const quark_status other = (quark_status)outcomes[rank].status;
        if (outcomes[rank].fingerprint != own.fingerprint)
            return qk_bad_input(error,
                                "ranks %zu and %zu have different data or reservoirs; give every "
                                "rank the same command and files, on the same kind of machine",
                                context->rank, rank);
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

quark_status qk_windows_spread(double *out, const qk_bank *bank, const qk_windows *windows,
                               qk_window_task fill, void *user, const quark_context *context,
                               quark_error *error)
{
    if (qk_context_full(context).ranks <= 1)
        return fill(out, windows, user, error);
    const size_t ranks = context->ranks, width = qk_bank_features(bank);
    if (context->rank >= ranks || !qk_context_full(context).share)
        return qk_bad_input(error, "a context with %zu ranks needs a rank below that, and share",
                            ranks);
    size_t *counts = qk_alloc(ranks, sizeof *counts);
    outcome *outcomes = qk_alloc(ranks, sizeof *outcomes);
    quark_status status;
    if (!counts || !outcomes) {
        status = qk_no_memory(error);
        goto cleanup;
    }
    status = fill_share(out, width, windows, fill, user, context, error);
    outcomes[context->rank] = (outcome){status, fingerprint(bank, windows)};
    status = agree(outcomes, counts, context, error);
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
