#include "run/plan/chain.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "learn/model/model.h"
#include "quantum/reservoir/features.h"

enum { SAMPLED_WINDOWS = 32, LONGER = 4 };

size_t qk_chain_next(const qk_record *record, size_t window)
{
    const qk_bank *bank = &record->model->bank;
    const qk_windows *windows = record->windows;
    for (size_t next = window + 1; bank->step->measures && next < windows->count; next++) {
        const size_t rows = windows->ends[next] - windows->ends[window];
        if (rows >= qk_bank_steps(bank) * bank->patch || windows->separate)
            break;
        if (rows % bank->patch == 0)
            return next;
    }
    return windows->count;
}

size_t qk_chain_follow(const qk_record *record, size_t window, size_t links)
{
    for (; links > 0 && window < record->windows->count; links--)
        window = qk_chain_next(record, window);
    return window;
}

size_t qk_chain_steps(const qk_record *record, size_t from, size_t to)
{
    return (record->windows->ends[to] - record->windows->ends[from]) / record->model->bank.patch;
}

size_t qk_chain_first_bit(const qk_record *record, size_t from, size_t window)
{
    const qk_bank *bank = &record->model->bank;
    return (qk_bank_steps(bank) - 1 + qk_chain_steps(record, from, window)) * bank->step->bits;
}

/* Up to SAMPLED_WINDOWS ends, evenly spread among the windows that have `steps` in their chain
 * before them. Only one chain of those that interleave is followed. */
static size_t sample_ends(size_t *ends, const qk_record *record, size_t steps)
{
    const qk_windows *windows = record->windows;
    size_t count = 0;
    for (size_t first = 0, at = 0, due = 0; at < windows->count && count < SAMPLED_WINDOWS;) {
        if (at >= due && qk_chain_steps(record, first, at) >= steps) {
            ends[count++] = windows->ends[at];
            due = at + (windows->count - at) / (SAMPLED_WINDOWS + 1 - count);
        }
        const size_t next = qk_chain_next(record, at);
        at = next < windows->count ? next : (first = at + 1);
    }
    return count;
}

/* Features as if the model's window were `steps` long. */
static quark_status features_after(double *out, const qk_record *record, qk_windows sample,
                                   size_t steps, quark_error *error)
{
    qk_bank bank = record->model->bank;
    bank.ladder.depths[0] = steps;
    bank.window = sample.window = steps * bank.patch;
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    return qk_features_exact(out, &bank, &sample, &alone, error);
}

static double rms_difference(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(sum / (double)count);
}

quark_status qk_chain_check_forgetting(const qk_record *record, const quark_context *context,
                                       quark_error *error)
{
    const qk_bank *bank = &record->model->bank;
    const size_t steps = qk_bank_steps(bank);
    size_t ends[SAMPLED_WINDOWS], before = (LONGER - 1) * steps;
    qk_windows sample = *record->windows;
    sample.ends = ends;
    sample.labels = NULL;
    while ((sample.count = sample_ends(ends, record, before)) == 0 && before > 1)
        before /= 2;
    const size_t count = sample.count * qk_bank_features(bank);
    if (count == 0 || before == 0)
        return QUARK_OK;
    double *own = qk_alloc(2 * count, sizeof *own), *longer = own ? own + count : NULL;
    quark_status status =
        own ? features_after(own, record, sample, steps, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = features_after(longer, record, sample, steps + before, error);
    double variance = 0;
    for (size_t i = 0; i < count && status == QUARK_OK; i++)
        variance += (1 - own[i] * own[i]) / (double)(count * record->scheme.shots);
    const double moved = status == QUARK_OK ? rms_difference(own, longer, count) : 0;
    if (moved > sqrt(fmax(variance, 1e-18)))
        qk_say(context, QUARK_LEVEL_WARNING,
               "the reservoir forgets too slowly for chains: rows before its window of %zu move a "
               "feature by %.2g (RMS), and shot noise by %.2g, so the run's features will differ "
               "from the model's; fit with a longer --window, fit the readout to this run, or give "
               "--chain 1, which costs more",
               bank->window, moved, sqrt(fmax(variance, 0)));
    free(own);
    /* A reservoir that is beyond exact simulation may still be run. */
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}
