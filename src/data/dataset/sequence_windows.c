/* One window for each sequence of a data set. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/markers.h"
#include "data/dataset/names.h"
#include "data/dataset/resample.h"
#include "data/dataset/sequences.h"

/* A channel that is missing throughout is still one of a data set's channels. */
static bool is_channel(const quark_series *series, size_t index)
{
    const qk_role role = series->columns[index].role;
    return role == QK_ROLE_NUMBER || role == QK_ROLE_LABEL ||
           (role == QK_ROLE_EMPTY && series->sequences);
}

/* By name where both sides have names; else in order. `places` has room for every column and input.
 */
static quark_status bind_channels(size_t *places, size_t *count, const quark_series *series,
                                  const qk_columns *columns, quark_error *error)
{
    bool named = false;
    *count = 0;
    for (size_t c = 0; c < series->count; c++)
        if (is_channel(series, c)) {
            places[(*count)++] = c;
            named |= series->columns[c].named;
        }
    if (named && columns->names && !columns->width && !qk_name_number(columns->names[0])) {
        for (*count = 0; *count < columns->inputs; ++*count) {
            const char *name = columns->names[*count];
            places[*count] = qk_names_find(series, name, strlen(name));
            if (places[*count] == SIZE_MAX) {
                char cause[200];
                qk_format(cause, sizeof cause, "the model needs a channel \"%.120s\"", name);
                return qk_names_refuse(series, cause, "add or rename that column", error);
            }
        }
    }
    const size_t wanted = columns->sequences && columns->width ? columns->width : columns->inputs;
    if (*count == 0 || (*count != wanted && wanted != 0))
        return qk_bad_input(
            error,
            "%s has %zu channel%s, and the model takes %zu; give it sequences with the "
            "channels that it was fitted on",
            series->source, *count, qk_plural(*count), wanted);
    /* --inputs may have picked among channels that have only numbers. */
    if (columns->sequences && columns->width && columns->names) {
        const size_t *all = memmove(places + columns->inputs, places, *count * sizeof *places);
        for (size_t i = 0; i < columns->inputs; i++)
            places[i] = all[qk_min(qk_name_number(columns->names[i]) - 1, wanted - 1)];
        *count = columns->inputs;
    }
    return QUARK_OK;
}

/* Returns how many values were missing. A channel with none is left as NaN. */
static size_t fill_channel(double *out, const qk_windows *windows, double *scratch,
                           const double *values, size_t length, const qk_columns *columns)
{
    size_t missing = 0;
    for (size_t i = 0; i < length; i++) {
        scratch[i] = values ? qk_unless_marked(values[i], &columns->missing) : NAN;
        missing += isnan(scratch[i]) ? 1U : 0U;
    }
    if (qk_interpolate_gaps(scratch, length))
        length = qk_transform_apply(scratch, length, columns->transform);
    const size_t skipped = columns->sequences ? 0 : length - windows->window;
    qk_resample(out, windows->window, windows->inputs, scratch + skipped, length - skipped);
    return missing;
}

void qk_windows_scale_sequences(qk_windows *windows, const qk_columns *columns)
{
    const double limit = 1e100;
    const size_t inputs = windows->inputs;
    for (size_t row = 0; row < windows->rows; row++) {
        const double *offsets = columns->means   ? columns->means + row % windows->window * inputs
                                : columns->names ? columns->offsets
                                                 : NULL;
        double *values = windows->values + row * inputs;
        for (size_t i = 0; i < inputs; i++) {
            const double value = (values[i] - (offsets ? offsets[i] : 0)) /
                                 (columns->names ? columns->scales[i] : 1);
            values[i] = fabs(value) <= limit ? value : isnan(value) ? 0 : copysign(limit, value);
        }
    }
}

