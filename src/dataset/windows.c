#include "dataset/windows.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "dataset/markers.h"
#include "dataset/names.h"
#include "dataset/sequences.h"

/* The series' columns that stand for a model's. */
typedef struct {
    size_t *inputs;
    size_t count;
    const double *target; /* NULL if the series lacks it */
} binding;

typedef enum { VARYING_DATA, ALL_DATA, ALL_NUMBERS } column_set;

static void bind_in_order(binding *bound, const quark_series *series, column_set set)
{
    bound->count = 0;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const bool data =
            (column->role == QK_ROLE_NUMBER && !column->boolean) || column->role == QK_ROLE_LABEL;
        const bool varies = column->least < column->most;
        if (column->values && (set == ALL_NUMBERS || (data && (varies || set == ALL_DATA))))
            bound->inputs[bound->count++] = c;
    }
}

/* What looks like a counter is an input after all, if only then the numbers agree. */
static quark_status bind_unnamed(binding *bound, const quark_series *series, size_t wanted,
                                 quark_error *error)
{
    bind_in_order(bound, series, ALL_DATA);
    const size_t found = bound->count;
    if (found == 0 || (wanted != 0 && found != wanted))
        bind_in_order(bound, series, ALL_NUMBERS);
    if (bound->count > 0 && (wanted == 0 || bound->count == wanted))
        return QUARK_OK;
    char cause[120];
    qk_format(cause, sizeof cause, "the model takes %zu input column%s, and the data has %zu",
              wanted, qk_plural(wanted), found);
    return qk_names_refuse(series, cause, "give it data with just the model's inputs", error);
}

static bool takes(const qk_columns *columns, const char *name)
{
    bool found = columns->target && strcmp(columns->target, name) == 0;
    for (size_t i = 0; !found && i < columns->inputs; i++)
        found = strcmp(columns->names[i], name) == 0;
    return found;
}

/* Another spelling will do, but a time "t" or the model's own "t" is not its "T". */
static size_t find_numbers(const quark_series *series, const qk_columns *columns, const char *name)
{
    const size_t index = qk_names_find(series, name, strlen(name));
    if (index == SIZE_MAX || !series->columns[index].values)
        return SIZE_MAX;
    const qk_column *column = &series->columns[index];
    if (strcmp(column->name, name) == 0)
        return index;
    const bool one_letter_time = column->role == QK_ROLE_TIME && !name[1];
    return one_letter_time || takes(columns, column->name) ? SIZE_MAX : index;
}

/* Returns the first name that is absent, or NULL. */
static const char *bind_by_name(binding *bound, const quark_series *series,
                                const qk_columns *columns, bool labelled)
{
    for (bound->count = 0; bound->count < columns->inputs; bound->count++) {
        bound->inputs[bound->count] = find_numbers(series, columns, columns->names[bound->count]);
        if (bound->inputs[bound->count] == SIZE_MAX)
            return columns->names[bound->count];
    }
    const size_t target =
        columns->target ? find_numbers(series, columns, columns->target) : SIZE_MAX;
    if (target != SIZE_MAX)
        bound->target = series->columns[target].values;
    return labelled && !bound->target ? columns->target : NULL;
}

/* Whether the model was fitted on a file without names, and takes its columns in their order. */
static bool is_numbered(const qk_columns *columns)
{
    bool numbered = true;
    for (size_t i = 0; numbered && i < columns->inputs; i++)
        numbered =
            qk_name_number(columns->names[i]) > (i ? qk_name_number(columns->names[i - 1]) : 0);
    return numbered;
}

static void warn_of_order(const binding *bound, const quark_series *series,
                          const qk_columns *columns, bool named, const quark_context *context)
{
    qk_buffer list = {0};
    for (size_t i = 0; i < bound->count; i++)
        qk_names_append(&list, named ? series->columns[bound->inputs[i]].name : columns->names[i],
                        i, bound->count);
    qk_say(context, QUARK_LEVEL_WARNING,
           "%s has no column names, so the columns are taken as the model's inputs in order: %s",
           named ? "the model" : series->source, qk_buffer_text(&list));
    qk_buffer_free(&list);
}

/* Whether "column2" may be another column here than it was in training. A model that does not say
 * how wide its data were is judged by whether just its inputs vary here. */
static bool has_other_layout(binding *bound, const quark_series *series, const qk_columns *columns)
{
    const size_t first = qk_name_number(columns->names[0]);
    if (first == 0 || (first <= series->count && series->columns[first - 1].named))
        return false;
    if (columns->width > 0)
        return columns->width != series->count;
    bind_in_order(bound, series, VARYING_DATA);
    bool moved = false;
    for (size_t i = 0; bound->count == columns->inputs && i < bound->count; i++)
        moved |= bound->inputs[i] + 1 != qk_name_number(columns->names[i]);
    return moved && is_numbered(columns);
}

/* The training data's columns, less a target that is no input. */
static bool bind_without_target(binding *bound, const quark_series *series,
                                const qk_columns *columns)
{
    const size_t target = columns->target ? qk_name_number(columns->target) : 0;
    bool found =
        target > 0 && columns->target_input == SIZE_MAX && series->count + 1 == columns->width;
    for (bound->count = 0; found && bound->count < columns->inputs; bound->count++) {
        const size_t number = qk_name_number(columns->names[bound->count]);
        const size_t index = bound->inputs[bound->count] = number - 1 - (number > target);
        found = index < series->count && series->columns[index].values;
    }
    return found;
}

