/* Cutting a series into windows, and scaling them. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/binding.h"
#include "data/dataset/markers.h"
#include "data/dataset/names.h"
#include "data/dataset/sequences.h"

/* Far beyond any real datum, yet sums of squares stay finite. */
static double scaled(double value, double offset, double scale)
{
    const double limit = 1e100;
    const double result = (value - offset) / scale;
    return result > limit ? limit : result < -limit ? -limit : result;
}

/* Returns the first row in which every input has a value, or one before it to repeat. */
static size_t fill_values(qk_windows *out, size_t *filled, const quark_series *series,
                          const qk_binding *bound, const qk_markers *missing)
{
    size_t first_whole = 0;
    for (size_t i = 0; i < out->inputs; i++) {
        const double *values = series->columns[bound->inputs[i]].values;
        size_t first = 0;
        while (first < out->rows && isnan(qk_unless_marked(values[first], missing)))
            first++;
        double latest = 0;
        for (size_t row = first; row < out->rows; row++) {
            if (isnan(qk_unless_marked(values[row], missing)))
                ++*filled;
            else
                latest = values[row];
            out->values[row * out->inputs + i] = latest;
        }
        first_whole = qk_max(first_whole, first);
    }
    return first_whole;
}

static void apply_scaling(qk_windows *windows, const qk_columns *columns)
{
    for (size_t row = 0; row < windows->rows; row++) {
        double *values = windows->values + row * windows->inputs;
        for (size_t i = 0; i < windows->inputs; i++)
            values[i] = scaled(values[i], columns->offsets[i], columns->scales[i]);
    }
}

/* Every row's labels, if there are several targets. */
static quark_status fill_targets(qk_windows *out, const quark_series *series,
                                 const qk_columns *columns, quark_error *error)
{
    const size_t count = out->target_count = columns->targets.count;
    if (count == 0)
        return QUARK_OK;
    size_t *found = NULL;
    out->targets = qk_alloc(out->rows, count * sizeof *out->targets);
    const quark_status status =
        out->targets ? qk_columns_find(&found, series, columns, error) : qk_no_memory(error);
    for (size_t at = 0; status == QUARK_OK && at < out->rows * count; at++) {
        const size_t row = at / count, column = found[columns->inputs + at % count];
        out->targets[at] =
            column != SIZE_MAX && columns->horizon < out->rows - row
                ? qk_unless_marked(series->columns[column].values[row + columns->horizon],
                                   &columns->missing)
                : NAN;
    }
    free(found);
    return status;
}

/* Windows that were left out. */
typedef struct {
    size_t early;      /* an input had no value yet */
    size_t unlabelled; /* the label's row exists, but the label is missing */
} losses;

static losses place_windows(qk_windows *out, const double *target, const qk_columns *columns,
                            const qk_cut *cut, size_t first_whole, size_t places)
{
    losses lost = {0};
    for (size_t place = 0; place < places; place++) {
        const size_t start = place * qk_max(cut->stride, 1);
        const size_t end = start + cut->window - 1;
        const bool in_range = target && columns->horizon < out->rows - end;
        const double label =
            in_range ? qk_unless_marked(target[end + columns->horizon], &columns->missing) : NAN;
        out->ends[out->count] = end;
        out->labels[out->count] = label;
        if (start < first_whole) {
            lost.early++;
        } else if (cut->labelled && !qk_window_is_labelled(out, out->count)) {
            lost.unlabelled += in_range;
        } else if (!out->numbers || out->count == 0 ||
                   out->numbers[end] != qk_window_number(out, out->count - 1)) {
            /* A window that ends in absent rows is kept only if its number is still free. */
            out->count++;
        }
    }
    qk_windows_keep_last(out, cut->last);
    return lost;
}

static void report_gaps(size_t filled, losses lost, const quark_context *context)
{
    if (filled > 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "filled %zu missing input value%s with the last value before", filled,
               qk_plural(filled));
    if (lost.unlabelled > 0)
        qk_say(context, QUARK_LEVEL_WARNING, "left out %zu window%s whose label is missing",
               lost.unlabelled, qk_plural(lost.unlabelled));
    if (lost.early > 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "left out the first %zu window%s, where an input has no earlier value to fill from",
               lost.early, qk_plural(lost.early));
}

/* The reader knew nothing of the model, and may have just advised giving these. */
static void report_markers(const quark_series *series, const qk_markers *missing,
                           const quark_context *context)
{
    for (size_t i = 0; i < missing->count; i++) {
        if (isnan(qk_unless_marked(missing->values[i], &series->missing)))
            continue;
        char marker[QK_NUMBER_SIZE];
        qk_number_format(marker, missing->values[i]);
        qk_say(context, QUARK_LEVEL_INFO,
               "The model was fitted with --missing %s, which applies here too.", marker);
    }
}

/* A forecast would start from these values as if they had been seen. */
static void report_stale_end(const quark_series *series, const qk_binding *bound,
                             const qk_markers *missing, const quark_context *context)
{
    const qk_column *stalest = NULL;
    size_t longest = 0;
    for (size_t i = 0; i < bound->count; i++) {
        const qk_column *column = &series->columns[bound->inputs[i]];
        size_t known = series->rows;
        while (known > 0 && isnan(qk_unless_marked(column->values[known - 1], missing)))
            known--;
        const size_t stale = series->rows - known;
        if (stale > longest) {
            stalest = column;
            longest = stale;
        }
    }
    if (stalest)
        qk_say(context, QUARK_LEVEL_WARNING,
               "\"%s\" is missing in the last %zu row%s, so what follows is predicted as if it had "
               "stood still; to forecast from its last value, remove the rows after that",
               stalest->name, longest, qk_plural(longest));
}

