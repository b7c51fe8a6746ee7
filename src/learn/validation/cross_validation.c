#include "learn/validation/cross_validation.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/points.h"

/* A smaller gain in the log of the error is noise, and following it would let rounding decide. */
static const double TRIFLE = 0.002;

/* The most windows before any one whose label falls in its last `rows` rows, or later. */
static size_t gap_for(const qk_windows *windows, size_t train, size_t horizon, size_t rows)
{
    size_t gap = 0;
    for (size_t i = 0, first = 0; i < train; i++) {
        while (first < i && windows->ends[first] + horizon + rows <= windows->ends[i])
            first++;
        gap = qk_max(gap, i - first);
    }
    return gap;
}

/* The first two fifths only train. */
static qk_folds lay_folds(size_t train, size_t gap)
{
    const size_t first = gap + qk_max(2 * (train - gap) / 5, 2);
    qk_folds rolling = {.checked = train - first};
    rolling.count = qk_min(QK_ROLLING_FOLDS, rolling.checked);
    for (size_t f = 0; f < rolling.count; f++) {
        const size_t begin = first + f * rolling.checked / rolling.count;
        const size_t end = first + (f + 1) * rolling.checked / rolling.count;
        rolling.folds[f] = (qk_fold){.train = begin - gap, .begin = begin, .end = end};
    }
    return rolling;
}

static double least_error(const double *labels, size_t count)
{
    const double mean = qk_mean(labels, count);
    double variance = 0;
    for (size_t i = 0; i < count; i++)
        variance += (labels[i] - mean) * (labels[i] - mean) / (double)count;
    return fmax(1e-14 * variance + 1e-28 * mean * mean, 1e-300);
}

qk_cross_validation qk_cross_validation_make(const qk_windows *windows, size_t train,
                                             const qk_columns *columns, uint64_t seed,
                                             const quark_context *context)
{
    const size_t own = columns->target_input;
    const size_t gap = gap_for(windows, train, columns->horizon, windows->window);
    const size_t widest = train - qk_max(QK_FEWEST_TRAINING, train / 4);
    return (qk_cross_validation){.windows = *windows,
                                 .train = train,
                                 .own = own,
                                 .offset = own == SIZE_MAX ? 0 : columns->offsets[own],
                                 .scale = own == SIZE_MAX ? 1 : columns->scales[own],
                                 .rolling = lay_folds(train, qk_min(gap, widest)),
                                 .overlapping = gap > widest,
                                 .least_error = least_error(windows->labels, train),
                                 .seed = seed,
                                 .context = context,
                                 .quiet = qk_context_silent(context)};
}

static size_t picks_before(const qk_sample *sample, size_t window)
{
    size_t count = 0;
    while (count < sample->count && sample->picks[count] < window)
        count++;
    return count;
}

/* One window at random from each of equal stretches, so that no season falls in step with them. */
quark_status qk_sample_draw(qk_sample *out, const qk_cross_validation *cv, size_t most,
                            quark_error *error)
{
    const size_t count = qk_min(most, cv->train);
    *out = (qk_sample){.count = count, .picks = qk_alloc(count, sizeof *out->picks)};
    if (!out->picks)
        return qk_no_memory(error);
    qk_rng rng = qk_rng_stream(cv->seed, "sample", count);
    for (size_t i = 0; i < count; i++) {
        const size_t first = i * cv->train / count;
        out->picks[i] = first + qk_rng_below(&rng, (i + 1) * cv->train / count - first);
    }
    out->rolling.count = cv->rolling.count;
    for (size_t f = 0; f < cv->rolling.count; f++) {
        const qk_fold fold = cv->rolling.folds[f];
        out->rolling.folds[f] = (qk_fold){.train = picks_before(out, fold.train),
                                          .begin = picks_before(out, fold.begin),
                                          .end = picks_before(out, fold.end)};
    }
    out->rolling.checked = count - out->rolling.folds[0].begin;
    return QUARK_OK;
}

void qk_sample_free(qk_sample *sample)
{
    free(sample->picks);
    *sample = (qk_sample){0};
}

/* Folds are averaged by their roots, so that one wild stretch weighs less. */
qk_loss qk_sample_loss(const qk_sample *sample, const qk_cross_validation *cv,
                       const double *residuals)
{
    qk_loss loss = {.folds = sample->rolling.count};
    for (size_t f = 0; f < loss.folds; f++) {
        const size_t size = sample->rolling.folds[f].end - sample->rolling.folds[f].begin;
        double squares = 0;
        for (size_t i = 0; i < size; i++, residuals++)
            squares += *residuals * *residuals;
        loss.roots[f] = sqrt(squares / (double)size + cv->least_error);
    }
    qk_agree(loss.roots, loss.folds, cv);
    loss.log_mse = 2 * log(qk_mean(loss.roots, loss.folds));
    return loss;
}

bool qk_loss_beats(const qk_loss *challenger, const qk_loss *holder)
{
    const double n = (double)holder->folds;
    double gain = 0, squares = 0;
    for (size_t f = 0; f < holder->folds; f++)
        gain += (holder->roots[f] - challenger->roots[f]) / n;
    for (size_t f = 0; f < holder->folds; f++)
        squares += pow(holder->roots[f] - challenger->roots[f] - gain, 2);
    return challenger->log_mse < holder->log_mse - TRIFLE && gain * gain * n * (n - 1) >= squares;
}

void qk_agree(double *values, size_t count, const qk_cross_validation *cv)
{
    qk_ranks_agree(values, count, &cv->quiet);
}