static quark_status bind_named(binding *bound, const quark_series *series,
                               const qk_columns *columns, bool labelled,
                               const quark_context *context, quark_error *error)
{
    const bool moved = has_other_layout(bound, series, columns);
    const char *absent = moved ? NULL : bind_by_name(bound, series, columns, labelled);
    if (!moved && !absent)
        return QUARK_OK;
    if (!moved || !bind_without_target(bound, series, columns))
        bind_in_order(bound, series, ALL_DATA);
    if (moved && bound->count != columns->inputs)
        bind_in_order(bound, series, VARYING_DATA);
    bool named = false;
    for (size_t i = 0; i < bound->count; i++)
        named |= series->columns[bound->inputs[i]].named;
    if ((!named || is_numbered(columns)) && bound->count == columns->inputs) {
        warn_of_order(bound, series, columns, named, context);
        if (columns->target_input < bound->count)
            bound->target = series->columns[bound->inputs[columns->target_input]].values;
        return QUARK_OK;
    }
    char cause[200];
    if (moved) {
        qk_format(cause, sizeof cause,
                  "the model was fitted on %zu columns without names, and the data has %zu",
                  columns->width, series->count);
        return qk_names_refuse(series, cause, "give it the same columns, or just its inputs",
                               error);
    }
    qk_format(cause, sizeof cause, "the model needs numbers in a column \"%.120s\"", absent);
    return qk_names_refuse(series, cause, "add or rename that column", error);
}

quark_status qk_columns_find(size_t **out, const quark_series *series, const qk_columns *columns,
                             quark_error *error)
{
    const size_t room = qk_max(series->count, columns->inputs) + qk_columns_targets(columns);
    binding bound = {.inputs = *out = qk_alloc(room, sizeof **out)};
    if (!*out)
        return qk_no_memory(error);
    const quark_status status = bind_named(&bound, series, columns, false, NULL, error);
    for (size_t t = 0; status == QUARK_OK && t < qk_columns_targets(columns); t++) {
        const size_t own = qk_columns_target_input(columns, t);
        (*out)[columns->inputs + t] =
            own != SIZE_MAX ? (*out)[own]
            : bound.target  ? find_numbers(series, columns, qk_columns_target(columns, t))
                            : SIZE_MAX;
    }
    return status;
}

/* Far beyond any real datum, yet sums of squares stay finite. */
static double scaled(double value, double offset, double scale)
{
    const double limit = 1e100;
    const double result = (value - offset) / scale;
    return result > limit ? limit : result < -limit ? -limit : result;
}

/* Returns the first row in which every input has a value, or one before it to repeat. */
static size_t fill_values(qk_windows *out, size_t *filled, const quark_series *series,
                          const binding *bound, const qk_markers *missing)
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

void qk_windows_keep_last(qk_windows *windows, size_t last)
{
    if (last == 0 || last >= windows->count)
        return;
    const size_t dropped = windows->count - last;
    memmove(windows->ends, windows->ends + dropped, last * sizeof *windows->ends);
    memmove(windows->labels, windows->labels + dropped, last * sizeof *windows->labels);
    windows->count = last;
}

bool qk_window_is_labelled(const qk_windows *windows, size_t index)
{
    bool known = true;
    for (size_t t = 0; known && t < qk_max(windows->target_count, 1); t++)
        known = !isnan(qk_window_label(windows, index, t));
    return known;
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

double *qk_labels_of(const qk_windows *windows, const size_t *picks, size_t count)
{
    const size_t targets = qk_max(windows->target_count, 1);
    double *out = qk_alloc(count, targets * sizeof *out);
    for (size_t t = 0; out && t < targets; t++) {
        double mean = 0, squares = 0;
        for (size_t i = 0; i < count; i++) {
            const double label = qk_window_label(windows, picks ? picks[i] : i, t), before = mean;
            out[i * targets + t] = label;
            mean += (label - mean) / (double)(i + 1);
            squares += (label - before) * (label - mean);
        }
        for (size_t i = 0; targets > 1 && squares > 0 && i < count; i++)
            out[i * targets + t] /= sqrt(squares / (double)count);
    }
    return out;
}

uint64_t qk_window_key(const qk_windows *windows, size_t index)
{
    if (!windows->separate)
        return windows->ends[index];
    const double *values = qk_window_rows(windows, index);
    uint64_t hash = 0;
    for (size_t i = 0; i < windows->window * windows->inputs; i++) {
        const double value = values[i] + 0.0; /* -0 is 0 */
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        hash = qk_seed_mix(hash, bits);
    }
    return hash;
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
static void report_stale_end(const quark_series *series, const binding *bound,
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

static quark_status cut_bound(qk_windows *out, const quark_series *series, const binding *bound,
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
    const size_t room = qk_max(series->count, columns->inputs);
    binding bound = {.inputs = qk_alloc(room, sizeof *bound.inputs)};
    if (!bound.inputs)
        return qk_no_memory(error);
    quark_status status = columns->names
                              ? bind_named(&bound, series, columns, cut->labelled, context, error)
                              : bind_unnamed(&bound, series, columns->inputs, error);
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

void qk_windows_free(qk_windows *windows)
{
    free(windows->values);
    free(windows->ends);
    free(windows->labels);
    free(windows->targets);
    free(windows->numbers);
    qk_strings_free(&windows->unseen);
    *windows = (qk_windows){0};
}