static bool copy_numbers(qk_windows *out, const quark_series *series)
{
    size_t row = 0;
    while (row < series->rows && qk_series_row_number(series, row) == row + 1)
        row++;
    if (row == series->rows)
        return true;
    out->numbers = qk_alloc(series->rows, sizeof *out->numbers);
    for (row = 0; out->numbers && row < series->rows; row++)
        out->numbers[row] = series->places[row].number;
    return out->numbers != NULL;
}

static quark_status cut_bound(qk_windows *out, const quark_series *series, const qk_binding *bound,
                              const qk_columns *columns, const qk_cut *cut,
                              const quark_context *context, quark_error *error)
{
    const size_t horizon = cut->labelled ? columns->horizon : 0;
    if (cut->window == 0)
        return qk_bad_input(error, "a window needs at least one row; raise --window");
    if (cut->window > series->rows || horizon > series->rows - cut->window)
        return qk_bad_input(error,
                            "%s has too few rows (%zu) for a window of %zu%s; give more rows, or "
                            "fit with a smaller --window%s",
                            series->source, series->rows, cut->window,
                            horizon ? " and its label" : "", horizon > 1 ? " or --horizon" : "");
    const size_t places = (series->rows - cut->window) / qk_max(cut->stride, 1) + 1;
    *out = (qk_windows){.rows = series->rows, .inputs = bound->count, .window = cut->window};
    out->values = qk_alloc(qk_product(out->rows, out->inputs), sizeof *out->values);
    out->ends = qk_alloc(places, sizeof *out->ends);
    out->labels = qk_alloc(places, sizeof *out->labels);
    if (!out->values || !out->ends || !out->labels || !copy_numbers(out, series))
        return qk_no_memory(error);

    const quark_status status = fill_targets(out, series, columns, error);
    if (status != QUARK_OK)
        return status;
    size_t filled = 0;
    const size_t first_whole = fill_values(out, &filled, series, bound, &columns->missing);
    if (columns->names)
        apply_scaling(out, columns);
    const losses lost = place_windows(out, bound->target, columns, cut, first_whole, places);
    if (out->count == 0)
        return qk_bad_input(error,
                            "%s gives no window: %zu begin before every input has a value, and %zu "
                            "lack a label; give more rows, or choose other --inputs or --target",
                            series->source, lost.early, places - lost.early);
    report_markers(series, &columns->missing, context);
    report_gaps(filled, lost, context);
    if (!cut->labelled)
        report_stale_end(series, bound, &columns->missing, context);
    return QUARK_OK;
}

/* For a model that was fitted on rows as they stand in the file. */
static quark_status cut_without_absent(qk_windows *out, const quark_series *series,
                                       const qk_columns *columns, const qk_cut *cut,
                                       const quark_context *context, quark_error *error)
{
    quark_series *present;
    *out = (qk_windows){0};
    quark_status status = qk_series_without_absent(&present, series, error);
    if (status == QUARK_OK) {
        qk_say(context, QUARK_LEVEL_INFO,
               "This model takes the rows as they stand, so absent ones are passed over.");
        status = qk_windows_cut(out, present, columns, cut, context, error);
    }
    quark_series_free(present);
    return status;
}

quark_status qk_windows_cut(qk_windows *out, const quark_series *series, const qk_columns *columns,
                            const qk_cut *cut, const quark_context *context, quark_error *error)
{
    if (series->sequences || columns->sequences)
        return qk_sequences_cut(out, series, columns, cut, context, error);
    if (series->time.absent > 0 && !columns->absent_rows)
        return cut_without_absent(out, series, columns, cut, context, error);
    *out = (qk_windows){0};
    qk_binding bound;
    quark_status status = qk_columns_bind(&bound, series, columns, cut->labelled, context, error);
    if (status == QUARK_OK)
        status = cut_bound(out, series, &bound, columns, cut, context, error);
    if (status != QUARK_OK)
        qk_windows_free(out);
    free(bound.inputs);
    return status;
}

void qk_windows_fit_scaling(qk_windows *windows, qk_columns *columns, size_t training)
{
    for (size_t i = 0; i < windows->inputs; i++) {
        double least = INFINITY;
        double most = -INFINITY;
        for (size_t w = 0, row = 0; w < qk_min(qk_max(training, 1), windows->count); w++)
            for (row = qk_max(row, windows->ends[w] + 1 - windows->window); row <= windows->ends[w];
                 row++) {
                least = fmin(least, windows->values[row * windows->inputs + i]);
                most = fmax(most, windows->values[row * windows->inputs + i]);
            }
        const double middle = least / 2 + most / 2;
        const double reach = fmax(most - middle, middle - least);
        columns->offsets[i] = middle;
        /* A constant is scaled by its own size, so that later changes stay moderate. */
        columns->scales[i] = reach > 0 ? reach : fmax(fabs(middle), 1);
    }
    apply_scaling(windows, columns);
}
