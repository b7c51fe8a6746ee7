#include "learn/fit/series/cut.h"

#include <math.h>

#include "base/memory.h"
#include "data/dataset/series.h"
#include "learn/fit/scores.h"
#include "learn/linear/linear_term.h"
#include "learn/model/simulate.h"
#include "quantum/reservoir/ladder.h"

enum { LONGEST_WINDOW = 169, PAPER_STRIDE = 100, FEWEST_PAPER_WINDOWS = 100 };

/* The rows that --patch and --depths need in a window. */
static size_t least_window(const qk_fit_options *options)
{
    qk_ladder ladder = {0};
    quark_error later; /* a list that will not do is refused in its turn */
    const bool listed =
        options->reservoirs.depths &&
        qk_ladder_parse_depths(&ladder, options->reservoirs.depths, &later) == QUARK_OK;
    return qk_min(
        qk_product(qk_max(options->reservoirs.patch, 1), listed ? qk_ladder_deepest(&ladder) : 1),
        QK_MAX_WINDOW);
}

quark_status qk_fit_split(size_t *train, size_t count, double test, quark_error *error)
{
    const double held_out = qk_fit_held_out(count, test);
    if (held_out + QK_FEWEST_TRAINING > (double)count)
        return qk_bad_input(error,
                            "too few windows: %zu with a label, less %.15g held out, do not leave "
                            "the %d that training needs; give more rows (or a run of more "
                            "windows), or a smaller --test, "
                            "--window or --stride",
                            count, held_out, QK_FEWEST_TRAINING);
    *train = count - (size_t)held_out;
    return QUARK_OK;
}

size_t qk_fit_gap(const qk_windows *windows, size_t train, size_t horizon)
{
    size_t gap = 0;
    while (train < windows->count && train - gap > QK_FEWEST_TRAINING &&
           windows->ends[train - gap - 1] + horizon > windows->ends[train])
        gap++;
    return gap;
}

/* How many rows a regression on the target's own past wants, if it may have `longest`. It sees the
 * first `train` windows, lengthened, except those that would then begin before the first one. */
static quark_status rows_wanted(size_t *rows, const qk_windows *windows, size_t train,
                                size_t longest, const qk_columns *columns, uint64_t seed,
                                const quark_context *context, quark_error *error)
{
    size_t first = 0;
    while (first < train && windows->ends[first] + windows->window < windows->ends[0] + longest)
        first++;
    if (train - first < QK_FEWEST_TRAINING)
        return QUARK_OK;
    qk_windows longer = qk_windows_slice(windows, first, train - first);
    longer.window = longest;
    const qk_cross_validation cv =
        qk_cross_validation_make(&longer, longer.count, columns, seed, context);
    qk_linear_term_fit fit;
    const quark_status status = qk_linear_term_regress(&fit, &cv, true, error);
    *rows = qk_max(*rows, fit.rows);
    qk_linear_term_fit_free(&fit);
    return status;
}

/* A window grows to hold a long season. Data that will not do is refused later, in its turn. */
static quark_status lengthen(qk_cut *cut, const quark_series *series, const qk_columns *unscaled,
                             const qk_fit_options *options, const quark_context *context,
                             quark_error *error)
{
    const quark_context quiet = qk_context_silent(context);
    qk_columns columns = {0};
    qk_windows windows = {0};
    size_t train = 0;
    quark_status status = qk_columns_copy(&columns, unscaled, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&windows, series, &columns, cut, &quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_split(&train, windows.count, options->data.test, error);
    const size_t longest = qk_min(train / 6, LONGEST_WINDOW);
    if (status == QUARK_OK && longest > cut->window) {
        /* With another window the split can fall one stride earlier. */
        train -= 1 + qk_fit_gap(&windows, train, columns.horizon);
        qk_windows_fit_scaling(&windows, &columns, train);
        status = rows_wanted(&cut->window, &windows, train, longest, &columns, options->seed,
                             context, error);
    }
    qk_windows_free(&windows);
    qk_columns_free(&columns);
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

/* The paper's stride presumes a series of its length. */
static size_t stride_for(size_t rows, const qk_fit_options *options)
{
    if (options->data.stride)
        return options->data.stride;
    const bool long_enough =
        (double)rows / PAPER_STRIDE >= fmax(FEWEST_PAPER_WINDOWS, 2 * options->data.test);
    return options->paper && long_enough ? PAPER_STRIDE : 1;
}

qk_column_request qk_fit_request_columns(const quark_series *series, const qk_fit_options *options)
{
    const size_t rows = series->rows;
    const double held_out =
        options->data.test * (double)(options->data.test < 1 ? rows : stride_for(rows, options));
    return (qk_column_request){options->data.target, options->data.inputs, options->data.horizon,
                               (size_t)fmin(ceil(held_out), (double)rows)};
}

quark_status qk_fit_choose_cut(qk_cut *out, const quark_series *series, const qk_columns *columns,
                               const qk_fit_options *options, const quark_context *context,
                               quark_error *error)
{
    const size_t rows = series->rows;
    *out = (qk_cut){options->data.window, stride_for(rows, options), options->data.last,
                    .labelled = true};
    if (options->paper && !options->data.stride && out->stride != PAPER_STRIDE)
        qk_say(
            context, QUARK_LEVEL_INFO,
            "The paper's stride of %d would leave too few windows, so it is 1; --stride sets it.",
            PAPER_STRIDE);
    if (out->window)
        return QUARK_OK;
    out->window = qk_max(qk_min(rows / 5, QK_USUAL_WINDOW), least_window(options));
    if (columns->target_input == SIZE_MAX)
        return QUARK_OK;
    return lengthen(out, series, columns, options, context, error);
}