static quark_status take_classes(qk_windows *out, const quark_series *series,
                                 const qk_strings *classes, const quark_context *context,
                                 quark_error *error)
{
    const qk_strings *labels = &series->sequences->labels;
    size_t strangers = 0;
    for (size_t i = 0; i < labels->count; i++) {
        const char *label = labels->items[i];
        size_t place = *label ? qk_class_find(classes, label) : SIZE_MAX;
        if (*label && place == SIZE_MAX) {
            strangers++;
            place = qk_min(qk_class_find(&out->unseen, label), out->unseen.count);
            if (place == out->unseen.count && place < QK_MAX_OUTPUTS &&
                !qk_strings_add(&out->unseen, label, SIZE_MAX))
                return qk_no_memory(error);
            place += classes->count;
        }
        out->targets[i] = *label ? (double)place : NAN;
    }
    if (strangers > 0) {
        qk_buffer unseen = {0}, known = {0};
        qk_strings_join(&unseen, &out->unseen);
        qk_strings_join(&known, classes);
        qk_say(context, QUARK_LEVEL_WARNING,
               "%s: %zu sequence%s of a class that training never saw (%s), which cannot be "
               "predicted and counts as an error; the model's classes are %s",
               series->source, strangers, strangers == 1 ? " is" : "s are", qk_buffer_text(&unseen),
               qk_buffer_text(&known));
        qk_buffer_free(&unseen);
        qk_buffer_free(&known);
    }
    return QUARK_OK;
}

/* By name, else in order if there are as many. Labels that the data set lacks stay NaN. */
static quark_status take_labels(qk_windows *out, const quark_series *series,
                                const qk_columns *columns, const quark_context *context,
                                quark_error *error)
{
    const qk_sequences *set = series->sequences;
    const size_t wanted = qk_columns_targets(columns);
    for (size_t i = 0; i < out->count * out->target_count; i++)
        out->targets[i] = NAN;
    if (!set || set->names.count == 0 || wanted == 0)
        return QUARK_OK;
    if (columns->classes.count > 0)
        return take_classes(out, series, &columns->classes, context, error);
    if (!set->targets)
        return qk_bad_input(error,
                            "the labels of %s are words, and the model predicts numbers; give it "
                            "data like that which it was fitted on",
                            series->source);
    for (size_t t = 0; t < wanted; t++) {
        size_t place = qk_strings_find(&set->names, qk_columns_target(columns, t));
        if (place == SIZE_MAX && set->names.count == wanted)
            place = t;
        for (size_t i = 0; place != SIZE_MAX && i < out->count; i++)
            out->targets[i * wanted + t] =
                qk_unless_marked(set->targets[i * set->names.count + place], &columns->missing);
    }
    return QUARK_OK;
}

static quark_status choose_windows(qk_windows *out, const quark_series *series, const qk_cut *cut,
                                   const quark_context *context, quark_error *error)
{
    const size_t all = out->count;
    size_t unlabelled = 0;
    out->count = 0;
    for (size_t i = 0; i < all; i += qk_max(cut->stride, 1)) {
        bool whole = true;
        for (size_t t = 0; t < out->target_count; t++)
            whole = whole && !isnan(out->targets[i * out->target_count + t]);
        if (cut->labelled && !whole) {
            unlabelled++;
            continue;
        }
        out->ends[out->count] = (i + 1) * out->window - 1;
        out->labels[out->count++] = out->targets[i * out->target_count];
    }
    if (out->count == 0)
        return qk_bad_input(error, "no sequence of %s has a label; give a file with labels",
                            series->source);
    if (unlabelled > 0)
        qk_say(context, QUARK_LEVEL_WARNING, "%s: left out %zu sequence%s whose label is missing",
               series->source, unlabelled, qk_plural(unlabelled));
    qk_windows_keep_last(out, cut->last);
    return QUARK_OK;
}

static quark_status check_lengths(const quark_series *series, const qk_sequences *set,
                                  const qk_columns *columns, size_t window,
                                  const quark_context *context, quark_error *error)
{
    const qk_length_range range = qk_sequences_lengths(set);
    for (size_t i = 0; !columns->sequences && i < set->count; i++)
        if (qk_sequence_length(set, i) < window)
            return qk_bad_input(error,
                                "sequence %zu of %s has %zu rows, and the model's window takes "
                                "%zu; give longer sequences",
                                i + 1, series->source, qk_sequence_length(set, i), window);
    if (!series->sequences)
        qk_say(context, QUARK_LEVEL_WARNING,
               "%s is read as one sequence of %zu rows; if it holds several, name the column that "
               "tells them apart with --id",
               series->source, series->rows);
    else if (columns->length &&
             (range.shortest != columns->length || range.longest != columns->length))
        qk_say(context, QUARK_LEVEL_WARNING,
               "the model was fitted on sequences of %zu rows, and %s has some of %zu, which are "
               "resampled; check that it is the right file",
               columns->length, series->source,
               range.shortest != columns->length ? range.shortest : range.longest);
    return QUARK_OK;
}

static quark_status fill_windows(qk_windows *out, const quark_series *series,
                                 const qk_sequences *set, const size_t *places,
                                 const qk_columns *columns, const quark_context *context,
                                 quark_error *error)
{
    const size_t size = qk_product(out->rows, out->inputs);
    const quark_status status = qk_memory_check((double)size * sizeof(double), "the windows",
                                                "use fewer sequences or channels", error);
    if (status != QUARK_OK)
        return status;
    double *scratch =
        qk_alloc(qk_sequences_lengths(set).longest, QK_TRANSFORM_ROOM * sizeof *scratch);
    out->values = qk_alloc(size, sizeof *out->values);
    out->ends = qk_alloc(out->count, sizeof *out->ends);
    out->labels = qk_alloc(out->count, sizeof *out->labels);
    out->targets = qk_alloc(out->count, out->target_count * sizeof *out->targets);
    const bool allocated = scratch && out->values && out->ends && out->labels && out->targets;
    size_t missing = 0;
    for (size_t i = 0; allocated && i < out->count; i++)
        for (size_t input = 0; input < out->inputs; input++) {
            const double *values = series->columns[places[input]].values;
            missing += fill_channel(out->values + i * out->window * out->inputs + input, out,
                                    scratch, values ? values + set->starts[i] : NULL,
                                    qk_sequence_length(set, i), columns);
        }
    free(scratch);
    if (missing > 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "%s: filled %zu missing value%s from their neighbours in the sequence",
               series->source, missing, qk_plural(missing));
    return allocated ? QUARK_OK : qk_no_memory(error);
}

quark_status qk_sequences_cut(qk_windows *out, const quark_series *series,
                              const qk_columns *columns, const qk_cut *cut,
                              const quark_context *context, quark_error *error)
{
    const qk_sequences single = {.count = 1, .starts = (size_t[]){0, series->rows}};
    const qk_sequences *set = series->sequences ? series->sequences : &single;
    *out = (qk_windows){.rows = set->count * cut->window,
                        .window = cut->window,
                        .count = set->count,
                        .separate = true,
                        .target_count = qk_max(qk_columns_targets(columns), 1)};
    if (cut->window == 0)
        return qk_bad_input(error, "a window needs at least one row; raise --window");
    size_t *places = qk_alloc(series->count + columns->inputs, sizeof *places);
    quark_status status =
        places ? bind_channels(places, &out->inputs, series, columns, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = check_lengths(series, set, columns, cut->window, context, error);
    if (status == QUARK_OK)
        status = fill_windows(out, series, set, places, columns, context, error);
    if (status == QUARK_OK)
        status = take_labels(out, series, columns, context, error);
    if (status == QUARK_OK)
        status = choose_windows(out, series, cut, context, error);
    /* A model of sequences that is being fitted has no scaling yet. */
    if (status == QUARK_OK && (columns->means || !columns->sequences))
        qk_windows_scale_sequences(out, columns);
    if (status != QUARK_OK)
        qk_windows_free(out);
    free(places);
    return status;
}
